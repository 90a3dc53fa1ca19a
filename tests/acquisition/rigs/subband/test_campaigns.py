"""Whole runs, from a YAML file to the table of paths."""

import csv
from importlib.resources import files

import numpy as np
import pytest

import chansounder as cs
from acquisition.capture.flags import Flag
from chansounder.cli import main
from tests.support.benches import served
from tests.support.campaigns import edited
from tests.support.sounders import REFLECTOR, RIG, C, error_db, small_text, true_ctf

IDEAL_ARRAY = {"simulation.receiver.coupling": "-200 dB"}
POOR_ARRAY = {
    "simulation.bench": "ideal",
    "simulation.receiver": {"coupling": "-15 dB", "antenna_phase_error": "20 deg"},
}


def shipped(name):
    return (files("campaigns") / f"{name}.yaml").read_text(encoding="utf-8")


def write(folder, text, name="campaign.yaml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def measure(folder, text, out="out"):
    return cs.run(write(folder, text), folder / out, simulate=True, process=False)


def paths_of(folder, text):
    cs.run(write(folder, text), folder / "out", simulate=True, process=False)
    cs.process(folder / "out", folder / "results", figures=False, jobs=1)
    with (folder / "results" / "paths.csv").open(encoding="utf-8", newline="") as file:
        rows = [[float(row[key]) for key in ("delay_ns", "azimuth_deg", "power_db")] for row in csv.DictReader(file)]
    return np.array(sorted(rows, key=lambda row: -row[2]))


def test_the_reflector_test_of_the_thesis(tmp_path):
    direct, echo, *others = paths_of(tmp_path, REFLECTOR)
    assert direct[0] == pytest.approx(3 / C * 1e9, abs=0.1)
    assert direct[1] == pytest.approx(0, abs=1)
    assert direct[2] == pytest.approx(20 * np.log10(C / 60e9 / (4 * np.pi * 3)), abs=1)
    assert echo[0] - direct[0] == pytest.approx(1, abs=0.1)
    assert echo[1] == pytest.approx(27, abs=1)
    assert echo[2] - direct[2] == pytest.approx(-13, abs=1)
    assert all(other[2] < direct[2] - 25 for other in others)


def test_the_corridor_is_measured_at_both_ends_of_its_range(tmp_path):
    ends = [{"name": f"{m}m", "tx": [m + 1, 0.55, 1.65], "rx": [1, 0.55, 1.65]} for m in (2, 8)]
    text = edited(shipped("choi-corridor"), {"sites": ends, "bands.0.span": "64 MHz", "calibration.sweeps": 2})
    for capture, distance_m in zip(measure(tmp_path, text), (2, 8), strict=True):
        profile = np.sum(np.abs(np.fft.ifft(capture.ctf, 2500)) ** 2, axis=0)  # in steps of 1 ns
        assert not capture.flags.any()
        assert profile.argmax() == pytest.approx(distance_m / C * 1e9, abs=5)


@pytest.fixture(scope="module")
def array_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("array")
    quick = {"bands.0.span": "12.8 MHz", f"{RIG}.waveform.slots": 3, "calibration.sweeps": 2}
    measure(folder, edited(shipped("choi-array"), POOR_ARRAY | quick))
    return folder / "out"


def test_known_angles_undo_coupling_and_mismatch(tmp_path, array_run, capsys):
    (plain,) = measure(tmp_path, small_text(POOR_ARRAY), "plain")
    (corrected,) = measure(tmp_path, small_text(POOR_ARRAY | {f"{RIG}.array.calibration": str(array_run)}))
    assert "would spoil real sweeps" in capsys.readouterr().err
    truth = true_ctf(plain.frequency_hz)
    assert error_db(plain.ctf, truth) > -15
    assert error_db(corrected.ctf, truth) < -30
    assert np.shape(corrected.info.sessions[0].settings["array_correction"]["real"]) == (4, 4)

    with pytest.raises(cs.InputError, match="corrected already"):
        measure(tmp_path, small_text({f"{RIG}.array.calibration": "out"}), "again")


@pytest.mark.parametrize(
    ("changes", "file", "message"),
    [
        ({f"{RIG}.array.step": "3 mm"}, "", "another array"),
        ({"bands.0.center": "62 GHz"}, "", "no capture around 62 GHz"),
        ({}, "ahead_60ghz.h5", "do not determine"),
    ],
)
def test_an_array_calibration_that_does_not_fit_is_refused(tmp_path, array_run, changes, file, message):
    with pytest.raises(cs.InputError, match=message):
        measure(tmp_path, small_text(changes | {f"{RIG}.array.calibration": str(array_run / file)}))


def test_a_turntable_gives_the_known_angles_too(tmp_path):
    stage = {"model": "grblhal", "port": "socket://127.0.0.1:5030", "limits": {"azimuth": ["-90 deg", "90 deg"]}}
    scan = {"kind": "rda", "azimuth": ["-60 deg", "60 deg"], "step": "20 deg"}
    turning = {"instruments.positioner": stage, "scan": scan, "simulation.scatterers": None, "bands.0.span": "12.8 MHz"}
    measure(tmp_path, small_text(POOR_ARRAY | turning), "turned")
    (capture,) = measure(tmp_path, small_text(POOR_ARRAY | {f"{RIG}.array.calibration": "turned"}))
    assert error_db(capture.ctf, true_ctf(capture.frequency_hz)) < -28


def test_a_run_gets_over_passing_faults_by_itself(tmp_path):
    faults = [
        {"kind": "late_reply", "instrument": "tx_lo", "at": 1},
        {"kind": "preset", "instrument": "rx_lo", "at": 3},
        {"kind": "unlocked", "instrument": "tx_if", "at": 5},
        {"kind": "junk_values", "instrument": "receiver", "at": 6},
        {"kind": "reboot", "instrument": "tx_if", "at": 7},
    ]
    (capture,) = measure(tmp_path, small_text(IDEAL_ARRAY | {"simulation.faults": faults}))
    assert (tmp_path / "out" / "chansounder.log").read_text(encoding="utf-8").count("Trying again") >= len(faults)
    assert not capture.flags.any()
    assert error_db(capture.ctf, true_ctf(capture.frequency_hz)) < -33


@pytest.mark.parametrize(("kind", "flag"), [("clipping", Flag.CLIPPED), ("missing_frame", Flag.MISSING_FRAME)])
def test_a_spoilt_sweep_is_flagged_or_measured_again(tmp_path, kind, flag):
    changes = IDEAL_ARRAY | {"simulation.faults": [{"kind": kind, "at": 3}]}
    (flagged,) = measure(tmp_path, small_text(changes), "flagged")
    assert (flagged.flags & flag).all()
    (again,) = measure(tmp_path, small_text(changes | {"health.remeasure": True}))
    assert not again.flags.any()
    assert error_db(again.ctf, true_ctf(again.frequency_hz)) < -33


def test_a_lasting_fault_stops_a_run_over_tcp_with_rf_off_and_it_resumes(tmp_path, capsys):
    faults = [{"kind": "unlevelled", "instrument": "tx_lo", "at": [3, 4]}]
    path = write(tmp_path, small_text(IDEAL_ARRAY | {"simulation.faults": faults, "health.retries": 1}))
    with served(path) as bench:
        command = ["run", bench.path, "-o", tmp_path / "out", "--yes", "--no-process"]
        assert main(command) == 1
        assert "transmit LO is unlevelled" in capsys.readouterr().err
        assert bench.is_safe()
        assert main([*command, "--resume"]) == 0
        assert bench.is_safe()
    capture = cs.load(tmp_path / "out" / "reflector_60ghz.h5")
    assert capture.info.simulated
    assert error_db(capture.ctf, true_ctf(capture.frequency_hz)) < -33


@pytest.mark.parametrize(
    ("operator", "message"), [("forgets_attenuator", "clipped"), ("forgets_antennas", "still joined")]
)
def test_the_operators_slips_are_caught(tmp_path, operator, message):
    with pytest.raises(cs.InputError, match=message):
        measure(tmp_path, small_text({"simulation.operator": operator}))

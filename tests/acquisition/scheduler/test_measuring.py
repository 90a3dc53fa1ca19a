import shutil

import numpy as np
import pytest

import chansounder as cs
from acquisition.capture.flags import Flag
from acquisition.scheduler.station import Station
from chansounder.cli import main
from tests.acquisition.scheduler.free_space import FREE_SPACE, TWO_BANDS, TWO_SITES, assert_is_friis
from tests.support.benches import served
from tests.support.campaigns import write_campaign


def test_every_site_and_band_gives_calibrated_sweeps_at_the_right_poses(simulate):
    captures = simulate(FREE_SPACE | TWO_BANDS | TWO_SITES)
    assert [capture.path.name for capture in captures] == [f"s{n}_{ghz}ghz.h5" for n in (1, 2) for ghz in (28, 30)]
    for capture in captures:
        assert capture.complete and capture.info.simulated and capture.health_notes() == []
        assert_is_friis(capture, capture.info.tx_m)


def test_a_capture_holds_what_is_needed_to_calibrate_it_again(simulate):
    (capture,) = simulate({"calibration.adapter_delay": "0.1 ns"})
    known = 10 ** (-30 / 20) * np.exp(-2j * np.pi * capture.frequency_hz * 0.1e-9)
    np.testing.assert_allclose(capture.ctf, capture.raw / capture.thru.mean(axis=0) * known, rtol=1e-5)
    assert "adapter_delay" in capture.info.campaign_text
    assert "N5227A" in capture.info.sessions[0].instruments["vna"]
    assert (np.diff(capture.time_s) > 1).all()


def test_an_attenuator_file_is_taken_out(simulate, tmp_path):
    rows = [f"{ghz} -40 0 {-20 - ghz / 10} {-18 * ghz} {-20 - ghz / 10} {-18 * ghz} -40 0" for ghz in range(25, 32)]
    (tmp_path / "pad.s2p").write_text("\n".join(["# GHz S DB R 50", *rows, ""]))
    (capture,) = simulate(FREE_SPACE | {"calibration.attenuator": "pad.s2p"})
    assert capture.known_response[200] == pytest.approx(10 ** (-22.8 / 20) * np.exp(-1j * np.radians(18 * 28)))
    assert_is_friis(capture)


def test_without_a_positioner_each_site_is_one_position(simulate):
    (capture,) = simulate({"instruments.positioner": None, "scan": None})
    assert capture.ctf.shape == (1, 401)


def test_a_capture_is_never_overwritten(simulate):
    (capture,) = simulate()
    before = capture.path.read_bytes()
    with pytest.raises(cs.InputError, match="--resume"):
        simulate()
    simulate(resume=True)
    assert capture.path.read_bytes() == before


def test_too_little_disk_space_is_refused_first(simulate, out, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: type("Usage", (), {"free": 1e6}))
    with pytest.raises(cs.InputError, match="1 MB are free"):
        simulate()
    assert not list(out.glob("*.h5"))


@pytest.mark.parametrize(
    ("operator", "cause"), [("forgets_thru", "Join the two cables"), ("forgets_antennas", "cables are still joined")]
)
def test_wrongly_plugged_cables_are_refused(simulate, out, operator, cause):
    with pytest.raises(cs.InputError, match=cause):
        simulate({"simulation.operator": operator})
    assert not list(out.glob("*.h5"))


def test_a_forgotten_attenuator_is_noted(simulate):
    (capture,) = simulate({"simulation.operator": "forgets_attenuator"})
    assert any("attenuator was left out" in note for note in capture.health_notes())


def test_the_operator_is_asked_with_rf_off_and_the_stage_at_rest(tmp_path, out, at_terminal):
    prompts = []
    with served(write_campaign(tmp_path, TWO_SITES)) as twins:
        at_terminal(lambda text: prompts.append((text.split(".")[0].split(",")[0], twins.is_safe())))
        cs.run(twins.path, out, process=False)
        assert twins.is_safe()
    thru = ("Connect the cables back to back through the 30 dB attenuator", True)
    antennas = [(f"Connect the antennas for the band 28ghz at the site s{n}", True) for n in (1, 2)]
    assert prompts == [thru, antennas[0], thru, antennas[1]]


def test_stored_calibrations_let_a_sites_bands_run_unattended(tmp_path, out, at_terminal):
    prompts = []
    at_terminal(prompts.append)
    with served(write_campaign(tmp_path, FREE_SPACE | TWO_BANDS)) as twins:
        assert main(["calibrate", twins.path, "-o", out]) == 0
        captures = cs.run(twins.path, out, process=False)
    assert [prompt.split()[2] for prompt in prompts] == ["cables", "antennas"]
    for capture in captures:
        assert_is_friis(capture)


def test_the_operator_is_asked_when_the_other_end_is_to_move(tmp_path, out, at_terminal):
    prompts = []
    at_terminal(prompts.append)
    swapped = {"bands.1.scan": {"kind": "line", "count": 2, "step": "4 mm", "moves": "tx"}}
    with served(write_campaign(tmp_path, TWO_BANDS | swapped)) as twins:
        assert main(["calibrate", twins.path, "-o", out]) == 0
        cs.run(twins.path, out, process=False)
    assert [prompt.split()[2] for prompt in prompts] == ["cables", "antennas", "antennas"]


@pytest.mark.parametrize(
    ("changes", "calibrated", "warned"),
    [
        (TWO_SITES, True, True),
        ({}, False, True),
        (TWO_BANDS, True, False),
        ({"calibration.closing_check": True}, True, True),
    ],
)
def test_real_instruments_warn_of_work_that_nobody_does(
    tmp_path, out, monkeypatch, capsys, changes, calibrated, warned
):
    monkeypatch.setattr(Station, "simulated", False)
    with served(write_campaign(tmp_path, changes)) as twins:
        if calibrated:
            assert main(["calibrate", twins.path, "-o", out, "--yes"]) == 0
        cs.run(twins.path, out, yes=True, process=False)
    assert ("--yes waits for nobody" in capsys.readouterr().err) == warned


@pytest.mark.parametrize(
    ("changes", "difference"),
    [({"bands.0.power": "-3 dBm"}, "power was 0 and is now -3"), ({"calibration.attenuator": 20}, "attenuator was 30")],
)
def test_a_stored_calibration_with_other_settings_is_refused(tmp_path, out, simulate, changes, difference):
    assert main(["calibrate", write_campaign(tmp_path), "-o", out, "--simulate"]) == 0
    with pytest.raises(cs.InputError, match=difference):
        simulate(changes)
    assert simulate(changes, recalibrate=True)[0].complete


def test_a_fault_that_never_passes_stops_after_growing_waits(simulate, out, capsys):
    faults = [{"kind": "timeout", "instrument": "vna", "at": list(range(8, 20))}]
    with pytest.raises(cs.InstrumentError, match="4 time") as caught:
        simulate({"simulation.faults": faults, "health.retries": 3})
    assert [line.split("again")[-1] for line in capsys.readouterr().err.splitlines() if "again" in line] == [
        " (1 of 3).",
        " in 2 s (2 of 3).",
        " in 4 s (3 of 3).",
    ]
    assert "--resume" in caught.value.__notes__[0]
    assert cs.load(out / "tx1_28ghz.h5").stored_poses == 4
    assert "*ESR?" in (out / "chansounder.log").read_text()


def test_a_frozen_sweep_is_repeated_or_else_flagged(simulate, tmp_path):
    freezing = FREE_SPACE | {"simulation.faults": [{"kind": "frozen", "at": 9}]}
    assert_is_friis(simulate(freezing)[0])
    (capture,) = simulate(freezing | {"health.retries": 0}, tmp_path / "no retries")
    assert capture.flags.tolist() == [0] * 5 + [Flag.FROZEN] + [0] * 6


def test_a_controller_that_restarts_during_the_last_sweep_spoils_none(simulate):
    restarts = [{"kind": "idle_reset", "at": [13, 15]}]
    (capture,) = simulate(FREE_SPACE | {"simulation.faults": restarts})
    assert_is_friis(capture)
    assert capture.drift.usable.all()


def test_somebody_walking_in_is_flagged_and_can_be_measured_again(simulate, tmp_path):
    visited = FREE_SPACE | {"scan.shape": [6, 6], "simulation.people": [{"start": "60 s", "duration": "8 s"}]}
    (spoilt,) = simulate(visited)
    flagged = np.flatnonzero(spoilt.flags)
    power_db = 10 * np.log10(np.mean(np.abs(spoilt.ctf) ** 2, axis=1))
    assert 0 < len(flagged) < 8
    assert set(np.flatnonzero(power_db < power_db.max() - 3)) <= set(flagged)
    (mended,) = simulate(visited | {"health.remeasure": True}, tmp_path / "again")
    assert mended.replaced_poses == len(flagged) and not mended.flags.any()
    assert_is_friis(mended)


def test_drift_is_reported_and_the_closing_check_sees_it(simulate):
    drifting = {"simulation.drift": {"phase": 40, "over": 60}, "health.reference_every": 2}
    (capture,) = simulate(FREE_SPACE | drifting | {"calibration.closing_check": True})
    drift_note, closing_note = capture.health_notes()
    assert "reference position drifted" in drift_note and "closing back-to-back check differs" in closing_note
    (steady,) = simulate(FREE_SPACE, capture.path.parent / "steady")
    turned_deg = np.degrees(np.angle(np.sum(capture.read_ctf() * steady.ctf.conj(), axis=1)))
    assert np.ptp(turned_deg) < 0.5 < 5 < capture.drift.phase_range_deg

import h5py
import numpy as np
import pytest

import chansounder as cs
from acquisition.scheduler.locks import locked_folder, locked_instruments
from chansounder.cli import main
from tests.acquisition.scheduler.free_space import FREE_SPACE, TWO_BANDS, TWO_SITES, assert_is_friis
from tests.support.benches import served
from tests.support.campaigns import write_campaign

ALARM = {"simulation.faults": [{"kind": "alarm", "at": 7}]}
LONGER_CABLES = {"simulation.cables.delay": "40.003 ns"}  # 30 degrees at 28 GHz


@pytest.fixture
def partial(simulate, out):
    with pytest.raises(cs.InstrumentError, match=r"(?i)alarm"):
        simulate(ALARM)
    capture = cs.load(out / "tx1_28ghz.h5")
    assert 0 < capture.stored_poses < 12
    return capture


def assert_like_an_undisturbed_run(capture, simulate):
    (undisturbed,) = simulate(folder=capture.path.parent / "undisturbed")
    assert capture.complete
    np.testing.assert_allclose(capture.position_m, undisturbed.position_m)
    error = np.linalg.norm(capture.ctf - undisturbed.ctf, axis=1) / np.linalg.norm(undisturbed.ctf, axis=1)
    assert error.max() < 0.25  # the noise is a tenth of the signal, and the next position differs by more than all


def test_only_what_is_missing_is_measured(partial, simulate):
    before = partial.raw
    elsewhere = {"instruments.positioner.port": "socket://127.0.0.1:6000", "processing.wavefront": "spherical"}
    (capture,) = simulate(elsewhere, resume=True)
    np.testing.assert_array_equal(capture.raw[: len(before)], before)
    assert capture.sweeps.session.tolist() == [0] * len(before) + [1] * (12 - len(before))
    assert capture.read_thru("thru_1") is None
    assert_like_an_undisturbed_run(capture, simulate)


def test_a_torn_sweep_is_measured_again(simulate):
    (capture,) = simulate()
    with h5py.File(capture.path, "r+") as file:
        file["ctf"][4, 100:] = 0
    assert cs.load(capture.path).missing.tolist() == [4]
    (capture,) = simulate(resume=True)
    assert np.flatnonzero(capture.sweeps.session).tolist() == [4]
    assert_like_an_undisturbed_run(capture, simulate)


@pytest.mark.parametrize(
    ("changes", "difference"),
    [
        ({"bands.0.if_bandwidth": "1 kHz"}, "if_bandwidth was 500 and is now 1000"),
        ({"scan.step": "3 mm"}, "scan.step was"),
        ({"sites.0.tx": [4, 2, 2]}, "site.tx was"),
        ({"calibration.attenuator": "20 dB"}, "calibration.attenuator was 30 and is now 20"),
        ({"antennas.rx.kind": "biconical"}, "antennas.rx.kind was isotropic"),
        ({"instruments.positioner.axes.x.offset": "1 mm"}, "positioner.axes.x.offset was 0 and is now 0.001"),
        ({"instruments.positioner.limits.y": ["0 mm", "500 mm"]}, "other poses|reference was"),
        ({"sites.0.name": "other"}, "no longer has the site tx1"),
    ],
)
def test_changed_settings_are_refused_by_name(partial, simulate, changes, difference):
    before = partial.path.read_bytes()
    with pytest.raises(cs.InputError, match=difference):
        simulate(changes, resume=True)
    assert partial.path.read_bytes() == before


def test_a_moved_phase_stops_the_run_until_it_is_calibrated_again(partial, simulate):
    with pytest.raises(cs.InstrumentError, match=r"phase has moved by -(29|30)\.\d degrees.*--recalibrate"):
        simulate(LONGER_CABLES, resume=True)
    assert cs.load(partial.path).stored_poses == partial.stored_poses
    (capture,) = simulate(LONGER_CABLES, resume=True, recalibrate=True)
    assert [session.thru for session in capture.info.sessions] == [0, 1]
    assert capture.health_notes() == []
    assert_like_an_undisturbed_run(capture, simulate)


def test_an_operator_is_offered_the_new_calibration(partial, simulate, tmp_path, out, at_terminal):
    prompts = []
    at_terminal(lambda text: prompts.append(text) or "y")
    with served(write_campaign(tmp_path, LONGER_CABLES)) as twins:
        (capture,) = cs.run(twins.path, out, resume=True, process=False)
    assert "Take a new calibration" in prompts[1] and "back to back" in prompts[2]
    assert_like_an_undisturbed_run(capture, simulate)


@pytest.mark.parametrize("offered", [False, True])
def test_stored_calibrations_stay_out_of_use_after_a_new_one(simulate, tmp_path, out, at_terminal, offered):
    assert main(["calibrate", write_campaign(tmp_path, FREE_SPACE | TWO_BANDS), "-o", out, "--simulate"]) == 0
    with pytest.raises(cs.InstrumentError, match=r"(?i)alarm"):
        simulate(FREE_SPACE | TWO_BANDS | ALARM)
    recabled = FREE_SPACE | TWO_BANDS | LONGER_CABLES
    at_terminal(lambda text: "y")
    alarm = {"simulation.faults": [{"kind": "alarm", "at": 4}]}
    with (
        served(write_campaign(tmp_path, recabled | alarm)) as twins,
        pytest.raises(cs.InstrumentError, match=r"(?i)alarm"),
    ):
        cs.run(twins.path, out, resume=True, recalibrate=not offered, process=False)
    for capture in simulate(recabled, resume=True):
        assert_is_friis(capture)
    assert sorted(path.name for path in (out / "calibration/superseded").iterdir()) == ["28ghz.h5", "30ghz.h5"]


def test_a_capture_without_sweeps_carries_on_with_the_stored_calibration(simulate, tmp_path, out):
    assert main(["calibrate", write_campaign(tmp_path, FREE_SPACE), "-o", out, "--simulate"]) == 0
    (capture,) = simulate(FREE_SPACE)
    with h5py.File(capture.path, "r+") as file:  # as a kill before the first sweep leaves it
        file["done"][:] = file["reference/done"][:] = 0
    (capture,) = simulate(FREE_SPACE | {"simulation.operator": "forgets_thru"}, resume=True)
    assert_is_friis(capture)


def test_a_changed_room_is_never_passed_over(partial, simulate):
    refurnished = {"simulation.room": [7.2, 6, 3]}
    with pytest.raises(cs.InstrumentError, match="room had moved"):
        simulate(refurnished, resume=True)
    (capture,) = simulate(refurnished, resume=True, recalibrate=True)
    assert any("differed even after calibrating" in note for note in capture.health_notes())


def mark_as_real(capture):
    with h5py.File(capture.path, "r+") as file:
        file["info"][()] = file["info"][()].replace(b'"simulated":true', b'"simulated":false')


def test_twins_never_add_to_a_real_capture(partial, simulate):
    mark_as_real(partial)
    with pytest.raises(cs.InputError, match="holds real sweeps, and these instruments are simulated"):
        simulate(resume=True)


def test_twins_never_add_a_capture_to_real_ones(simulate, out):
    real, lost = simulate(TWO_SITES)
    mark_as_real(real)
    lost.path.unlink()
    with pytest.raises(cs.InputError, match="holds real sweeps, and these instruments are simulated"):
        simulate(TWO_SITES, resume=True)
    assert not lost.path.exists()


def test_a_finished_rehearsal_is_not_taken_for_the_measurement(simulate, tmp_path, out, capsys):
    simulate()
    with served(write_campaign(tmp_path)) as twins:
        cs.run(twins.path, out, resume=True, yes=True, process=False)
    assert "simulated sweeps" in capsys.readouterr().err


def test_status_tells_how_to_carry_on(partial, out, capsys):
    capsys.readouterr()
    assert main(["status", out]) == 0
    text = capsys.readouterr().out
    assert "has stopped" in text and "--resume --simulate" in text and f"{partial.stored_poses} of 12 poses" in text


def test_two_runs_share_neither_a_folder_nor_a_port(simulate, tmp_path, out):
    out.mkdir()
    with locked_folder(out), pytest.raises(cs.InputError, match="Another run is using"):
        simulate()
    with served(write_campaign(tmp_path)) as twins:
        port = twins.path.read_text().split("socket://127.0.0.1:")[1].split()[0]
        with (
            locked_instruments({"stage": f"socket://localhost:{port}"}),
            pytest.raises(cs.InputError, match="Another chansounder is using the positioner"),
        ):
            cs.run(twins.path, out, yes=True, process=False)
        assert cs.run(twins.path, out, yes=True, process=False)[0].complete


def test_a_loose_trigger_cable_is_got_round_as_advised(simulate, out, tmp_path):
    bench = FREE_SPACE | {"bands.0.points": 21, "instruments.generator.address": "TCPIP0::127.0.0.1::5026::SOCKET"}
    bench |= {"sites": [{"name": name, "tx": [4, 2.2, 2.6], "rx": [1, 3, 1.45]} for name in "ab"]}
    assert main(["calibrate", write_campaign(tmp_path, bench), "-o", out, "--simulate"]) == 0
    with pytest.raises(cs.InstrumentError, match="set stepping: software"):
        simulate(bench | {"simulation.faults": [{"kind": "loose_cable", "at": 6}]})
    resumed, new = simulate(bench | {"instruments.generator.stepping": "software"}, resume=True)
    assert [each.settings["generator"]["stepping"] for each in resumed.info.sessions] == ["hardware", "software"]
    for capture in (resumed, new):
        assert capture.complete
        assert_is_friis(capture)

"""A short run is cut at each of its writes and reads in turn. A write is cut in mid-line."""

import pytest

from drivers.motion.pose import Pose
from tests.support.stages import SINGLE, StageBench, is_near

A, B = Pose(0.001, 0.001), Pose(0.003, 0.001)
SMALL = {"settle": "0.1 s", "limits": {"x": ["0 mm", "4 mm"], "y": ["0 mm", "2 mm"]}, "axes": None}
VXM = {"axes": {"x": {"scale": "5 um"}, "y": {"scale": "5 um"}}}


def cut_runs(model, homing=True):
    whole = StageBench(model, SMALL | {"homing": homing} | (VXM if model == "vxm" else {}))
    run(whole)
    for call in range(1, whole.tap.calls + 1):
        bench = StageBench(model, campaign=whole.campaign)
        bench.tap.interrupt_at = call
        with pytest.raises(KeyboardInterrupt):
            run(bench)
        yield bench


@pytest.fixture(autouse=True)
def few_polls(monkeypatch):
    monkeypatch.setattr("drivers.motion.controller._POLL_RANGE_S", (0.15, 0.15))
    monkeypatch.setattr("drivers.motion.link._READ_SLICE_S", 0.15)


def run(bench):
    bench.ready().go(A)
    bench.go(B)


@pytest.mark.parametrize("model", SINGLE)
def test_stop_works_after_ctrl_c_at_any_moment(model):
    moving = 0
    for bench in cut_runs(model):
        moving += not bench.at_rest()
        bench.stage.stop()
        assert bench.at_rest(), bench.tap.sent
        stopped_at = bench.true_pose()
        bench.clock.sleep(5)
        assert bench.true_pose() == stopped_at, bench.tap.sent
    assert moving >= 3


@pytest.mark.parametrize(("model", "homing"), [(m, h) for m in SINGLE for h in (True, False) if h or m != "acme"])
def test_a_new_process_takes_over_after_a_kill_at_any_moment(model, homing):
    for bench in cut_runs(model, homing):
        bench.clock.sleep(0.05)
        bench.stage = bench.new_stage()
        bench.stage.connect()
        assert bench.at_rest(), bench.tap.sent
        bench.stage.establish()
        assert is_near(bench.go(A), A) and is_near(bench.true_pose(), A), bench.tap.sent


@pytest.mark.parametrize("left", [b"G1 X-10 F600\n!", b"!", b"G4 P100\n", b"G20 G91 G93 G55\n", b"G92 X5\n", b"G7\n"])
@pytest.mark.parametrize("model", ["grbl", "grblhal"])
def test_grbl_is_taken_over_in_whatever_state_another_program_left_it(model, left):
    bench = StageBench(model, {"homing": False})
    bench.twin.open().write(left)
    bench.ready().go(A)
    assert is_near(bench.true_pose(), A)


@pytest.mark.parametrize(("model", "half"), [("grbl", b"G53 G1 F600 X-1"), ("esp301", b"1PA1"), ("vxm", b"C,IA1M12")])
def test_half_a_command_is_never_carried_out(model, half):
    bench = StageBench(model).ready()
    bench.go(A)
    bench.tap.write(half)
    moves = bench.faults["positioner"].occasions
    bench.new_stage().connect()
    bench.clock.sleep(5)
    assert bench.faults["positioner"].occasions == moves and is_near(bench.true_pose(), A)

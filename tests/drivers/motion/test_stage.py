import re

import numpy as np
import pytest

from drivers.core.errors import PassingFault, SettingRefused, StoppingFault
from drivers.motion.pose import Pose
from tests.support.stages import BENCHES, SHIPPED, A, B, C, StageBench, is_near

WIRED = {"x": {"motor": "2", "sign": -1, "scale": "0.5 mm", "offset": "10 mm"}, "y": {"motor": "1"}}
BACKLASH = {".simulation.backlash": {"x": "0.4 mm", "y": "0.2 mm"}}


def test_motor_sign_scale_and_offset_reach_the_controller():
    bench = StageBench("esp301", {"axes": WIRED}).ready()
    bench.go(Pose(x_m=0.004, y_m=0.012, azimuth_deg=-15))
    counts = {name: motor.count(bench.clock.now()) for name, motor in bench.twin.motors.items()}
    assert counts == pytest.approx({"2": 12, "1": 12, "3": -15})  # x = 10 mm - 12 x 0.5 mm


def test_grbl_counts_are_work_coordinates_whatever_its_reports_show():
    bench = StageBench("grbl")
    bench.twin.open().write(b"$10=0\n")
    bench.ready().go(A)
    bench.tap.write(b"?")
    assert b"WPos:4.000,12.000," in bench.tap.read()


@pytest.mark.parametrize("model", BENCHES)
def test_the_stage_has_settled_when_the_wait_is_over(model):
    bench = StageBench(model, {"settle": "0.33 s"}).ready()
    for pose in (A, C):
        bench.go(pose)
        assert bench.true_pose(ago_s=0.329) == bench.true_pose() != bench.true_pose(ago_s=0.36)


@pytest.mark.parametrize("model", BENCHES)
def test_setting_off_takes_no_time_and_staying_put_takes_none_either(model):
    bench = StageBench(model).ready()
    bench.go(A)
    before_s = bench.clock.now()
    bench.go(A)
    bench.stage.start_move(B)
    assert bench.clock.now() == before_s and not bench.at_rest()


@pytest.mark.parametrize(
    ("model", "expected"),
    [("grbl", b"G53 G1 X-15\nG4 P0.5\n"), ("esp301", b"1PA8\r"), ("vxm", b"C,IA1M5600,R")],
)
def test_a_step_sends_only_the_axis_that_changes_and_no_setting(model, expected):
    bench = StageBench(model).ready()
    for x_m in (0.0, 0.004):
        bench.go(Pose(x_m, 0.012))
    bench.tap.sent = b""
    bench.go(Pose(0.008, 0.012))
    assert re.sub(rb"(\dTP|\dM[DO]\?|TB\?)\r|\?|[XYV](?![-\d])", b"", bench.tap.sent) == expected


def errors_on_an_s_shape_m(bench):
    poses = [Pose(x_m, y_m) for y_m, row in ((0.02, (0, 0.004)), (0.01, (0.004, 0, -0.004))) for x_m in row]
    return np.array([np.subtract(bench.go(pose), bench.true_pose())[:2] for pose in [*poses, poses[0]]])


@pytest.mark.parametrize("model", SHIPPED)
def test_backlash_shifts_rows_unless_approached_from_one_side(model):
    free = errors_on_an_s_shape_m(StageBench(model, BACKLASH).ready())
    assert np.ptp(free, axis=0) == pytest.approx([0.4e-3, 0.2e-3], abs=1e-6)
    approach = {"axes.x.approach": "1 mm", "axes.y.approach": "-1 mm"}
    one_sided = errors_on_an_s_shape_m(StageBench(model, BACKLASH | approach).ready())
    assert np.allclose(one_sided, [0.2e-3, -0.1e-3], atol=1e-6)


def test_the_approach_is_made_again_after_a_fault():
    bench = StageBench("grbl", BACKLASH | {"axes.x.approach": "1 mm"}, faults=[("dropped_link", 3)]).ready()
    bench.go(A)
    reported, truths, faults = bench.measure(B)
    assert faults and reported.x_m - truths[0].x_m == pytest.approx(0.2e-3, abs=1e-6)


def test_an_overshoot_stays_within_the_limits():
    bench = StageBench("grbl", {"axes.x.approach": "2 mm"}).ready()
    start_s = bench.clock.now()
    bench.go(Pose(-0.019, 0.01))
    lowest_m = min(bench.true_pose(ago_s).x_m for ago_s in np.arange(0, bench.clock.now() - start_s, 0.005))
    assert lowest_m == pytest.approx(-0.020, abs=1e-5)


def test_a_new_move_waits_for_the_one_under_way():
    bench = StageBench("vxm").ready()
    bench.stage.start_move(A)
    assert is_near(bench.go(C), bench.true_pose())


def test_nothing_moves_before_the_position_is_established():
    bench = StageBench("esp301")
    bench.stage.connect()
    with pytest.raises(PassingFault, match="not been established"):
        bench.stage.start_move(A)


def test_an_axis_that_the_bench_lacks_is_refused():
    with pytest.raises(SettingRefused, match="no axis azimuth"):
        StageBench("grbl").ready().stage.start_move(A._replace(azimuth_deg=10))


@pytest.mark.parametrize(
    ("model", "typed", "words"),
    [
        ("grbl", b"$13=1\n", r"reports in inches. Set \$13=0"),
        ("grbl", b"$20=0\n$22=0\n", "homing is switched off.*homing: false"),
        ("grbl", b"$110=600\n", r"cannot run at 20 mm/s. Set axes: \{x: \{speed: 9.99 mm/s\}\}"),
        ("grbl", b"$131=20\n", "y .motor Y. can travel down to 13 mm and up to 32 mm, but its limits are 0 mm to 30"),
        ("grbl", b"$20=0\n$X\nG10 L2 P1 X0\n", r"travel up to -1 mm, .*shift it with axes: \{x: \{offset: 21 mm\}\}"),
        ("grblhal", b"$44=23\n", "homing cycle leaves out motor A"),
        ("esp301", b"1SN7\r", "motor 1 counts in deg, not mm"),
        ("esp301", b"2VU5\r", "y .motor 2. cannot run at 20 mm/s"),
        ("esp301", b"1SL-5\r", "x .motor 1. can travel down to -5 mm"),
    ],
)
def test_a_controller_that_does_not_fit_the_campaign_is_refused(model, typed, words):
    bench = StageBench(model)
    bench.twin.open().write(typed)
    with pytest.raises(SettingRefused, match=words):
        bench.ready()
    assert bench.faults["positioner"].occasions == 0


def test_a_motor_that_plain_grbl_does_not_home_is_refused():
    bench = StageBench("grbl")
    bench.twin.settings.homes = lambda motor: motor != "Y"
    with pytest.raises(SettingRefused, match="homing cycle leaves out motor Y"):
        bench.ready()


def test_a_motor_that_the_controller_lacks_is_refused():
    bench = StageBench("grbl", {"limits.azimuth": [-10, 10]})
    bench.tap.twin = StageBench("grbl", clock=bench.clock).twin
    with pytest.raises(SettingRefused, match=r"has the motors X, Y, Z, but azimuth is on A.*motor: Z"):
        bench.stage.connect()


@pytest.mark.parametrize(("model", "other"), [(a, b) for a in SHIPPED[1:] for b in SHIPPED[1:] if a != b])
def test_the_wrong_model_of_controller_is_an_error_and_nothing_moves(model, other):
    bench = StageBench(model)
    bench.tap.twin = StageBench(other, clock=bench.clock).twin
    with pytest.raises(PassingFault, match="model"):
        bench.stage.connect()
    assert all(motor.end_s < 0 for motor in bench.tap.twin.motors.values())


def test_a_locked_grbl_without_switches_is_unlocked_only_by_zeroing():
    bench = StageBench("grbl", {"homing": False}, faults=[("limit_switch", 1)]).ready()
    with pytest.raises(StoppingFault):
        bench.go(A)
    bench.stage = bench.new_stage()
    with pytest.raises(StoppingFault, match=r"locked by an alarm.*--here"):
        bench.ready()
    bench.stage.zero()
    assert is_near(bench.ready().stage.position(), Pose())

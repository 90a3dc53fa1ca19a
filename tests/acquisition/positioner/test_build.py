import numpy as np
import pytest

from acquisition.plan.loader import parse_campaign
from acquisition.positioner.build import approach_problems, first_move_time_s, move_times_s, problems
from drivers.motion.pose import AXES, Pose
from processing.base.errors import InputError
from tests.support.stages import BENCHES, SHIPPED, StageBench, stage_campaign_text

USUAL = list(zip(AXES, Pose(), strict=True))


def section(bench, changes=None):
    return parse_campaign(stage_campaign_text(bench, changes)).instruments.positioner


def test_move_times_are_those_of_a_trapezoid():
    poses = np.array([Pose(0.0), Pose(0.001), Pose(0.011), Pose(0.011)])
    # At 20 mm/s and 100 mm/s2, 1 mm is two ramps of 0.1 s, and 10 mm is 0.5 s plus one ramp of 0.2 s.
    assert move_times_s(section("grbl"), poses) == pytest.approx([0.7, 1.2, 0.0])
    assert move_times_s(section("grbl"), poses[:1]).shape == (0,)


@pytest.mark.parametrize("changes", [{}, {"axes.x.approach": "1 mm", "axes.y.acceleration": "10 mm/s2"}])
@pytest.mark.parametrize("model", [*SHIPPED, "mixed"])
def test_move_times_predict_the_twins(model, changes):
    bench = StageBench(model, changes | {"settle": "0.12 s"}).ready()
    rng, limits = np.random.default_rng(1), bench.section.limits_by_axis()
    poses = [
        Pose(*(rng.uniform(*limits[axis]) if axis in limits else usual for axis, usual in USUAL)) for _ in range(5)
    ]
    poses.append(poses[-1]._replace(y_m=poses[-1].y_m * 0.9))
    ends_s = []
    for pose in poses:
        bench.go(pose)
        ends_s.append(bench.clock.now())
    assert np.diff(ends_s) == pytest.approx(move_times_s(bench.section, np.array(poses)), rel=0.011)


@pytest.mark.parametrize("model", SHIPPED)
def test_the_first_move_is_predicted_from_home(model):
    bench = StageBench(model, {"limits.x": ["-20 mm", "300 mm"]}).ready()
    start_s, pose = bench.clock.now(), Pose(0.14, 0.015)
    bench.go(pose)
    assert bench.clock.now() - start_s == pytest.approx(first_move_time_s(bench.section, np.array(pose)), rel=0.03)


def test_no_room_to_overshoot_is_a_warning():
    stage = section("grbl", {"axes.x.approach": "1 mm", "axes.y.approach": "-1 mm"})
    assert approach_problems(stage, np.array([Pose(-0.019, 0.0), Pose(0.02, 0.029)])) == []
    found = approach_problems(stage, np.array([Pose(-0.0195, 0.0), Pose(0.0, 0.03)]))
    assert [(problem.key[3], problem.only_warning) for problem in found] == [("x", True), ("y", True)]


@pytest.mark.parametrize("model", [model for model in BENCHES if model != "acme"])
def test_sound_benches_have_no_problems(model):
    assert problems(section(model)) == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"axes.x.offset": None}, "shift it with axes: {x: {offset: -20 mm}}"),
        ({"axes.x.speed": "31 mm/s"}, "speed: 29.97 mm/s"),
        ({"axes.x.scale": "0.2 mm"}, "half a step off, which is 0.1 mm"),
    ],
)
def test_what_a_vxm_cannot_do_is_found_beforehand(changes, words):
    (problem,) = problems(section("vxm", changes))
    assert words in problem.message and problem.key[-1] == "x"


@pytest.mark.parametrize(
    ("bench", "changes", "words"),
    [
        ("grbl", {"port": "ASRL3::INSTR"}, "this is a VISA address"),
        ("grbl", {"port": "spy://COM3"}, "starts with socket://"),
        ("grbl", {"port": "socket://127.0.0.1"}, "needs a host and a port"),
        ("grbl", {"port": None}, "Give `model` and `port`"),
        ("grbl", {"limits.x": ["5 mm", "-5 mm"]}, "lower limit comes first"),
        ("grbl", {"limits": {}}, "at least one axis"),
        ("grbl", {"axes.z.sign": -1}, "z has no limits"),
        ("grbl", {"axes.x.sign": 2}, "1 or -1"),
        ("grbl", {"axes.x.motor": "Y"}, "both on motor Y"),
        ("grbl", {"axes.x.motor": "X0 G28"}, "has only X, Y, Z"),
        ("grbl", {"axes.x.controller": 2}, "no such controller"),
        ("esp301", {"limits.z": [0, 1]}, "azimuth is on motor 4"),
        ("vxm", {"axes.x.scale": None}, "a VXM counts steps"),
        ("mixed", {"model": "grbl"}, "Remove this one"),
        ("mixed", {"controllers.1.port": "COM1"}, "cannot share a port"),
        ("mixed", {"axes.z.controller": 3}, "no axis is on this controller"),
    ],
)
def test_a_section_that_cannot_work_is_refused(bench, changes, words):
    with pytest.raises(InputError, match=words):
        section(bench, changes)

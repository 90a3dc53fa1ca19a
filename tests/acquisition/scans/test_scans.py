import numpy as np
import pytest

from acquisition.keys.section import KeyProblem
from acquisition.plan.loader import parse_campaign
from tests.support.campaigns import OFFICE, edited

FIVE_AXES = {
    "instruments.positioner.model": "grblhal",
    "instruments.positioner.limits.z": ["-250 mm", "250 mm"],
    "instruments.positioner.limits.azimuth": ["-180 deg", "180 deg"],
    "instruments.positioner.limits.zenith": ["0 deg", "180 deg"],
}


def scan_of(scan, changes=FIVE_AXES, path=None):
    campaign = parse_campaign(edited(OFFICE, {"scan": scan} | changes), *([path] if path else []))
    return campaign.plan_scan(campaign.bands[0])


def step_lengths(poses):
    return np.linalg.norm(np.diff(poses, axis=0), axis=1)


def test_a_grid_is_an_s_shape_centred_in_the_limits():
    poses = scan_of({"kind": "ura", "axes": ["z", "y"], "shape": [3, 2], "step": "10 mm"}).poses
    expected_mm = [[0, 295, -10], [0, 295, 0], [0, 295, 10], [0, 305, 10], [0, 305, 0], [0, 305, -10]]
    np.testing.assert_allclose(poses[:, :3] * 1e3, expected_mm, atol=1e-9)
    assert (poses[:, 3:] == (0, 90)).all()


def test_a_grid_may_fill_the_limits_but_not_pass_them():
    poses = scan_of({"kind": "ura", "shape": "76x76", "step": "8 mm"}).poses
    assert (poses[:, 0].min(), poses[:, 1].max()) == pytest.approx((-0.3, 0.6))
    with pytest.raises(KeyProblem, match="x would run from -304 to 304 mm"):
        scan_of({"kind": "ura", "shape": [77, 76], "step": "8 mm"})


def test_a_cube_visits_each_position_once_and_keeps_its_faces():
    scan = scan_of({"kind": "cube", "count": 15, "step": "2.5 mm"})
    offset_mm = (scan.poses[:, :3] - scan.center_m) * 1e3
    assert len(np.unique(offset_mm.round(6), axis=0)) == len(offset_mm) == 1178
    for bit in range(6):
        on_face = offset_mm[scan.face & (1 << bit) != 0]
        assert len(on_face) == 225
        np.testing.assert_allclose(on_face[:, bit // 2], 17.5 if bit % 2 else -17.5)
    assert np.median(step_lengths(offset_mm)) == pytest.approx(2.5)


def test_a_rotation_measures_each_direction_once_without_winding_the_cable():
    poses = scan_of({"kind": "rda", "zenith": ["30 deg", "150 deg"], "step": "5 deg"}).poses
    assert len(np.unique(poses[:, 3:] % 360, axis=0)) == len(poses) == 72 * 25
    np.testing.assert_allclose(step_lengths(poses), 5)


def test_a_rotation_keeps_to_a_turntable_that_counts_from_zero():
    limits = FIVE_AXES | {"instruments.positioner.limits.azimuth": ["0 deg", "360 deg"]}
    assert scan_of({"kind": "rda", "step": "90 deg"}, limits).poses[:, 3].tolist() == [0, 90, 180, 270]


def test_a_line_and_a_circle():
    line = scan_of({"kind": "line", "axis": "y", "count": 3, "step": "0.5 lambda", "center": {"y": "100 mm"}})
    np.testing.assert_allclose(line.poses[:, 1], 0.1 + np.array([-1, 0, 1]) * 299792458 / 28e9 / 2)
    circle = scan_of({"kind": "circle", "count": 4, "radius": "20 mm"})
    np.testing.assert_allclose(circle.poses[:, :2], [[0.02, 0.3], [0, 0.32], [-0.02, 0.3], [0, 0.28]], atol=1e-12)


def test_a_table_gives_poses_in_its_own_order(tmp_path):
    (tmp_path / "poses.csv").write_text("y (mm);x (mm)\n10;-2,5\n0;7\n")
    scan = scan_of({"kind": "table", "file": "poses.csv"}, {}, tmp_path / "office.yaml")
    np.testing.assert_allclose(scan.poses, [[-0.0025, 0.01, 0, 0, 90], [0.007, 0, 0, 0, 90]])


@pytest.mark.parametrize(
    ("scan", "cause"),
    [
        ({"kind": "cube", "count": 3, "step": "1 mm"}, "needs the axis z"),
        ({"kind": "ura", "axes": ["x", "x"], "shape": [2, 2], "step": "1 mm"}, "two different axes"),
        ({"kind": "ura", "shape": [10**5, 10**5], "step": "1 um"}, "the limit is 1,000,000"),
        ({"kind": "rda", "step": "7 deg"}, "do not end on 180"),
    ],
)
def test_refuses_what_the_stage_cannot_do(scan, cause):
    with pytest.raises(KeyProblem, match=cause):
        scan_of(scan, {})


def test_a_circle_of_an_odd_count_keeps_its_centre():
    circle = scan_of({"kind": "circle", "count": 5, "radius": "200 mm", "center": {"x": "50 mm"}})
    np.testing.assert_allclose(circle.center_m, [0.05, 0.3, 0])

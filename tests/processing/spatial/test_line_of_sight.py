import numpy as np
import pytest

from processing.spatial.line_of_sight import drift_deg_per_m, find_line_of_sight, predict_line_of_sight
from tests.support.planted import seen_from, window_layout

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("side", [1, -1])
def test_broadside_drift_is_one_radian_per_distance_even_across_the_cut(side):
    layout = window_layout((3, 21), 0.005, [0, 0, 0])
    azimuth_deg = predict_line_of_sight(layout, np.array([3.0 * side, 0, 1])).azimuth_deg
    azimuth_deg[[4, 58]] = np.nan
    assert drift_deg_per_m(azimuth_deg, layout) == pytest.approx([0, -side * np.degrees(1 / 3)], abs=0.03)


def test_a_source_behind_a_planar_array_is_predicted_at_its_mirror_image():
    layout = window_layout((1, 1), 0.01, [0, 0, 2])
    assert predict_line_of_sight(layout, np.array([1.0, 0, 1])).zenith_deg == pytest.approx([45])
    assert np.isnan(drift_deg_per_m(np.array([45.0]), layout)).all()


def test_the_line_of_sight_need_not_be_the_strongest_and_may_be_blocked():
    layout, far_end_m = window_layout((1, 1), 0.01, [0, 0, 2]), np.array([3.0, 0, 1])
    paths = seen_from(layout.center_m[0], far_end_m, [[1, 3, 1], [0.1, 0.2, 2], far_end_m], [0, -3, -9], layout.normal)
    ray_m = far_end_m - layout.center_m[0]
    assert find_line_of_sight(paths, ray_m, layout, 2e9) == 2
    assert find_line_of_sight(paths.select(slice(2)), ray_m, layout, 2e9) is None
    assert find_line_of_sight(paths.select(slice(0)), ray_m, layout, 2e9) is None

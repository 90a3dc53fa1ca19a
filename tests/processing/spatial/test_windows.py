import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from processing.base.errors import InputError
from processing.base.geometry import SPEED_OF_LIGHT_M_S
from processing.spatial.windows import cut_windows, find_grid, plane_wave_window
from tests.support.planted import grid_m

STEP_M = 4e-3


def test_a_shuffled_and_jittered_grid_is_found():
    rng = np.random.default_rng(0)
    order = rng.permutation(35)
    grid = find_grid(grid_m((7, 5), STEP_M, axes=(1, 2))[order] + rng.normal(0, 5e-5, (35, 3)))
    assert grid.names == ["y", "z"]
    assert np.array_equal(grid.index, np.indices((7, 5)).reshape(2, -1).T[order])
    assert grid.step_m == pytest.approx([STEP_M] * 2, rel=0.01)


def test_the_scan_names_the_order_of_the_axes():
    assert find_grid(grid_m((7, 5), STEP_M), "yx").shape == (5, 7)


def test_a_tilted_grid_and_a_tilted_line_are_found():
    turn = Rotation.from_euler("zyx", [25, 10, 15], degrees=True)
    assert find_grid(turn.apply(grid_m((7, 5), STEP_M))).shape == (7, 5)
    assert find_grid(turn.apply(grid_m((7, 1), STEP_M))).shape == (7, 1)


def test_other_shapes_are_no_grid():
    angle = np.linspace(0, 2 * np.pi, 36, endpoint=False)
    circle_m = 0.03 * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    cube_m = np.indices((3, 3, 3)).reshape(3, -1).T * STEP_M
    scattered_m = np.random.default_rng(1).random((50, 3)) * [1, 1, 0]
    assert [find_grid(each) for each in (circle_m, cube_m, scattered_m, np.zeros((4, 3)))] == [None] * 4


@pytest.mark.parametrize(
    ("side", "size", "stride", "slide", "shape"),
    [(40, [7, 7], [1], None, (34, 34)), (51, [10], [2], ["y"], (1, 21)), (9, [3, 5], [3, 1], None, (3, 5))],
)
def test_windows_are_full_rectangles_a_stride_apart(side, size, stride, slide, shape):
    position_m = grid_m((side, side), STEP_M)
    members, layout = cut_windows(find_grid(position_m), position_m, size, stride, slide)
    assert layout.shape == shape and len(members) == np.prod(shape)
    assert {len(member) for member in members} == {size[0] * size[-1]}
    assert np.ptp(position_m[members[-1]], axis=0)[:2] == pytest.approx((np.resize(size, 2) - 1) * STEP_M)
    assert layout.center_m[1] - layout.center_m[0] == pytest.approx([0, stride[-1] * STEP_M, 0])


def test_a_window_that_slides_one_way_stays_in_the_middle_the_other_way():
    position_m = grid_m((9, 9), STEP_M)
    _, layout = cut_windows(find_grid(position_m), position_m, [3], slide=["x"])
    assert layout.center_m[:, 1] == pytest.approx(0) and np.isnan(layout.step_m[1])


def test_windows_that_lack_many_positions_are_left_out():
    position_m = grid_m((6, 6), STEP_M)[:-4]
    members, _ = cut_windows(find_grid(position_m), position_m, [3], [3])
    assert [len(member) for member in members] == [9, 9, 8]


@pytest.mark.parametrize(("size", "slide", "cause"), [([7, 2], None, "does not fit"), ([2], ["z"], "slide along z")])
def test_an_impossible_window_is_refused(size, slide, cause):
    position_m = grid_m((6, 6), STEP_M)
    with pytest.raises(InputError, match=cause):
        cut_windows(find_grid(position_m), position_m, size, slide=slide)


def test_the_suggested_window_is_the_largest_in_the_far_field():
    side, _ = plane_wave_window(find_grid(grid_m((91, 91), STEP_M)), 28e9, 3.0)
    rayleigh_m = 2 * 2 * (np.array([side - 1, side]) * STEP_M) ** 2 * 28e9 / SPEED_OF_LIGHT_M_S
    assert rayleigh_m[0] <= 3.0 < rayleigh_m[1]

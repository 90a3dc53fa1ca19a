"""Finding the grid behind positions in any order, and cutting sliding windows from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.base.errors import InputError
from processing.base.geometry import rayleigh_distance_m
from processing.spatial.layout import WindowLayout

LEAST_FILL = 0.75  # a window with a smaller share of its positions is left out

_SAME_PLACE_M = 2e-5
_TOLERANCE = 0.25  # of the spacing: how far a position may lie from its place on the grid
_LEAST_GRID_FILL = 0.4  # scattered points also fit a grid, but only a nearly empty one


@dataclass(frozen=True, eq=False)
class Grid:
    """A rectangular grid, which may have holes. A line has the shape (n, 1), a second axis of zeros and a NaN step."""

    index: np.ndarray
    """(position, 2): each position's place, from 0."""
    axes: np.ndarray
    """(2, 3): unit vectors along which the indices rise."""
    step_m: np.ndarray
    """(2,)"""

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.index.max(axis=0) + 1
        return int(rows), int(columns)

    @property
    def names(self) -> list[str]:
        """For each axis in use, the nearest of x, y and z."""
        names: list[str] = []
        for axis in self.axes[self.axes.any(axis=1)]:
            names.append(next(name for i in np.argsort(-np.abs(axis)) if (name := "xyz"[i]) not in names))
        return names

    def select(self, which: np.ndarray) -> "Grid":
        """The same grid, holding only some of its positions."""
        return Grid(self.index[which], self.axes, self.step_m)


def find_grid(position_m: np.ndarray, axis_order: Sequence[str] = "xyz") -> Grid | None:
    """The line or rectangular grid, at any tilt, on which positions (position, 3) lie. None if there is none."""
    from scipy.spatial import KDTree

    _, first = np.unique(np.rint(position_m / _SAME_PLACE_M), axis=0, return_index=True)
    distinct_m = position_m[first]
    if len(distinct_m) < 2:
        return None
    distance_m, nearest = KDTree(distinct_m).query(distinct_m, 2)
    tolerance_m = _TOLERANCE * float(np.median(distance_m[:, 1]))
    grid = _grid_along(position_m, np.eye(3), tolerance_m) or _grid_along(
        position_m, _tilted_axes(distinct_m, distinct_m[nearest[:, 1]] - distinct_m), tolerance_m
    )
    if grid is None or len(grid.names) == 1:
        return grid
    order = np.argsort([[*axis_order, *"xyz"].index(name) for name in grid.names])
    return Grid(grid.index[:, order], grid.axes[order], grid.step_m[order])


def _tilted_axes(position_m: np.ndarray, to_neighbour_m: np.ndarray) -> np.ndarray:
    """Rows (3, 3): the two directions in the positions' plane in which neighbours lie, and its normal."""
    offset_m = position_m - position_m.mean(axis=0)
    normal, minor, major = np.linalg.eigh(offset_m.T @ offset_m)[1].T
    angle = np.angle(np.exp(4j * np.arctan2(to_neighbour_m @ minor, to_neighbour_m @ major)).sum()) / 4
    first = np.cos(angle) * major + np.sin(angle) * minor
    axes = np.array([first, np.cross(normal, first), normal])
    return axes * np.sign(axes[np.arange(3), np.abs(axes).argmax(axis=1)])[:, None]


def _grid_along(position_m: np.ndarray, axes: np.ndarray, tolerance_m: float) -> Grid | None:
    index, used, step_m = np.zeros((len(position_m), 2), int), np.zeros((2, 3)), np.full(2, np.nan)
    extended = [axis for axis in axes if np.ptp(position_m @ axis) > 2 * tolerance_m]
    if not 1 <= len(extended) <= 2:
        return None
    for column, axis in enumerate(extended):
        levels = _even_levels(position_m @ axis, tolerance_m)
        if levels is None:
            return None
        index[:, column], step_m[column] = levels
        used[column] = axis
    grid = Grid(index, used, step_m)
    return grid if len(np.unique(index, axis=0)) >= _LEAST_GRID_FILL * math.prod(grid.shape) else None


def _even_levels(value_m: np.ndarray, tolerance_m: float) -> tuple[np.ndarray, float] | None:
    """Each value's number on evenly spaced levels, some of which may be empty, and their step."""
    order = np.argsort(value_m)
    group = np.empty(len(value_m), int)
    group[order] = np.cumsum(np.diff(value_m[order], prepend=value_m.min()) > tolerance_m)
    gap_m = np.diff(np.bincount(group, value_m) / np.bincount(group))
    if not len(gap_m):
        return None
    index = np.r_[0, np.cumsum(np.rint(gap_m / np.median(gap_m[gap_m < 1.5 * gap_m.min()])))].astype(int)[group]
    step_m, first_m = np.polyfit(index, value_m, 1)
    return (index, float(step_m)) if np.abs(value_m - first_m - index * step_m).max() <= tolerance_m else None


def window_shape(grid: Grid, size: Sequence[int]) -> tuple[int, int]:
    """One count stands for a square, or on a line for a stretch of it."""
    if len(grid.names) == 1 and min(size) == 1:
        return max(size), 1
    return size[0], size[1] if len(size) == 2 else size[0] if len(grid.names) == 2 else 1


def cut_windows(
    grid: Grid,
    position_m: np.ndarray,
    size: Sequence[int],
    stride: Sequence[int] = (1,),
    slide: Sequence[str] | None = None,
) -> tuple[list[np.ndarray], WindowLayout]:
    """Each window's indices into the positions (position, 3), and where the windows lie.

    Along an axis that `slide` leaves out, the window stays in the middle. The grid's last axis runs fastest.
    """
    shape, steps = np.array(window_shape(grid, size)), np.resize(stride, 2)
    spare = grid.shape - shape
    if (spare < 0).any():
        raise InputError(
            f"A window of {shape[0]}x{shape[1]} does not fit the grid of {grid.shape[0]}x{grid.shape[1]} positions "
            f"along {' and '.join(grid.names)}."
        )
    if absent := [name for name in slide or () if name not in grid.names]:
        raise InputError(f"The window cannot slide along {absent[0]}: the grid runs along {' and '.join(grid.names)}.")
    sliding = [slide is None or name in slide for name in [*grid.names, ""][:2]]
    starts = [range(0, spare[axis] + 1, steps[axis]) if sliding[axis] else [spare[axis] // 2] for axis in (0, 1)]

    members, places = [], []
    for row, first_row in enumerate(starts[0]):
        strip = np.flatnonzero((grid.index[:, 0] >= first_row) & (grid.index[:, 0] < first_row + shape[0]))
        cell = grid.index[strip] @ (grid.shape[1], 1)
        across = grid.index[strip, 1]
        for column, first_column in enumerate(starts[1]):
            inside = (across >= first_column) & (across < first_column + shape[1])
            if len(np.unique(cell[inside])) >= LEAST_FILL * shape.prod():
                members.append(strip[inside].astype(np.int32))
                places.append((row, column))
    if not members:
        raise InputError(
            f"No window of {shape[0]}x{shape[1]} holds {LEAST_FILL:.0%} of its positions, since too many are missing."
        )
    index = np.array(places) - np.min(places, axis=0)
    center_m = np.array([position_m[member].mean(axis=0) for member in members])
    step_m = np.where(index.max(axis=0) > 0, grid.step_m * steps, np.nan)
    return members, WindowLayout(index, center_m, step_m, -(-shape // steps))


def plane_wave_window(grid: Grid, frequency_hz: float, distance_m: float) -> tuple[int, int]:
    """The largest window, square as far as the grid allows, whose Rayleigh distance is within this distance."""
    shapes = np.minimum.outer(np.arange(1, max(grid.shape) + 1), grid.shape)
    diagonals_m = np.linalg.norm((shapes - 1) * np.nan_to_num(grid.step_m), axis=1)
    rows, columns = shapes[[rayleigh_distance_m(each, frequency_hz) <= distance_m for each in diagonals_m]][-1]
    return int(rows), int(columns)

"""Find doubled and missing poses, and put a scan's geometry into words."""

import math
from dataclasses import dataclass

import numpy as np

from acquisition.common.wording import counted
from acquisition.formats.parsing.coordinates import describe_pose, describe_value
from drivers.motion.pose import AXES, LINEAR_AXES, Axis, Pose

_DECIMALS = 7  # of metres and degrees, beyond which two poses are the same
_NEARLY_FULL = 0.8
_OFF_GRID_STEPS = 0.05


@dataclass(frozen=True, eq=False)
class _Steps:
    """The values that one axis takes."""

    axis: Axis
    levels: np.ndarray  # rising, with any that an even spacing lacks filled in
    index: np.ndarray  # (pose,)
    even: bool


def find_doubled(poses: np.ndarray) -> tuple[int, int] | None:
    """The first pose that repeats an earlier one: the index of the earlier, and its own."""
    _, first, same = np.unique(poses.round(_DECIMALS) + 0.0, axis=0, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(first[same] != np.arange(len(poses)))
    return (int(first[same[repeats[0]]]), int(repeats[0])) if len(repeats) else None


def find_gaps(poses: np.ndarray) -> np.ndarray:
    """The poses (gap, 5) that a nearly full grid lacks. A disc, a ring or a hollow cube lacks none."""
    steps = _varying(poses)
    shape = tuple(len(each.levels) for each in steps)
    if not steps or len(poses) < _NEARLY_FULL * math.prod(shape):
        return poses[:0]
    absent = np.ones(shape, dtype=bool)
    absent[tuple(each.index for each in steps)] = False
    indices = np.argwhere(absent)
    symmetric = all(np.array_equal(absent, np.flip(absent, axis)) for axis in range(len(shape)))
    if symmetric and len(shape) > 1 and (len(shape) > 2 or (len(indices) >= 4 and absent[0, 0])):
        return poses[:0]
    gaps = np.tile(poses[0], (len(indices), 1))
    for each, index in zip(steps, indices.T, strict=True):
        gaps[:, AXES.index(each.axis)] = each.levels[index]
    return gaps


def varying_axes(poses: np.ndarray) -> tuple[Axis, ...]:
    return tuple(axis for axis, column in zip(AXES, poses.T, strict=True) if np.ptp(column.round(_DECIMALS)))


def describe_geometry(poses: np.ndarray) -> list[str]:
    """A headline, a line for each axis that moves, and one for the others unless they are at rest."""
    steps = _varying(poses)
    still = [axis for axis, value, rest in zip(AXES, poses[0], Pose(), strict=True) if value != rest]
    still = [axis for axis in still if axis not in varying_axes(poses)]
    throughout = [f"{describe_pose(poses[0], still)} throughout"] if still else []
    if not steps:
        return ["one position", *throughout]
    turning = [each.axis not in LINEAR_AXES for each in steps]
    noun = "pointing" if all(turning) else "pose" if any(turning) else "position"
    counts = [len(np.unique(each.index)) for each in steps]
    on_grid = len(steps) > 1 and math.prod(counts) == len(poses)
    headline = counted(len(poses), noun) + (f" on a grid of {' x '.join(map(str, counts))}" if on_grid else "")
    return [headline, *map(_describe_steps, steps), *throughout]


def _describe_steps(steps: _Steps) -> str:
    low, high = steps.levels[[0, -1]]
    step = describe_value(steps.axis, (high - low) / (len(steps.levels) - 1))
    spacing = f" in steps of {step}" if steps.even else ""
    return f"{steps.axis} from {describe_value(steps.axis, low)} to {describe_value(steps.axis, high)}{spacing}"


def _varying(poses: np.ndarray) -> list[_Steps]:
    return [_steps(axis, poses[:, AXES.index(axis)]) for axis in varying_axes(poses)]


def _steps(axis: Axis, values: np.ndarray) -> _Steps:
    levels, index = np.unique(values.round(_DECIMALS), return_inverse=True)
    intervals = np.diff(levels)
    places = np.concatenate([[0], np.cumsum(np.rint(intervals / intervals.min()))])
    if len(levels) >= _NEARLY_FULL * (places[-1] + 1):
        step = (levels[-1] - levels[0]) / places[-1]
        if np.abs(levels[0] + places * step - levels).max() <= _OFF_GRID_STEPS * step:
            filled = levels[0] + step * np.arange(places[-1] + 1)
            filled[places.astype(int)] = levels
            return _Steps(axis, filled, places.astype(int)[index], True)
    return _Steps(axis, levels, index, False)

"""What an end can observe: nothing, a cone, a ring, a half space or the sphere."""

from dataclasses import dataclass, replace

import numpy as np

from processing.base.errors import InputError
from processing.base.geometry import antenna_axes
from processing.sounding.antennas import Pattern, check_turnable_in_zenith
from processing.sounding.directions import Cones, Directions, HalfSpace, Ring, Sphere
from processing.sounding.end import STILL_DEG, End


@dataclass(frozen=True)
class View:
    """An end as an array, without the jitter that is too small to observe anything with."""

    position_m: np.ndarray  # (position, 3)
    wavenumber: float
    directions: Directions
    pattern: Pattern | None  # None also where no full direction is observed, so that it cannot be taken out
    axes: np.ndarray  # (position, 3, 3), the antenna's frame
    turning: bool  # the pattern meets a wave differently from one position to the next
    phase_center_m: float = 0.0


def view_of(end: End, wavelength_m: float, front: np.ndarray | None, most_dimensions: int = 3) -> View:
    pattern, swings, arm_m = end.pattern, end.swings, end.phase_center_m or 0.0
    if swings[1] and pattern is not None:
        check_turnable_in_zenith(pattern)
    axes = antenna_axes(*end.pointing_deg[: None if swings.any() else 1].T)
    axes = np.broadcast_to(axes, (len(end.position_m), 3, 3))
    turning = bool(swings.any()) and pattern is not None and _pattern_varies(pattern, axes)
    if not turning:  # the phase centres are then the array
        end, arm_m = replace(end, position_m=end.position_m + arm_m * axes[:, 0]), 0.0
    dimensions, principal = end.extent(wavelength_m)
    span, middle_m = principal[3 - min(dimensions, most_dimensions) :], end.position_m.mean(0)
    directions: Directions
    if turning:
        directions = _turned_directions(span, swings, axes, front)
    elif len(span) == 0:
        if swings.any() and pattern is None:
            raise InputError("The antenna only turns, so directions come from its pattern. Give the pattern.")
        directions, pattern = Directions(), None
    elif len(span) == 1:
        directions, pattern = Cones(_positive(span[0])), None
    elif len(span) == 2:
        facing = axes[0, 0] if pattern is not None and _looks_ahead(pattern) else None
        directions = HalfSpace(front_normal(principal[0], front, facing))
    else:
        directions = Sphere()
    flattened_m = middle_m + (end.position_m - middle_m) @ span.T @ span
    return View(flattened_m, 2 * np.pi / wavelength_m, directions, pattern, axes, turning, arm_m)


def _turned_directions(span: np.ndarray, swings: np.ndarray, axes: np.ndarray, front: np.ndarray | None) -> Directions:
    up = np.array([0.0, 0.0, 1.0])
    if len(span) == 0 and not swings[1]:
        return Ring(up, float(axes[:, 0, 2].mean()))
    if len(span) == 0 and not swings[0]:
        return Ring(axes[0, 1] * [1, 1, 0], 0.0)
    level = np.abs(axes[:, 0, 2]).max() < np.radians(STILL_DEG) and np.abs(span @ up).max(initial=0) < 1e-3
    return HalfSpace(front_normal(up, front, None)) if level else Sphere()


def _pattern_varies(pattern: Pattern, axes: np.ndarray) -> bool:
    probes = axes[:: -(-len(axes) // 8), 0]
    amplitude = pattern.amplitude(np.einsum("mij,pj->pmi", axes, probes))
    return bool(np.ptp(amplitude, axis=1).max() > 0.01 * amplitude.max())


def _looks_ahead(pattern: Pattern) -> bool:
    ahead, behind = pattern.amplitude(np.array([[1.0, 0, 0], [-1.0, 0, 0]]))
    return bool(ahead > 2 * behind)


def _positive(axis: np.ndarray) -> np.ndarray:
    return axis * np.sign(axis[np.abs(axis).argmax()]) + 0.0


def front_normal(normal: np.ndarray, front: np.ndarray | None, facing: np.ndarray | None) -> np.ndarray:
    """The side that the user chose, else the one that a directive antenna faces, else the positive one."""
    if front is not None:
        if abs(front @ normal) < 0.01:
            raise InputError("front lies in the array's plane, so it picks neither side. Give a vector out of it.")
        return normal * np.sign(front @ normal)
    if facing is not None and abs(facing @ normal) > 0.01:
        return normal * np.sign(facing @ normal)
    return _positive(normal)

"""From positions and pointings to the kind of array that they form."""

import numpy as np

from processing.antennas import Pattern, check_turnable_in_zenith
from processing.errors import InputError
from processing.geometry import antenna_axes, wrap_deg
from processing.sage.aperture import Aperture
from processing.sage.directions import Cones, Directions, HalfSpace, Ring, Sphere

_FLAT_RAD = 0.1  # an extent with less RMS phase than this is read-back jitter, not aperture
_STILL_DEG = 0.2  # likewise for a change of pointing


def build_aperture(
    offset_m: np.ndarray,
    wavelength_m: float,
    pattern: Pattern | None,
    pointing_deg: np.ndarray,
    phase_center_m: float,
    front: np.ndarray | None,
    most_dimensions: int = 3,
) -> Aperture:
    """The array of positions (position, 3) about their centroid, with pointings (position, 2)."""
    wavenumber = 2 * np.pi / wavelength_m
    swings = np.ptp(wrap_deg(pointing_deg - pointing_deg[0]), axis=0) > _STILL_DEG
    if swings[1] and pattern is not None:
        check_turnable_in_zenith(pattern)
    axes = antenna_axes(*pointing_deg.T) if swings.any() else antenna_axes(*pointing_deg[:1].T)
    axes = np.broadcast_to(axes, (len(offset_m), 3, 3))
    turning = bool(swings.any()) and pattern is not None and _pattern_varies(pattern, axes)
    if not turning:  # the phase centres are then the array
        offset_m, phase_center_m = offset_m + phase_center_m * axes[:, 0], 0.0
    middle_m = offset_m.mean(0)
    variance, vectors = np.linalg.eigh((offset_m - middle_m).T @ (offset_m - middle_m) / len(offset_m))
    span = vectors[:, wavenumber**2 * variance > _FLAT_RAD**2].T[-most_dimensions:]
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
        directions = HalfSpace(_front_normal(vectors[:, 0], front, facing))
    else:
        directions = Sphere()
    flattened_m = middle_m + (offset_m - middle_m) @ span.T @ span
    return Aperture(flattened_m, wavenumber, directions, pattern, axes, turning, phase_center_m)


def _turned_directions(span: np.ndarray, swings: np.ndarray, axes: np.ndarray, front: np.ndarray | None) -> Directions:
    up = np.array([0.0, 0.0, 1.0])
    if len(span) == 0 and not swings[1]:
        return Ring(up, float(axes[:, 0, 2].mean()))
    if len(span) == 0 and not swings[0]:
        return Ring(axes[0, 1] * [1, 1, 0], 0.0)
    level = np.abs(axes[:, 0, 2]).max() < np.radians(_STILL_DEG) and np.abs(span @ up).max(initial=0) < 1e-3
    return HalfSpace(_front_normal(up, front, None)) if level else Sphere()


def _pattern_varies(pattern: Pattern, axes: np.ndarray) -> bool:
    probes = axes[:: -(-len(axes) // 8), 0]
    amplitude = pattern.amplitude(np.einsum("mij,pj->pmi", axes, probes))
    return bool(np.ptp(amplitude, axis=1).max() > 0.01 * amplitude.max())


def _looks_ahead(pattern: Pattern) -> bool:
    ahead, behind = pattern.amplitude(np.array([[1.0, 0, 0], [-1.0, 0, 0]]))
    return bool(ahead > 2 * behind)


def _positive(axis: np.ndarray) -> np.ndarray:
    return axis * np.sign(axis[np.abs(axis).argmax()]) + 0.0


def _front_normal(normal: np.ndarray, front: np.ndarray | None, facing: np.ndarray | None) -> np.ndarray:
    """The side that the user chose, else the one that a directive antenna faces, else the positive one."""
    if front is not None:
        if abs(front @ normal) < 0.01:
            raise InputError("front lies in the array's plane, so it picks neither side. Give a vector out of it.")
        return normal * np.sign(front @ normal)
    if facing is not None and abs(facing @ normal) > 0.01:
        return normal * np.sign(facing @ normal)
    return _positive(normal)

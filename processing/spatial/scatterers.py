"""Place the scatterers of single-bounce paths (Chen et al. 2017, section II-B). All positions are in the room."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from processing.base.geometry import SPEED_OF_LIGHT_M_S, unit_vector
from processing.paths import Paths
from processing.spatial.layout import WindowLayout
from processing.spatial.lives import Life

# How far a point may miss a wall, or its own mirror image, and still count as on it.
MARGIN_M = 0.1

# A measured curvature of the wavefront is believed to three standard errors and this share of itself.
_CURVATURE_SLACK = 0.05
_LEAST_WINDOWS_FOR_PARALLAX = 5

Verdict = Literal["placed", "ambiguous", "not single-bounce"]


@dataclass(frozen=True, eq=False)
class LocatedScatterer:
    """`position_m` (3,) is NaN when no single bounce explains the track, and `mirror_m` unless two do."""

    life: Life
    verdict: Verdict
    position_m: np.ndarray
    mirror_m: np.ndarray
    error_m: float
    """What the standard errors of the path's delay and angles amount to at the scatterer."""


def single_bounce_m(
    delay_s: np.ndarray, direction: np.ndarray, array_m: np.ndarray, far_end_m: np.ndarray
) -> np.ndarray:
    """Points (path, 3) where each direction (path, 3) from the array meets the ellipsoid of its delay (path,).

    NaN for a path that is no longer than the direct one.
    """
    length_m, direct_m = delay_s * SPEED_OF_LIGHT_M_S, far_end_m - array_m
    direct_squared = np.sum(direct_m**2, axis=-1)
    length_m = np.where(length_m > np.sqrt(direct_squared) * (1 + 1e-9), length_m, np.nan)
    range_m = (length_m**2 - direct_squared) / (2 * (length_m - np.sum(direction * direct_m, axis=-1)))
    return array_m + range_m[:, None] * direction


def locate_scatterers(
    paths: Sequence[Paths], lives: list[Life], layout: WindowLayout, far_end_m: np.ndarray, room_m: np.ndarray | None
) -> list[LocatedScatterer]:
    """A scatterer for each of these lives of path tracks whose angles are known. The room (3,) starts at the origin.

    A planar array offers a point on each of its sides. A point is ruled out when it lies outside the room, or when
    the wavefront's curvature is neither that of a source there nor that of a mirror there.
    """

    def joined(name: str) -> np.ndarray:
        return np.concatenate([getattr(seen, name) for seen in paths])

    array_m = np.repeat(layout.center_m, [len(seen) for seen in paths], axis=0)
    arrival = np.array([joined(name) for name in ("delay_s", "azimuth_deg", "zenith_deg")])
    error = np.array([joined(name) for name in ("delay_std_s", "azimuth_std_deg", "zenith_std_deg")])
    sides = [_bounces(arrival, error, array_m, far_end_m, np.eye(3))]
    if layout.normal is not None:
        sides.append(_bounces(arrival, error, array_m, far_end_m, np.eye(3) - 2 * np.outer(*[layout.normal] * 2)))
    direction = unit_vector(arrival[1], arrival[2])
    turns = [unit_vector(*(arrival + one[:, None] * error)[1:]) - direction for one in np.eye(3)[1:]]
    direction_variance = np.sum(layout.observed(np.array(turns)) ** 2, axis=(0, 2))
    distance_m, distance_std_m = joined("distance_m"), joined("distance_std_m")

    scatterers = []
    for life in lives:
        seen = life.sightings[np.isfinite(direction[life.sightings]).all(axis=1)]
        if not len(seen):
            continue
        curvature = _parallax(direction[seen], direction_variance[seen], array_m[seen], layout)
        curvature = curvature or _fitted(distance_m[seen], distance_std_m[seen])
        center_m, length_m = array_m[seen].mean(axis=0), float(arrival[0, seen].mean()) * SPEED_OF_LIGHT_M_S
        candidates = [np.median(side[seen], axis=0) for side in sides]
        possible = [point for point in candidates if _possible(point, center_m, length_m, curvature, room_m)]
        scatterers.append(_judge(life, possible))
    return scatterers


def _bounces(
    arrival: np.ndarray, error: np.ndarray, array_m: np.ndarray, far_end_m: np.ndarray, mirror: np.ndarray
) -> np.ndarray:
    """Rows (sighting, 4) of x, y, z and error, from delays, azimuths and zeniths (3, sighting) and their errors."""

    def bounce(values: np.ndarray) -> np.ndarray:
        return single_bounce_m(values[0], unit_vector(values[1], values[2]) @ mirror, array_m, far_end_m)

    point_m = bounce(arrival)
    moved_m = np.array([bounce(arrival + one[:, None] * error) - point_m for one in np.eye(3)])
    return np.column_stack([point_m, np.sqrt(np.sum(moved_m**2, axis=(0, 2)))])


def _parallax(
    direction: np.ndarray, stated_variance: np.ndarray, array_m: np.ndarray, layout: WindowLayout
) -> tuple[float, float] | None:
    """1 / range and its standard error, from how the direction (window, 3) turns as the window moves."""
    if len(direction) < _LEAST_WINDOWS_FOR_PARALLAX:
        return None
    # Overlapping windows share their noise, which leaves few independent errors to estimate it from.
    overlap = float(np.prod(layout.size_steps[layout.sliding_axes]))
    stated = bool((stated_variance > 0).all())
    if len(direction) < 2 * overlap and not stated:
        return None
    weight = 1 / stated_variance if stated else np.ones(len(direction))
    mean, moved_m = np.average(direction, 0, weight), array_m - np.average(array_m, 0, weight)
    across_m = layout.observed(moved_m - np.outer(moved_m @ mean, mean)) * np.sqrt(weight)[:, None]
    turned = layout.observed(direction - mean) * np.sqrt(weight)[:, None]
    baseline = float(np.sum(across_m**2))
    if baseline < 1e-12 * weight.max():
        return None
    curvature = -float(np.sum(turned * across_m)) / baseline
    variance = float(np.sum((turned + curvature * across_m) ** 2)) / max(len(direction) - overlap, 1.0)
    return curvature, math.sqrt(max(variance, float(stated)) * overlap / baseline)


def _fitted(distance_m: np.ndarray, distance_std_m: np.ndarray) -> tuple[float, float] | None:
    """1 / range and its standard error, where the estimator fitted spherical waves."""
    known = np.isfinite(distance_m) & np.isfinite(distance_std_m)
    if not known.any():
        return None
    return float(np.median(1 / distance_m[known])), float(np.median(distance_std_m[known] / distance_m[known] ** 2))


def _possible(
    candidate: np.ndarray,
    center_m: np.ndarray,
    length_m: float,
    curvature: tuple[float, float] | None,
    room_m: np.ndarray | None,
) -> bool:
    point_m = candidate[:3]
    if np.isnan(point_m).any():
        return False
    margin_m = MARGIN_M + 2 * np.nan_to_num(candidate[3])
    depth_m = 0.0 if room_m is None else float(np.minimum(point_m, room_m - point_m).min())
    if depth_m < -margin_m:
        return False
    if curvature is None:
        return True
    measured, error = curvature
    tolerance = 3 * error + _CURVATURE_SLACK * abs(measured)
    from_point = abs(measured - 1 / math.dist(point_m, center_m)) <= tolerance
    # A flat reflector passes on the far end's wavefront. Of those, only the room's own surfaces are known to exist.
    from_mirror = abs(measured - 1 / length_m) <= tolerance and depth_m <= margin_m
    return bool(from_point or from_mirror)


def _judge(life: Life, possible: list[np.ndarray]) -> LocatedScatterer:
    nowhere = np.full(3, np.nan)
    if not possible:
        return LocatedScatterer(life, "not single-bounce", nowhere, nowhere, math.nan)
    first, last = possible[0], possible[-1]
    if math.dist(first[:3], last[:3]) <= MARGIN_M:
        return LocatedScatterer(life, "placed", (first[:3] + last[:3]) / 2, nowhere, float(first[3]))
    return LocatedScatterer(life, "ambiguous", first[:3], last[:3], float(first[3]))

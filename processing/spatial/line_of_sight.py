"""The line of sight in each window, and how fast its angles drift across the array (Huang et al. 2017, IV-B)."""

from dataclasses import replace

import numpy as np

from processing.base.geometry import SPEED_OF_LIGHT_M_S, angles_deg, unit_vector, wrap_deg
from processing.paths import Paths
from processing.spatial.layout import WindowLayout

# Room coordinates come from a tape measure, and antennas add some delay of their own.
LENGTH_TOLERANCE_M = 0.3
ANGLE_TOLERANCE_DEG = 10.0


def predict_line_of_sight(
    layout: WindowLayout, far_end_m: np.ndarray, line_axis: np.ndarray | None = None, front: np.ndarray | None = None
) -> Paths:
    """The direct path in each window, of unit gain, folded to the array's front side as the estimator folds it.

    Unit vectors (window, 3) replace the layout's `line_axis` and `normal`, for an array that turns between windows.
    """
    line_axis = layout.line_axis if line_axis is None else line_axis
    front = layout.normal if front is None else front
    ray_m = far_end_m - layout.center_m
    if front is not None:
        ray_m = ray_m - 2 * np.minimum(np.vecdot(ray_m, front), 0.0)[:, None] * front
    distance_m = np.linalg.norm(ray_m, axis=1)
    paths = Paths(distance_m / SPEED_OF_LIGHT_M_S, *angles_deg(ray_m), np.ones(len(ray_m), complex), distance_m)
    if line_axis is None:
        return paths
    across_m = np.linalg.norm(np.cross(ray_m, line_axis), axis=1)
    return replace(paths, cone_deg=np.degrees(np.arctan2(across_m, np.vecdot(ray_m, line_axis))))


def find_line_of_sight(paths: Paths, ray_m: np.ndarray, layout: WindowLayout, bandwidth_hz: float) -> int | None:
    """The strongest path that arrives when and whence a wave along this ray (3,) to the far end would."""
    length_m = float(np.linalg.norm(ray_m))
    if length_m == 0:
        return None
    late_m = np.abs(paths.delay_s * SPEED_OF_LIGHT_M_S - length_m)
    if np.isfinite(paths.line_axis).all():
        turned = np.abs(np.cos(np.radians(paths.cone_deg)) - ray_m @ paths.line_axis / length_m)
    else:
        # An angle that was not measured cannot speak against a path.
        measured = np.array([paths.azimuth_deg, paths.zenith_deg])
        filled = np.where(np.isfinite(measured), measured, np.array(angles_deg(ray_m))[:, None])
        turned = np.linalg.norm(layout.observed(unit_vector(*filled) - ray_m / length_m), axis=1)
    on_time = late_m < LENGTH_TOLERANCE_M + SPEED_OF_LIGHT_M_S / bandwidth_hz / 2
    unsure_deg = np.nanmax([paths.azimuth_std_deg, paths.zenith_std_deg, paths.cone_std_deg, 0 * late_m], axis=0)
    matches = np.flatnonzero(on_time & (turned < np.radians(ANGLE_TOLERANCE_DEG + np.minimum(3 * unsure_deg, 20))))
    return int(matches[np.argmax(np.abs(paths.gain[matches]))]) if len(matches) else None


def drift_deg_per_m(angle_deg: np.ndarray, layout: WindowLayout) -> np.ndarray:
    """Slopes (2,) of the least-squares plane through angles (window,). NaN along an axis with no two known angles."""
    slopes = np.full(2, np.nan)
    known = np.isfinite(angle_deg)
    axes = [axis for axis in layout.sliding_axes if len(np.unique(layout.index[known, axis])) > 1]
    if axes:
        along_m = (layout.index[known] * layout.step_m)[:, axes]
        turned_deg = wrap_deg(angle_deg[known] - angle_deg[known][known.sum() // 2])
        solution, _, rank, _ = np.linalg.lstsq(along_m - along_m.mean(axis=0), turned_deg)
        if rank == len(axes):
            slopes[axes] = solution
    return slopes

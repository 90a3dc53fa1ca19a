"""The multipath component distance (MCD) of Czink et al. 2006, as coordinates in which it is Euclidean."""

import numpy as np

from processing.base.geometry import unit_vector
from processing.paths import Paths

# With this weight, the whole range of evenly spread delays counts about as much as opposite directions do.
DELAY_WEIGHT = 3.0


def comparable_directions(paths: Paths) -> np.ndarray:
    """Unit vectors (path, 3) that differ by what the array can see of two paths' directions.

    They are the true directions when both angles are known. For a line array, the part along its axis is true.
    """
    if np.isfinite(paths.line_axis).all():
        across = np.cross(paths.line_axis, np.eye(3)[np.argmin(np.abs(paths.line_axis))])
        cone = np.radians(np.nan_to_num(paths.cone_deg, nan=90.0))[:, None]
        return np.cos(cone) * paths.line_axis + np.sin(cone) * across / np.linalg.norm(across)
    azimuth_deg, zenith_deg = paths.azimuth_deg, paths.zenith_deg
    return unit_vector(np.where(np.isnan(azimuth_deg), 0, azimuth_deg), np.where(np.isnan(zenith_deg), 90, zenith_deg))


def mcd_coordinates(paths: Paths, delay_weight: float = DELAY_WEIGHT) -> np.ndarray:
    """Points (path, 4), centred on zero, whose distances are the MCD. Needs a path."""
    extent_s = np.ptp(paths.delay_s)
    scale = delay_weight * np.std(paths.delay_s) / extent_s**2 if extent_s > 0 else 0.0
    points = np.column_stack([comparable_directions(paths) / 2, scale * paths.delay_s])
    return points - points.mean(axis=0)

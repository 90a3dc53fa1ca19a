"""Azimuths from a line array, for a user who knows that the paths arrive level and from one side."""

from dataclasses import replace

import numpy as np

from processing.errors import InputError
from processing.geometry import angles_deg
from processing.paths import Paths

_LEVEL = 0.02  # sine of the largest tilt


def level_arrivals(paths: Paths, front: np.ndarray) -> Paths:
    """The paths with the azimuth at which each cone meets the horizon on this side (3,), if they have cones."""
    axis = paths.line_axis
    if not np.isfinite(axis).all():
        return paths
    across = np.cross([0.0, 0.0, 1.0], axis)
    if abs(axis[2]) > _LEVEL or abs(across @ front) < 0.1:
        raise InputError("For a line array, `front` needs a level line, and a level side of it. Leave `front` out.")
    cone = np.radians(paths.cone_deg)[:, None]
    azimuth_deg, _ = angles_deg(np.cos(cone) * axis + np.sin(cone) * across * np.sign(across @ front))
    assumed = "Azimuths assume that every path arrives level, and from the side given as `front`."
    return replace(
        paths, azimuth_deg=azimuth_deg, azimuth_std_deg=paths.cone_std_deg, ambiguity=f"{paths.ambiguity} {assumed}"
    )

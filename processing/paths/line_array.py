"""The angles of a line array: which end its cones count from, and azimuths for paths that are known to be level."""

from dataclasses import replace

import numpy as np

from processing.base.errors import InputError
from processing.base.geometry import angles_deg
from processing.paths.listed import Paths
from processing.sounding.directions import Cones

_LEVEL = 0.02  # sine of the largest tilt


def counted_along(paths: Paths, axes: np.ndarray) -> Paths:
    """The paths of a line that turns, with cones counted from the end that is positive along its own axes (3, 3)."""
    own = axes @ paths.line_axis
    if not np.isfinite(own).all():
        return paths
    sign = np.sign(own[np.abs(own).argmax()])
    said = f"{Cones(sign * own).ambiguity} The axis is named as at azimuth 0, and turns with the array."
    diffuse = paths.diffuse
    return replace(
        paths,
        line_axis=sign * paths.line_axis,
        cone_deg=paths.cone_deg if sign > 0 else 180 - paths.cone_deg,
        diffuse=diffuse if sign > 0 else replace(diffuse, cone_deg=180 - diffuse.cone_deg),
        ambiguity=paths.ambiguity.replace(Cones(paths.line_axis).ambiguity, said),
    )


def level_side(axis: np.ndarray, front: np.ndarray) -> np.ndarray:
    """The level unit vector (3,) across a line (3,), on this side (3,) of it."""
    across = np.cross([0.0, 0.0, 1.0], axis)
    if abs(axis[2]) > _LEVEL or abs(across @ front) < 0.1:
        raise InputError(
            "For a line array, `front` needs a level line, and a level side of it. Name such a side, or leave "
            "`front` out. An array of several antennas turns its `front` with it: name the side at azimuth 0."
        )
    return across * np.sign(across @ front)


def level_arrivals(paths: Paths, front: np.ndarray) -> Paths:
    """The paths with the azimuth at which each cone meets the horizon on this side (3,), if they have cones."""
    axis = paths.line_axis
    if not np.isfinite(axis).all():
        return paths
    side = level_side(axis, front)

    def azimuth_deg(cone_deg: np.ndarray) -> np.ndarray:
        cone = np.radians(cone_deg)[:, None]
        return angles_deg(np.cos(cone) * axis + np.sin(cone) * side)[0]

    assumed = "Azimuths assume that every path arrives level, and from the side given as `front`."
    return replace(
        paths,
        azimuth_deg=azimuth_deg(paths.cone_deg),
        azimuth_std_deg=paths.cone_std_deg,
        diffuse=replace(paths.diffuse, azimuth_deg=azimuth_deg(paths.diffuse.cone_deg)),
        ambiguity=f"{paths.ambiguity} {assumed}",
    )

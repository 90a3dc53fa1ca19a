"""Directions, angles and apertures. Azimuth runs from +x towards +y in [-180, 180); zenith from +z in [0, 180]."""

import numpy as np
from numpy.typing import ArrayLike

SPEED_OF_LIGHT_M_S = 299_792_458.0

# An antenna that no axis turns looks along +x, upright.
DEFAULT_POINTING_DEG = (0.0, 90.0)


def wrap_deg(angle_deg: ArrayLike) -> np.ndarray:
    """The same angle in [-180, 180)."""
    wrapped = (np.asarray(angle_deg, dtype=float) + 180.0) % 360.0 - 180.0
    return np.where(wrapped >= 180.0, -180.0, wrapped)  # the remainder of a tiny negative number rounds up to 360


def unit_vector(azimuth_deg: ArrayLike, zenith_deg: ArrayLike) -> np.ndarray:
    """Unit vectors (..., 3) for the given angles."""
    azimuth, zenith = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(zenith_deg))
    return np.stack([np.cos(azimuth) * np.sin(zenith), np.sin(azimuth) * np.sin(zenith), np.cos(zenith)], axis=-1)


def angles_deg(vector: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Azimuth and zenith of vectors (..., 3) of any length."""
    x, y, z = np.moveaxis(np.asarray(vector, dtype=float), -1, 0)
    return wrap_deg(np.degrees(np.arctan2(y, x))), np.degrees(np.arctan2(np.hypot(x, y), z))


def antenna_axes(azimuth_deg: ArrayLike, zenith_deg: ArrayLike) -> np.ndarray:
    """Rows (..., 3, 3): boresight, left and up of an antenna that points this way without roll.

    `axes @ direction` turns a direction in the room into the antenna's own frame.
    """
    azimuth, zenith = np.broadcast_arrays(np.asarray(azimuth_deg, dtype=float), np.asarray(zenith_deg, dtype=float))
    rows = [unit_vector(azimuth, zenith), unit_vector(azimuth + 90.0, 90.0), unit_vector(azimuth, zenith - 90.0)]
    return np.stack(rows, axis=-2)


def box_center_m(position_m: np.ndarray) -> np.ndarray:
    """The middle (3,) of the box around positions (position, 3)."""
    return (position_m.min(axis=0) + position_m.max(axis=0)) / 2


def aperture_m(position_m: np.ndarray) -> float:
    """Diagonal of the box around positions (position, 3)."""
    return float(np.linalg.norm(np.ptp(position_m, axis=0)))


def rayleigh_distance_m(diagonal_m: float, frequency_hz: float) -> float:
    """2 D^2 / wavelength: nearer than this, a wavefront is not plane across the aperture."""
    return 2.0 * diagonal_m**2 * frequency_hz / SPEED_OF_LIGHT_M_S

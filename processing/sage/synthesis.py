"""From paths back to sweeps."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from processing.base.errors import InputError
from processing.base.geometry import SPEED_OF_LIGHT_M_S, antenna_axes, unit_vector
from processing.paths import Paths
from processing.sage.model.aperture import Aperture
from processing.sage.model.delay import DelayGrid
from processing.sounding.antennas import Pattern
from processing.sounding.checks import checked_pointing, checked_positions, even_band, numbers
from processing.sounding.directions import Sphere

_CHUNK = 500_000  # paths x positions worked on at once


def direction_of(paths: Paths, pointing_deg: np.ndarray) -> np.ndarray:
    """Vectors (path, 3) that hold what is known of each direction; an angle that is not known is the antenna's own."""
    if np.isfinite(paths.line_axis).all():
        return np.outer(np.cos(np.radians(paths.cone_deg)), paths.line_axis)
    angles = np.stack([paths.azimuth_deg, paths.zenith_deg], axis=1).astype(float)
    known = np.isfinite(angles)
    return unit_vector(*np.where(known, angles, pointing_deg).T) * known.any(axis=1)[:, None]


def curvature_of(paths: Paths) -> np.ndarray:
    distance_m = np.asarray(paths.distance_m, dtype=float)
    return 1 / np.where(distance_m > 0, distance_m, np.inf)


def reconstruct(
    paths: Paths,
    frequency_hz: ArrayLike,
    position_m: ArrayLike | None,
    pattern: Pattern | None = None,
    pointing_deg: ArrayLike | None = None,
) -> np.ndarray:
    """The CTF (position, frequency) that the paths make, without noise or diffuse tail.

    Positions (position, 3) have the origin that they had in `estimate`, and may be any subset or new ones. Give the
    pattern and pointing that `estimate` had.
    """
    frequency = numbers(frequency_hz, "frequency_hz").astype(float)
    if frequency.ndim != 1 or not len(frequency) or frequency.min() <= 0:
        raise InputError("frequency_hz must be a list of positive frequencies in hertz.")
    sweeps = len(np.atleast_2d(pointing_deg)) if position_m is None and pointing_deg is not None else None
    position = checked_positions(position_m, sweeps)
    pointing = checked_pointing(pointing_deg, len(position))
    ctf = np.zeros((len(position), len(frequency)), complex)
    if not len(paths) or not len(position):
        return ctf
    if position_m is not None:
        position -= paths.centroid_m if np.isfinite(paths.centroid_m).all() else position.mean(0)
    center_hz = paths.center_hz if np.isfinite(paths.center_hz) else (frequency.min() + frequency.max()) / 2
    direction, curvature = direction_of(paths, pointing[0]), curvature_of(paths)
    if not np.isfinite(paths.azimuth_deg).any() and (np.isfinite(paths.line_axis).all() or not direction.any()):
        pattern = None  # without a direction it could not be removed, so the gains still include it

    order = np.argsort(frequency)
    band = even_band(frequency[order])
    middle_hz = band.center_hz if band else center_hz
    wavenumber = 2 * np.pi * (center_hz if paths.narrowband else middle_hz) / SPEED_OF_LIGHT_M_S
    whole = Aperture(position, wavenumber, Sphere(), pattern, antenna_axes(*pointing.T), True, paths.phase_center_m)
    delay_s = np.asarray(paths.delay_s, dtype=float)
    gain = paths.gain * np.exp(-2j * np.pi * (middle_hz - center_hz) * delay_s)
    scale = np.abs(gain).max() or 1.0
    for rows in np.array_split(np.arange(len(position)), min(len(position), -(-len(paths) * len(position) // _CHUNK))):
        response = whole.part(rows).respond(direction, curvature)
        weight = response.weight * (gain / scale * response.norm).astype(np.complex64)[:, None]
        arrival_s = delay_s[:, None] + response.length_m * (not paths.narrowband) / SPEED_OF_LIGHT_M_S
        if band:
            flat = np.full(band.points, np.sqrt(band.points))
            ctf[rows[:, None], order] = DelayGrid(band.points).synthesize(weight, arrival_s / band.cell_s, flat)
        else:
            for column, offset_hz in enumerate(frequency - middle_hz):
                ctf[rows, column] = (weight * np.exp(-2j * np.pi * offset_hz * arrival_s)).sum(0)
    ctf *= scale * replace(paths, center_hz=center_hz).shared_gain(frequency)
    return ctf

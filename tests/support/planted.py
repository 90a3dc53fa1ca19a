"""Paths with a known structure, for the tests of statistics, clusters and the analyses across the array."""

import numpy as np

from processing.base.geometry import SPEED_OF_LIGHT_M_S, angles_deg, unit_vector, wrap_deg
from processing.paths import Paths
from processing.spatial.layout import WindowLayout


def make_paths(delay_ns, azimuth_deg=0.0, zenith_deg=90.0, power_db=0.0):
    delay_ns, azimuth_deg, zenith_deg, power_db = np.broadcast_arrays(
        np.asarray(delay_ns, float), azimuth_deg, zenith_deg, power_db
    )
    gain = 10 ** (power_db / 20) + 0j
    return Paths(delay_ns * 1e-9, azimuth_deg * 1.0, zenith_deg * 1.0, gain, np.full(len(gain), np.inf))


def planted_clusters(seed, count, sizes=(6, 20)):
    """Paths and their true labels. Centres are 45 degrees or 25 ns apart, and the first lies on the azimuth cut."""
    rng = np.random.default_rng(seed)
    centres = [(20.0, 180.0, 90.0)]
    while len(centres) < count:
        new = (rng.uniform(10, 100), rng.uniform(-180, 180), rng.uniform(50, 130))
        if all(abs(new[0] - old[0]) > 25 or unit_vector(*new[1:]) @ unit_vector(*old[1:]) < 0.7 for old in centres):
            centres.append(new)
    labels = np.repeat(np.arange(count), rng.integers(*sizes, count))
    delay_ns, azimuth_deg, zenith_deg = (np.array(centres)[labels] + rng.normal(size=(len(labels), 3)) * [1, 3, 2]).T
    power_db = rng.uniform(-20, 0, count)[labels] + rng.normal(0, 4, len(labels))
    return make_paths(delay_ns, wrap_deg(azimuth_deg), zenith_deg, power_db), labels


def plane_waves(paths, frequency_hz, position_m):
    """CTF (position, frequency) of plane waves."""
    offset_m = position_m - position_m.mean(axis=0)
    lead_s = offset_m @ unit_vector(paths.azimuth_deg, paths.zenith_deg).T / SPEED_OF_LIGHT_M_S
    cycles = np.outer(frequency_hz - frequency_hz.mean(), paths.delay_s) - frequency_hz[:, None] * lead_s[:, None]
    return np.exp(-2j * np.pi * cycles) @ paths.gain


def seen_from(array_m, far_end_m, points_m, power_db, front=None):
    """The paths at one place by way of each point, exactly. A point at the far end gives the line of sight."""
    ray_m = np.asarray(points_m, float) - array_m
    length_m = np.linalg.norm(ray_m, axis=1) + np.linalg.norm(np.subtract(points_m, far_end_m), axis=1)
    if front is not None:
        ray_m -= 2 * np.minimum(ray_m @ front, 0)[:, None] * front
    return make_paths(length_m / SPEED_OF_LIGHT_M_S * 1e9, *angles_deg(ray_m), power_db)


def grid_m(shape, step_m, axes=(0, 1)):
    """Positions (position, 3) of a rectangular grid centred on zero, the last axis running fastest."""
    position_m = np.zeros((shape[0] * shape[1], 3))
    position_m[:, axes] = np.indices(shape).reshape(2, -1).T * step_m
    return position_m - position_m.mean(axis=0)


def window_layout(shape, step_m, center_m, size_steps=(1, 1), axes=(0, 1), planar=True):
    """Windows on a full grid around a point in the room."""
    index = np.indices(shape).reshape(2, -1).T
    steps_m = np.where(np.array(shape) > 1, step_m, np.nan)
    normal = np.eye(3)[3 - sum(axes)] if planar else None
    return WindowLayout(index, grid_m(shape, step_m, axes) + center_m, steps_m, np.array(size_steps), normal)

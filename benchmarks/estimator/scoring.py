"""Estimated paths against a scene's true ones."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.yardstick.scenes import C, Scene, score, unit
from processing.paths import Paths
from processing.sage import estimate
from processing.statistics.spreads import path_statistics


def paths_of(scene: Scene, *arguments, **options) -> Paths:
    return estimate(scene.ctf, scene.freq, scene.pos, *arguments, **options)


def direction_of(paths: Paths) -> np.ndarray:
    return unit(np.radians(paths.azimuth_deg), np.radians(paths.zenith_deg))


def scored(scene: Scene, paths: Paths) -> dict[str, float]:
    return score(scene, paths.delay_s, direction_of(paths), paths.gain)


def paired(scene: Scene, paths: Paths) -> tuple[np.ndarray, Paths]:
    """Indices of true paths, and the estimate that is nearest to each."""
    cells = np.abs(scene.delay[:, None] - paths.delay_s) * np.ptp(scene.freq)
    apart = np.linalg.norm(scene.direction[:, None] - direction_of(paths), axis=-1)
    true, found = linear_sum_assignment(np.minimum(np.hypot(cells, 5 * np.nan_to_num(apart)), 1))
    return true, paths.select(found)


def errors(scene: Scene, paths: Paths) -> dict[str, np.ndarray]:
    """The error (pair,) of each quantity, in seconds, degrees and dB. `angle` is the whole error of direction."""
    true, found = paired(scene, paths)
    x, y, z = scene.direction[true].T
    gain = scene.gain[true] * np.exp(-2j * np.pi * scene.freq.mean() * scene.delay[true])
    chord = np.linalg.norm(direction_of(found) - scene.direction[true], axis=1)
    return {
        "delay": found.delay_s - scene.delay[true],
        "azimuth": (found.azimuth_deg - np.degrees(np.arctan2(y, x)) + 180) % 360 - 180,
        "zenith": found.zenith_deg - np.degrees(np.arccos(z)),
        "angle": np.degrees(2 * np.arcsin(chord / 2)),
        "power": 20 * np.log10(np.abs(found.gain / gain)),
        "phase": np.angle(found.gain / gain, deg=True),
    }


def standard_scores(scene: Scene, paths: Paths) -> np.ndarray:
    """(4, pair): errors of delay, azimuth, zenith and power, over the stated standard errors."""
    error, found = errors(scene, paths), paired(scene, paths)[1]
    stated = [found.delay_std_s, found.azimuth_std_deg, found.zenith_std_deg, found.power_std_db]
    return np.array([error[name] for name in ("delay", "azimuth", "zenith", "power")]) / stated


def spreads(delay_s: np.ndarray, direction: np.ndarray, gain: np.ndarray, range_db: float = 40) -> np.ndarray:
    """Delay spread in seconds and circular azimuth spread in radians. A direction of zero stands for all sides."""
    power = np.abs(gain) ** 2
    power = power * (power >= 10 ** (-range_db / 10) * power.max())
    power /= power.sum()
    resultant = abs(power @ (np.exp(1j * np.arctan2(direction[:, 1], direction[:, 0])) * direction.any(1)))
    return np.sqrt([power @ (delay_s - power @ delay_s) ** 2, -2 * np.log(resultant)])


def reported_spreads(paths: Paths) -> np.ndarray:
    """The same two, as the product reports them."""
    statistics = path_statistics(paths)
    return np.array([statistics.delay_spread_s, np.radians(statistics.azimuth_spread_deg)])


def distance_errors(scene: Scene, paths: Paths, within_db: float = 20) -> np.ndarray:
    """Relative errors of the distances of the strong paths of a spherical scene."""
    true, found = paired(scene, paths)
    strong = np.abs(scene.gain[true]) >= np.abs(scene.gain).max() * 10 ** (-within_db / 20)
    return np.abs(found.distance_m / scene.distance[true] - 1)[strong]


def seen_from(scene: Scene, rows: np.ndarray) -> Scene:
    """A spherical scene at some of its positions, with the truth moved to their centroid."""
    source = scene.distance[:, None] * scene.direction - scene.pos[rows].mean(0)
    distance = np.linalg.norm(source, axis=1)
    delay, gain = scene.delay + (distance - scene.distance) / C, scene.gain * scene.distance / distance
    direction = source / distance[:, None]
    return Scene(scene.freq, scene.pos[rows], scene.ctf[rows], delay, direction, gain, scene.noise_var, distance)

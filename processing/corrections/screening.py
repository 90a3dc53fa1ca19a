"""Find the sweeps of a translated antenna that something spoilt, from the levels of all of them.

A fade or a shadow belongs to a place: it sets in gradually, and the next row sees it too. A disturbance belongs to a
time, so the level steps between its sweeps and the adjacent ones that were measured before or after it.
"""

import numpy as np

from processing.corrections.noise import peak_over_noise_db
from processing.statistics.profiles import taper

# Noise alone lifts the highest of even 100,000 delays this far above its mean in under 1% of sweeps.
NOISE_PEAK_DB = 12.5
_CLEARLY_ABOVE_NOISE_DB = NOISE_PEAK_DB + 7.0

_NEIGHBOURS = 49
_ADJACENT = 4
_SURROUNDING = 16
_FEWEST_TO_COMPARE = 9
_LEAST_OUTLIER_DB = 3.0
_OUTLIER_SIGMAS = 6.0
_SIGMA_PER_MEDIAN_DEVIATION = 1.4826
_SHARPNESS = 1.5  # a still field steps no further than this many times its largest step nearby
_CLIFF_DB = 25.0  # no fade falls this far into the noise in one step


def sweep_levels_db(ctf: np.ndarray) -> np.ndarray:
    """(sweep, 3) of CTFs (sweep, element, frequency): whole power, strongest delay's power, and that over noise."""
    points = ctf.shape[-1]
    profile = np.abs(np.fft.ifft(ctf * taper("hann", points).astype(np.float32), 2 * points)) ** 2
    powers = [np.mean(np.abs(ctf) ** 2, axis=(1, 2)), profile.mean(axis=1).max(axis=-1)]
    powers_db = 10 * np.log10(np.maximum(np.array(powers, dtype=float), np.finfo(float).tiny))
    return np.column_stack([*powers_db, peak_over_noise_db(ctf).max(axis=-1)])


def screen_sweeps(levels_db: np.ndarray, position_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which sweeps (sweep,) are at the noise floor, and which of the others are unlike their neighbours."""
    silent = at_noise_floor(levels_db, position_m)
    odd = np.zeros_like(silent)
    odd[~silent] = unlike_neighbours(levels_db[~silent], position_m[~silent])
    return silent, odd


def at_noise_floor(levels_db: np.ndarray, position_m: np.ndarray | None = None) -> np.ndarray:
    """(sweep,): those that hold only noise, where the signal did not fade away but broke off.

    If all are weak, none is singled out: the array's gain may still lift paths out of the noise.
    Without positions, the sweeps are taken to lie along a line.
    """
    over_noise_db = levels_db[:, 2]
    silent = (over_noise_db < NOISE_PEAK_DB) & (np.quantile(over_noise_db, 0.98) > _CLEARLY_ABOVE_NOISE_DB)
    where = np.arange(len(levels_db))[:, None] if position_m is None else position_m
    return _abrupt(silent, levels_db[:, 1], where, _CLIFF_DB)


def unlike_neighbours(levels_db: np.ndarray, position_m: np.ndarray) -> np.ndarray:
    """(sweep,): those whose level departs abruptly from that of the nearest positions, by far more than the fading.

    Sweeps are in the order of measuring. A disturbance lasts, so next to a flagged one, half the departure is enough.
    """
    from scipy.ndimage import binary_propagation

    odd = np.zeros(len(position_m), dtype=bool)
    if len(position_m) < _FEWEST_TO_COMPARE:
        return odd
    nearest = _nearest(position_m, position_m, _NEIGHBOURS)
    # Unresolved echoes can add up to a peak above the direct path, so only a fall of the peak counts.
    for level_db, counted in ((levels_db[:, 0], np.abs), (levels_db[:, 1], np.negative)):
        departure_db = level_db - np.median(level_db[nearest], axis=1)
        fading_db = _SIGMA_PER_MEDIAN_DEVIATION * np.median(np.abs(departure_db))
        excess = counted(departure_db) / max(_LEAST_OUTLIER_DB, _OUTLIER_SIGMAS * fading_db)
        odd |= _abrupt(binary_propagation(excess > 1, mask=excess > 0.5), level_db, position_m)
    return odd


def _abrupt(suspect: np.ndarray, level_db: np.ndarray, position_m: np.ndarray, cliff_db: float = np.inf) -> np.ndarray:
    """Those runs of suspects (sweep,) whose edge is mostly steeper than the field around them, or than `cliff_db`."""
    from scipy.ndimage import label

    if suspect.all() or not suspect.any():
        return np.zeros_like(suspect)
    adjacent = _nearest(position_m, position_m, 1 + _ADJACENT)
    apart_m = np.linalg.norm(position_m[adjacent] - position_m[:, None], axis=-1)
    beside = apart_m <= 1.2 * apart_m[:, 1:2]  # not diagonally, nor two steps away
    # In amplitude, since in dB the null of an ordinary fade is as steep as you like.
    amplitude = 10 ** ((level_db - level_db.max()) / 20)
    step = np.abs(amplitude[adjacent] - amplitude[:, None])
    roughness = np.max(step * (beside & ~suspect[adjacent]), axis=1)[~suspect]
    around = roughness[_nearest(position_m[~suspect], position_m, _SURROUNDING)].max(axis=1)
    sharp = (step > _SHARPNESS * around[:, None]) | (level_db[adjacent] - level_db[:, None] > cliff_db)
    run, _ = label(suspect)
    edge = beside & (run[adjacent] != run[:, None])
    sharp_edges, edges = (np.bincount(run, each.sum(axis=1))[run] for each in (edge & sharp, edge))
    return suspect & ((2 * sharp_edges > edges) | (edges == 0))


def _nearest(among_m: np.ndarray, to_m: np.ndarray, count: int) -> np.ndarray:
    from scipy.spatial import KDTree

    return KDTree(among_m).query(to_m, np.arange(min(count, len(among_m))) + 1)[1]

"""Find the sweeps of a translated antenna that something spoilt, from the levels of all of them."""

import numpy as np

from processing.noise import peak_over_noise_db
from processing.statistics.profiles import taper

# Noise alone lifts the highest of even 100,000 delays this far above its mean in under 1% of sweeps.
NOISE_PEAK_DB = 12.5
_CLEARLY_ABOVE_NOISE_DB = NOISE_PEAK_DB + 7.0

_NEIGHBOURS = 49
_FEWEST_TO_COMPARE = 9
_LEAST_OUTLIER_DB = 3.0
_OUTLIER_SIGMAS = 6.0
_SIGMA_PER_MEDIAN_DEVIATION = 1.4826
_POSITIONS_AT_ONCE = 1000


def sweep_levels_db(ctf: np.ndarray) -> np.ndarray:
    """(sweep, 3) of CTFs (sweep, element, frequency): whole power, strongest delay's power, and that over noise."""
    points = ctf.shape[-1]
    profile = np.abs(np.fft.ifft(ctf * taper("hann", points).astype(np.float32), 2 * points)) ** 2
    powers = [np.mean(np.abs(ctf) ** 2, axis=(1, 2)), profile.mean(axis=1).max(axis=-1)]
    powers_db = 10 * np.log10(np.maximum(np.array(powers, dtype=float), np.finfo(float).tiny))
    return np.column_stack([*powers_db, peak_over_noise_db(ctf).max(axis=-1)])


def at_noise_floor(levels_db: np.ndarray) -> np.ndarray:
    """(sweep,): those that hold only noise, in a scan where others hold a clear signal.

    If all are weak, none is singled out: the array's gain may still lift paths out of the noise.
    """
    over_noise_db = levels_db[:, 2]
    return (over_noise_db < NOISE_PEAK_DB) & (np.quantile(over_noise_db, 0.98) > _CLEARLY_ABOVE_NOISE_DB)


def unlike_neighbours(levels_db: np.ndarray, position_m: np.ndarray) -> np.ndarray:
    """(sweep,): those whose power departs from that of the nearest positions by far more than the scan's fading.

    Sweeps are in the order of measuring. A disturbance lasts, so next to a flagged one, half the departure is enough.
    """
    from scipy.ndimage import binary_propagation
    from scipy.spatial import KDTree

    if len(position_m) < _FEWEST_TO_COMPARE:
        return np.zeros(len(position_m), dtype=bool)
    tree, power_db = KDTree(position_m), levels_db[:, :2]
    departure_db = np.empty_like(power_db)
    for start in range(0, len(position_m), _POSITIONS_AT_ONCE):
        block = slice(start, start + _POSITIONS_AT_ONCE)
        nearest = tree.query(position_m[block], min(_NEIGHBOURS, len(position_m)))[1]
        departure_db[block] = np.abs(power_db[block] - np.median(power_db[nearest], axis=1))
    fading_db = _SIGMA_PER_MEDIAN_DEVIATION * np.median(departure_db, axis=0)
    excess = (departure_db / np.maximum(_LEAST_OUTLIER_DB, _OUTLIER_SIGMAS * fading_db)).max(axis=1)
    return binary_propagation(excess > 1, mask=excess > 0.5)

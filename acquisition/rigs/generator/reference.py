"""The reference receiver hears the generator only when both are on one frequency. That proves each point."""

import numpy as np

_RECEIVER_NOISE_DBM_HZ = -129.0
_LEAST_SNR_DB = 20.0
_DEEPEST_STEP_DB = 20.0
_ROUGHEST_DB = 2.5  # noise differs by 4.8 dB between neighbours, in the median
_FEWEST_POINTS_FOR_ROUGHNESS = 20


def missing_points(reference: np.ndarray, if_bandwidth_hz: float) -> np.ndarray:
    """Indices at which the reference wave (points,), in square roots of mW, is noise and not the generator."""
    level_dbm = 20 * np.log10(np.maximum(np.abs(reference), 1e-30))
    steps_db = np.diff(level_dbm)
    if len(reference) >= _FEWEST_POINTS_FOR_ROUGHNESS and np.median(np.abs(steps_db)) > _ROUGHEST_DB:
        missing = level_dbm < level_dbm.max() - _DEEPEST_STEP_DB
        return np.flatnonzero(missing) if missing.mean() > 0.4 else np.arange(len(reference))
    missing = level_dbm < _RECEIVER_NOISE_DBM_HZ + 10 * np.log10(if_bandwidth_hz) + _LEAST_SNR_DB
    missing[1:] |= steps_db < -_DEEPEST_STEP_DB
    missing[:-1] |= steps_db > _DEEPEST_STEP_DB
    return np.flatnonzero(missing)

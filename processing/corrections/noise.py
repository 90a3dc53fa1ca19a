"""The noise in a sweep, from the sweep alone."""

import numpy as np

from processing.statistics.profiles import taper


def sweep_noise_power(ctf: np.ndarray) -> np.ndarray:
    """Noise power (...) per frequency point of sweeps (..., frequency), from the median of the delay profile.

    It holds while echoes fill less than half of the delay range, and is too high otherwise.
    """
    weight = taper("hann", ctf.shape[-1])
    profile = np.abs(np.fft.fft(ctf * weight, axis=-1)) ** 2
    return np.median(profile, axis=-1) / np.log(2) / np.sum(weight**2)


def peak_over_noise_db(ctf: np.ndarray) -> np.ndarray:
    """How far (...) the strongest delay of sweeps (..., frequency) stands above the mean noise of the delay profile."""
    profile = np.abs(np.fft.fft(ctf * taper("hann", ctf.shape[-1]), axis=-1)) ** 2
    tiny = np.finfo(float).tiny
    return 10 * np.log10((profile.max(axis=-1) + tiny) / (np.median(profile, axis=-1) / np.log(2) + tiny))

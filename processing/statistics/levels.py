"""Levels in a power delay profile: the noise, and the power that stands above it."""

import numpy as np
from numpy.typing import ArrayLike

SURELY = 4.0  # standard errors
HANN_CELLS = 1.5  # the delay cells whose noise a Hann window gathers into one
_LEAST_SAMPLES = 12


def quantile(samples: ArrayLike, sigmas: float) -> np.ndarray:
    """Of the mean of this many exponential variables of unit mean (Wilson and Hilferty 1931)."""
    ninth = 1 / (9 * np.asarray(samples))
    return (1 - ninth + sigmas * np.sqrt(ninth)) ** 3


def _running_sum(values: np.ndarray, length: int) -> np.ndarray:
    """Round the circle. Summed directly, since a cumulative sum would lose quiet stretches to rounding."""
    padded = np.take(values, np.arange(len(values) + length - 1) - length // 2, mode="wrap")
    return np.convolve(padded, np.ones(length), "valid")


def quiet_level(power: np.ndarray, samples: np.ndarray) -> tuple[float, float]:
    """The noise under powers (delay,) of so many independent samples (delay,) each, and how many it rests on.

    It starts from the quietest stretch, however short, and takes in all that agree with it.
    """
    length = int(np.clip(np.ceil(_LEAST_SAMPLES / samples.mean()), 1, max(1, len(power) // 4)))
    energy, count = _running_sum(power * samples, length), _running_sum(samples, length)
    level, bar = energy / count, quantile(count, 3.0)
    quiet = level == level.min()
    while True:
        noise = energy[quiet].sum() / count[quiet].sum()
        more = quiet | (level < noise * bar)
        if more.sum() == quiet.sum():
            return float(noise), float(max(samples[quiet].sum(), count[quiet].max()))
        quiet = more


def above_noise(power: np.ndarray, noise: float, samples: float) -> np.ndarray:
    """What powers (delay,) of so many samples each hold beyond the noise. The weaker it is, the more it is smoothed."""
    excess, open_ = np.zeros(len(power)), np.ones(len(power), bool)
    for length in (1, 5, 21, 85):
        if length == 1 or length < len(power) / 4:
            count = np.maximum(_running_sum(open_ * 1.0, length), 1)
            mean = _running_sum(power * open_, length) / count
            found = open_ & (mean > noise * quantile(count * samples, SURELY + 1))
            excess[found], open_[found] = mean[found] - noise, False
    return excess

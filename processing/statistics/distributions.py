"""Empirical distributions, maximum-likelihood fits, and a Kolmogorov-Smirnov test that allows for the fitting."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from processing.base.errors import InputError
from processing.statistics.correlation import varies

FAMILIES = ("normal", "lognormal", "exponential", "laplacian")
LEAST_SAMPLES = 5

_TRIALS = 1999
# Beyond this many samples, the distance scaled by sqrt(count) no longer depends on the count.
_LARGEST_TRIAL = 400


@dataclass(frozen=True)
class DistributionFit:
    """A fitted distribution. All its figures are NaN when the samples are too few, constant or outside its support.

    `location` and `scale` are: mean and standard deviation (normal); the same of log10 of the values (lognormal);
    zero and mean (exponential); median and mean absolute deviation (Laplacian).
    """

    family: str
    sample_count: int
    independent_count: int
    location: float = math.nan
    scale: float = math.nan
    ks_distance: float = math.nan
    p_value: float = math.nan

    def cdf(self, value: np.ndarray) -> np.ndarray:
        if self.family == "lognormal":
            value = np.log10(np.maximum(value, np.finfo(float).tiny))
        return _standard_cdf(self.family, (value - self.location) / self.scale)


def empirical_cdf(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The finite values in rising order, and the share of them at or below each."""
    ordered = np.sort(values[np.isfinite(values)])
    return ordered, np.arange(1, len(ordered) + 1) / max(len(ordered), 1)


def fit_distribution(values: np.ndarray, family: str, independent: np.ndarray | None = None) -> DistributionFit:
    """Fit all the finite values (sample,), and test the family on those that the mask marks as independent.

    The p-value is Lilliefors's: the share of samples drawn from the family that lie as far from their own fit.
    """
    if family not in FAMILIES:
        raise InputError(f"There is no distribution {family!r}. Choose from {', '.join(FAMILIES)}.")
    known = np.isfinite(values)
    tested = np.ones(known.sum(), bool) if independent is None else independent[known]
    values = values[known]
    counts = len(values), int(tested.sum())
    outside = (family == "lognormal" and (values <= 0).any()) or (family == "exponential" and (values < 0).any())
    if len(values) < LEAST_SAMPLES or outside or not varies(values):
        return DistributionFit(family, *counts)
    if family == "lognormal":
        values = np.log10(values)
    location, scale = _estimate(family, values)
    distance = float(_distance(family, values))
    return DistributionFit(family, *counts, location.item(), scale.item(), distance, _p_value(family, values[tested]))


def _estimate(family: str, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Location and scale (..., 1) of samples (..., sample)."""
    mean = values.mean(axis=-1, keepdims=True)
    if family == "exponential":
        return np.zeros_like(mean), mean
    if family == "laplacian":
        median = np.median(values, axis=-1, keepdims=True)
        return median, np.abs(values - median).mean(axis=-1, keepdims=True)
    return mean, values.std(axis=-1, keepdims=True)


def _standard_cdf(family: str, z: np.ndarray) -> np.ndarray:
    from scipy.special import ndtr

    if family == "exponential":
        return -np.expm1(-np.maximum(z, 0))
    if family == "laplacian":
        return 0.5 - 0.5 * np.sign(z) * np.expm1(-np.abs(z))
    return ndtr(z)


def _distance(family: str, values: np.ndarray) -> np.ndarray:
    """The largest gap (...) between the empirical CDF of samples (..., sample) and their own fit."""
    location, scale = _estimate(family, values)
    cdf = _standard_cdf(family, (np.sort(values) - location) / scale)
    count = values.shape[-1]
    return np.abs(cdf - (np.arange(count) + 0.5) / count).max(axis=-1) + 0.5 / count


def _p_value(family: str, values: np.ndarray) -> float:
    if len(values) < LEAST_SAMPLES or not varies(values):
        return math.nan
    drawn = _drawn_distances(family, min(len(values), _LARGEST_TRIAL))
    return float((1 + np.sum(drawn >= _distance(family, values) * math.sqrt(len(values)))) / (1 + _TRIALS))


@lru_cache(maxsize=64)
def _drawn_distances(family: str, count: int) -> np.ndarray:
    """Scaled distances (trial,) when the family is right. They depend on neither its location nor its scale."""
    generator = np.random.default_rng(0)
    draw = getattr(generator, {"exponential": "exponential", "laplacian": "laplace"}.get(family, "normal"))
    return _distance(family, draw(size=(_TRIALS, count))) * math.sqrt(count)

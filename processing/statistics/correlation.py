"""Correlation between positions along an array, and between statistics over windows."""

import math
from dataclasses import dataclass

import numpy as np

from processing.statistics.fading import first_crossing


@dataclass(frozen=True)
class CrossCorrelation:
    """Pearson's coefficient and its 95% interval."""

    coefficient: float = math.nan
    low: float = math.nan
    high: float = math.nan


def spatial_correlation(response: np.ndarray, index: np.ndarray) -> np.ndarray:
    """Mean correlation (separation,) between responses (position, sample) that lie 0, 1, 2... steps apart on a line.

    `index` (position, 2) holds each position's line and its step along that line. Each pair gives Pearson's
    coefficient over the samples (Huang et al. 2017, eq. 19), or its magnitude if they are complex.
    """
    count = int(np.ptp(index[:, 1])) + 1
    total, pairs = np.zeros(count), np.zeros(count)
    for line in np.unique(index[:, 0]):
        on_line = np.flatnonzero(index[:, 0] == line)
        centred = response[on_line] - response[on_line].mean(axis=1, keepdims=True)
        norm = np.linalg.norm(centred, axis=1)
        unit, step = centred[norm > 0] / norm[norm > 0, None], index[on_line[norm > 0], 1]
        coefficient = unit @ unit.conj().T
        separation = np.abs(step[:, None] - step).ravel()
        total += np.bincount(separation, (np.abs(coefficient) if np.iscomplexobj(unit) else coefficient).ravel(), count)
        pairs += np.bincount(separation, minlength=count)
    return total / np.where(pairs > 0, pairs, np.nan)


def correlation_distance_m(separation_m: np.ndarray, correlation: np.ndarray, level: float = 0.5) -> float:
    """Where the correlation first falls to the level. NaN when the array is too short to show it."""
    known = np.isfinite(correlation)
    return first_crossing(separation_m[known], correlation[known], level)


def cross_correlation(first: np.ndarray, second: np.ndarray, independent: np.ndarray | None = None) -> CrossCorrelation:
    """Correlation of two statistics (window,). Fisher's interval counts only the windows marked as independent."""
    known = np.isfinite(first) & np.isfinite(second)
    if known.sum() < 3 or not (varies(first[known]) and varies(second[known])):
        return CrossCorrelation()
    coefficient = float(np.corrcoef(first[known], second[known])[0, 1])
    count = int(np.sum(known if independent is None else known & independent))
    if count <= 3:
        return CrossCorrelation(coefficient)
    margin = math.tanh(1.959964 / math.sqrt(count - 3))
    low, high = ((coefficient + side) / (1 + coefficient * side) for side in (-margin, margin))
    return CrossCorrelation(coefficient, low, high)


def varies(values: np.ndarray) -> bool:
    """Whether the values differ by more than rounding."""
    return len(values) > 1 and bool(np.ptp(values) > 1e-9 * np.abs(values).max())

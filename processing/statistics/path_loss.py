"""Path loss, and the close-in and floating-intercept models of its growth with distance (Sun et al. 2016)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from processing.base.geometry import SPEED_OF_LIGHT_M_S
from processing.statistics.spreads import decibels

# Distances closer together than this, in dB, give no slope.
_LEAST_SPAN_DB = 0.1


@dataclass(frozen=True)
class PathLossFit:
    """loss = intercept + 10 exponent log10(distance / 1 m). Shadowing is the RMS error about that line."""

    intercept_db: float = math.nan
    exponent: float = math.nan
    exponent_std: float = math.nan
    shadowing_db: float = math.nan

    def loss_db(self, distance_m: ArrayLike) -> np.ndarray:
        return self.intercept_db + 10 * self.exponent * np.log10(distance_m)


def path_loss_db(mean_power: float, antenna_gain_db: float = 0.0, noise_power: float = 0.0) -> float:
    """Loss between isotropic antennas, from the mean of |H|^2 and the sum of both antennas' gains."""
    return antenna_gain_db - float(decibels(mean_power - noise_power))


def free_space_loss_db(distance_m: ArrayLike, frequency_hz: float) -> np.ndarray:
    return 20 * np.log10(4 * np.pi * np.asarray(distance_m) * frequency_hz / SPEED_OF_LIGHT_M_S)


def fit_close_in(distance_m: np.ndarray, loss_db: np.ndarray, frequency_hz: float) -> PathLossFit:
    """The line through the free-space loss at 1 m. Needs two sites, not all at 1 m."""
    distance_db, loss_db = _usable(distance_m, loss_db)
    if len(loss_db) < 2 or np.abs(distance_db).max() < _LEAST_SPAN_DB:
        return PathLossFit()
    intercept_db = float(free_space_loss_db(1.0, frequency_hz))
    return PathLossFit(intercept_db, *_slope(distance_db, loss_db - intercept_db, len(loss_db) - 1))


def fit_floating_intercept(distance_m: np.ndarray, loss_db: np.ndarray) -> PathLossFit:
    """The least-squares line. Needs three sites, not all at one distance."""
    distance_db, loss_db = _usable(distance_m, loss_db)
    if len(loss_db) < 3 or np.ptp(distance_db) < _LEAST_SPAN_DB:
        return PathLossFit()
    exponent, *errors = _slope(distance_db - distance_db.mean(), loss_db - loss_db.mean(), len(loss_db) - 2)
    return PathLossFit(float(loss_db.mean() - exponent * distance_db.mean()), exponent, *errors)


def _usable(distance_m: np.ndarray, loss_db: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distance_db = decibels(distance_m)
    known = np.isfinite(distance_db) & np.isfinite(loss_db)
    return distance_db[known], loss_db[known]


def _slope(x: np.ndarray, y: np.ndarray, freedom: int) -> tuple[float, float, float]:
    """Slope of a line through the origin, its standard error, and the RMS error."""
    slope = float(x @ y / (x @ x))
    squared_error = float(np.sum((y - slope * x) ** 2))
    return slope, math.sqrt(squared_error / freedom / (x @ x)), math.sqrt(squared_error / len(x))

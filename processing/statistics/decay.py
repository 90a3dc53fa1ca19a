"""How power falls with delay: one slope, or two."""

import math
from dataclasses import dataclass

import numpy as np

from processing.statistics.spreads import decibels

_DB_PER_NEPER = 10 / math.log(10)
_POINTS_PER_SLOPE = 3


@dataclass(frozen=True)
class TwoSlopes:
    """Power proportional to exp(-delay / decay), with one decay time before the break and another after it.

    The levels are those of each line at zero delay. The lines need not meet (Choi 2007, eq. 5.8).
    """

    break_s: float = math.nan
    early_level_db: float = math.nan
    early_decay_s: float = math.nan
    late_level_db: float = math.nan
    late_decay_s: float = math.nan
    rms_error_db: float = math.nan

    def power_db(self, delay_s: np.ndarray) -> np.ndarray:
        early_db = self.early_level_db - _DB_PER_NEPER * delay_s / self.early_decay_s
        late_db = self.late_level_db - _DB_PER_NEPER * delay_s / self.late_decay_s
        return np.where(delay_s < self.break_s, early_db, late_db)


def decay_rate_db_per_s(delay_s: np.ndarray, power: np.ndarray) -> float:
    """How fast the least-squares line through the powers in dB falls, from the strongest on. Needs three points."""
    if not len(power):
        return math.nan
    tail = (delay_s >= delay_s[np.argmax(power)]) & (power > 0)
    if tail.sum() < _POINTS_PER_SLOPE or np.ptp(delay_s[tail]) == 0:
        return math.nan
    return -_line(delay_s[tail], decibels(power[tail]))[1]


def delay_spectrum(excess_delay_s: np.ndarray, power: np.ndarray, bin_s: float) -> tuple[np.ndarray, np.ndarray]:
    """Centre and summed power of each delay bin that holds a path."""
    bins, member = np.unique(np.floor(excess_delay_s / bin_s), return_inverse=True)
    return (bins + 0.5) * bin_s, np.bincount(member, power, len(bins))


def fit_two_slopes(delay_s: np.ndarray, power: np.ndarray) -> TwoSlopes:
    """The two falling lines, in dB, that fit positive powers at rising delays best. All NaN when there are none."""
    power_db = decibels(power)
    best, least = TwoSlopes(), math.inf
    for split in range(_POINTS_PER_SLOPE, len(delay_s) - _POINTS_PER_SLOPE + 1):
        early_db, early_slope, early_error = _line(delay_s[:split], power_db[:split])
        late_db, late_slope, late_error = _line(delay_s[split:], power_db[split:])
        if early_slope < 0 and late_slope < 0 and early_error + late_error < least:
            least = early_error + late_error
            best = TwoSlopes(
                break_s=float(delay_s[split - 1] + delay_s[split]) / 2,
                early_level_db=early_db,
                early_decay_s=-_DB_PER_NEPER / early_slope,
                late_level_db=late_db,
                late_decay_s=-_DB_PER_NEPER / late_slope,
                rms_error_db=math.sqrt(least / len(delay_s)),
            )
    return best


def _line(x: np.ndarray, y: np.ndarray) -> tuple[float, float, float]:
    """Intercept, slope and summed squared error."""
    centred = x - x.mean()
    slope = float(centred @ y / (centred @ centred))
    error = y - y.mean() - slope * centred
    return float(y.mean() - slope * x.mean()), slope, float(error @ error)


def tail_of(delay: np.ndarray, power: np.ndarray) -> tuple[float, float]:
    """Where diffuse power (cell,) at rising delays in cells sets in, and the cells in which it then falls by 1/e.

    They are those of the exponential that has spent 3, 10 and 90% of its power at the same delays.
    """
    if not len(power):
        return math.nan, math.nan
    early, tenth, most = np.interp([0.03, 0.1, 0.9], (np.cumsum(power) - power / 2) / power.sum(), delay)
    decay = float(most - tenth) / math.log(9)
    return float(early) + decay * math.log(0.97), decay

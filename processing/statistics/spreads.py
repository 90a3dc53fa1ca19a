"""Moments of a set of paths. Arrays are (path,) and powers are linear; with nothing to weigh, a moment is NaN."""

import math
from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.geometry import wrap_deg
from processing.paths import Paths

DYNAMIC_RANGE_DB = 40.0

# Paths without an angle are left out of its moments only while they hold less than this share of the power.
_UNKNOWN_SHARE = 0.01
# Phasors that cancel to within rounding have no mean direction.
_CANCELLED = 1e-12


@dataclass(frozen=True)
class PathStatistics:
    """Of the paths within the dynamic range. Angle spreads are circular unless named linear."""

    path_count: int
    power_db: float
    mean_excess_delay_s: float
    delay_spread_s: float
    azimuth_spread_deg: float
    zenith_spread_deg: float
    linear_azimuth_spread_deg: float
    linear_zenith_spread_deg: float
    cone_spread_deg: float
    k_factor_db: float


def path_statistics(paths: Paths, dynamic_range_db: float = DYNAMIC_RANGE_DB) -> PathStatistics:
    power = np.abs(paths.gain) ** 2
    kept = within_range(power, dynamic_range_db)
    power, delay_s = power[kept], paths.delay_s[kept]
    azimuth_deg, zenith_deg = paths.azimuth_deg[kept], paths.zenith_deg[kept]
    return PathStatistics(
        path_count=len(power),
        power_db=float(decibels(power.sum())),
        mean_excess_delay_s=mean_excess_delay_s(delay_s, power),
        delay_spread_s=delay_spread_s(delay_s, power),
        azimuth_spread_deg=circular_spread_deg(azimuth_deg, power),
        zenith_spread_deg=circular_spread_deg(zenith_deg, power),
        linear_azimuth_spread_deg=linear_spread_deg(azimuth_deg, power),
        linear_zenith_spread_deg=linear_spread_deg(zenith_deg, power),
        cone_spread_deg=circular_spread_deg(paths.cone_deg[kept], power),
        k_factor_db=k_factor_db(power),
    )


def decibels(power: np.ndarray | float) -> np.ndarray:
    """10 log10 of a power, and NaN where there is none."""
    return 10 * np.log10(np.where(np.greater(power, 0), power, np.nan))


def within_range(power: np.ndarray, dynamic_range_db: float) -> np.ndarray:
    """Mask of the powers that are at most this far below the strongest."""
    if not dynamic_range_db > 0:
        raise InputError(f"The dynamic range must be above 0 dB, not {dynamic_range_db}.")
    return (power > 0) & (power >= np.max(power, initial=0.0) * 10 ** (-dynamic_range_db / 10))


def mean_excess_delay_s(delay_s: np.ndarray, power: np.ndarray) -> float:
    """The power-weighted mean delay after the first arrival."""
    if not power.sum() > 0:
        return math.nan
    return float((delay_s - delay_s[power > 0].min()) @ power / power.sum())


def delay_spread_s(delay_s: np.ndarray, power: np.ndarray) -> float:
    """RMS delay spread (Wu et al. 2017, eq. 8)."""
    return _deviation(delay_s, power)


def linear_spread_deg(angle_deg: np.ndarray, power: np.ndarray) -> float:
    """RMS spread of the angles as plain numbers (Wu et al. 2017, eq. 9), so it depends on the cut at 180 degrees."""
    return _deviation(*_known(angle_deg, power))


def circular_mean_deg(angle_deg: np.ndarray, power: np.ndarray) -> float:
    """Direction of the power-weighted mean phasor (3GPP TR 38.901, Annex A)."""
    return float(wrap_deg(np.angle(_mean_phasor(*_known(angle_deg, power)), deg=True)))


def circular_spread_deg(angle_deg: np.ndarray, power: np.ndarray) -> float:
    """sqrt(-2 ln |mean phasor|) (3GPP TR 38.901, Annex A), which is the same wherever the circle is cut."""
    angle_deg, power = _known(angle_deg, power)
    length = abs(_mean_phasor(angle_deg - angle_deg[:1], power))  # so that equal angles give exactly zero
    return 0.0 if length >= 1 else math.degrees(math.sqrt(-2 * math.log(length)))


def k_factor_db(power: np.ndarray) -> float:
    """The strongest path over the sum of the others (Chen et al. 2017). NaN without a second path."""
    others = np.sort(power)[:-1].sum()
    return float(decibels(power.max() / others)) if others > 0 else math.nan


def _known(angle_deg: np.ndarray, power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    known = np.isfinite(angle_deg)
    if power[~known].sum() > _UNKNOWN_SHARE * power.sum():
        return angle_deg[:0], power[:0]
    return angle_deg[known], power[known]


def _deviation(value: np.ndarray, power: np.ndarray) -> float:
    if not power.sum() > 0:
        return math.nan
    weight = power / power.sum()
    return math.sqrt((value - value @ weight) ** 2 @ weight)


def _mean_phasor(angle_deg: np.ndarray, power: np.ndarray) -> complex:
    if not power.sum() > 0:
        return complex(math.nan)
    phasor = complex(np.exp(1j * np.radians(angle_deg)) @ (power / power.sum()))
    return phasor if abs(phasor) > _CANCELLED else complex(math.nan)

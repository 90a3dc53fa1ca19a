"""Moments of a channel. Arrays are (arrival,) and powers are linear; with nothing to weigh, a moment is NaN."""

import math
from dataclasses import dataclass, replace

import numpy as np

from processing.base.errors import InputError
from processing.base.geometry import wrap_deg
from processing.paths import Paths
from processing.paths.diffuse import Diffuse
from processing.statistics.levels import HANN_CELLS

DYNAMIC_RANGE_DB = 40.0
DIFFUSE_RANGE_DB = 44.0  # deeper, since a long tail holds much power in many weak cells

# Paths without an angle are left out of its moments only while they hold less than this share of the power.
_UNKNOWN_SHARE = 0.01
# Phasors that cancel to within rounding have no mean direction.
_CANCELLED = 1e-12
# Less of the channel's power than this, ahead of the first path, is the blur of the window and no earlier arrival.
_PRECURSOR_SHARE = 0.02


@dataclass(frozen=True)
class PathStatistics:
    """Of the paths and the diffuse power within the dynamic range. Angle spreads are circular unless named linear.

    `path_count`, `power_db` and the fields that start with `specular_` cover the paths alone.
    """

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
    total_power_db: float
    specular_mean_excess_delay_s: float
    specular_delay_spread_s: float
    specular_azimuth_spread_deg: float
    specular_zenith_spread_deg: float
    specular_linear_azimuth_spread_deg: float
    specular_linear_zenith_spread_deg: float
    specular_cone_spread_deg: float
    specular_k_factor_db: float


def path_statistics(paths: Paths, dynamic_range_db: float | None = None) -> PathStatistics:
    channel = channel_within(paths, dynamic_range_db)
    specular = _moments(replace(channel, diffuse=Diffuse()))
    return PathStatistics(
        path_count=len(channel),
        power_db=float(decibels(np.sum(np.abs(channel.gain) ** 2))),
        total_power_db=float(decibels(over_delay(channel)[1].sum())),
        **_moments(channel),
        **{f"specular_{name}": value for name, value in specular.items()},
    )


def channel_within(paths: Paths, dynamic_range_db: float | None) -> Paths:
    """The paths within the range, and the diffuse power where a Hann profile would show it to be. None stands for the
    default range of each.
    """
    power, diffuse = np.abs(paths.gain) ** 2, paths.diffuse
    paths_db, diffuse_db = (DYNAMIC_RANGE_DB, DIFFUSE_RANGE_DB) if dynamic_range_db is None else (dynamic_range_db,) * 2
    shown = HANN_CELLS * diffuse.power
    cells = shown >= (power.max() if len(power) else shown.max(initial=0.0)) * 10 ** (-diffuse_db / 10)
    diffuse = replace(diffuse, delay_s=diffuse.delay_s[cells], power=diffuse.power[cells])
    return replace(paths.select(within_range(power, paths_db)), diffuse=diffuse)


def over_delay(paths: Paths) -> tuple[np.ndarray, np.ndarray]:
    """The delays and powers of the paths, and then of the diffuse power's cells."""
    return np.r_[paths.delay_s, paths.diffuse.delay_s], np.r_[np.abs(paths.gain) ** 2, paths.diffuse.power]


def over_angle(paths: Paths, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The angles of this name, such as `azimuth_deg`, and the powers of the paths and then of the diffuse power."""
    diffuse = paths.diffuse
    angle_deg, share = (getattr(diffuse, name), diffuse.share) if len(diffuse.share) else (np.nan, 1.0)
    return np.r_[getattr(paths, name), angle_deg], np.r_[np.abs(paths.gain) ** 2, share * diffuse.power.sum()]


def first_arrival_s(paths: Paths) -> float:
    """The first path, or the start of diffuse power that sets in before it. Infinite if there is neither."""
    begun = np.cumsum(paths.diffuse.power) > _PRECURSOR_SHARE * over_delay(paths)[1].sum()
    return float(np.r_[paths.delay_s, paths.diffuse.delay_s[begun]].min(initial=math.inf))


def _moments(paths: Paths) -> dict[str, float]:
    delay_s, power = over_delay(paths)
    azimuth, zenith, cone = (over_angle(paths, name) for name in ("azimuth_deg", "zenith_deg", "cone_deg"))
    return {
        "mean_excess_delay_s": mean_excess_delay_s(delay_s, power, first_arrival_s(paths)),
        "delay_spread_s": delay_spread_s(delay_s, power),
        "azimuth_spread_deg": circular_spread_deg(*azimuth),
        "zenith_spread_deg": circular_spread_deg(*zenith),
        "linear_azimuth_spread_deg": linear_spread_deg(*azimuth),
        "linear_zenith_spread_deg": linear_spread_deg(*zenith),
        "cone_spread_deg": circular_spread_deg(*cone),
        "k_factor_db": k_factor_db(power[: len(paths)], paths.diffuse.power.sum()),
    }


def decibels(power: np.ndarray | float) -> np.ndarray:
    """10 log10 of a power, and NaN where there is none."""
    return 10 * np.log10(np.where(np.greater(power, 0), power, np.nan))


def within_range(power: np.ndarray, dynamic_range_db: float) -> np.ndarray:
    """Mask of the powers that are at most this far below the strongest."""
    if not dynamic_range_db > 0:
        raise InputError(f"The dynamic range must be above 0 dB, not {dynamic_range_db}.")
    return (power > 0) & (power >= np.max(power, initial=0.0) * 10 ** (-dynamic_range_db / 10))


def mean_excess_delay_s(delay_s: np.ndarray, power: np.ndarray, first_s: float | None = None) -> float:
    """The power-weighted mean delay after the first arrival, which by default is the earliest of these."""
    if not power.sum() > 0:
        return math.nan
    return float((delay_s - (delay_s[power > 0].min() if first_s is None else first_s)) @ power / power.sum())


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


def k_factor_db(power: np.ndarray, diffuse_power: float = 0.0) -> float:
    """The strongest path over all other power (Chen et al. 2017). NaN without a path, or without anything else."""
    others = np.sort(power)[:-1].sum() + diffuse_power
    return float(decibels(power.max(initial=0.0) / others)) if others > 0 else math.nan


def _known(angle_deg: np.ndarray, power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    known = np.isfinite(angle_deg)
    if power[~known].sum() > _UNKNOWN_SHARE * power.sum():
        return angle_deg[:0], power[:0]
    return angle_deg[known & (power > 0)], power[known & (power > 0)]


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

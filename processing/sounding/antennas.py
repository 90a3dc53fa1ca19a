"""Antenna patterns in their own frame: boresight along +x, up along +z. They are flat in frequency."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from processing.base.errors import InputError
from processing.base.geometry import angles_deg, unit_vector

_HALF_POWER = 4.0 * np.log(2.0)


class Pattern(Protocol):
    """What the estimator needs to know of an antenna."""

    @property
    def gain_dbi(self) -> float:
        """The peak gain."""

    def amplitude(self, direction: np.ndarray) -> np.ndarray:
        """Square root of the gain (...) towards unit vectors (..., 3) in the antenna's frame."""

    def field(self, direction: np.ndarray) -> np.ndarray:
        """The complex field (..., 2) towards the same, along the zenith (V) and azimuth (H) unit vectors."""


class _Vertical(ABC):
    """An antenna that is polarised along its own up."""

    @abstractmethod
    def amplitude(self, direction: np.ndarray) -> np.ndarray: ...

    def field(self, direction: np.ndarray) -> np.ndarray:
        return self.amplitude(direction)[..., None] * np.array([1 + 0j, 0])


@dataclass(frozen=True)
class Isotropic(_Vertical):
    """The same gain in every direction."""

    gain_dbi: float = 0.0

    def amplitude(self, direction: np.ndarray) -> np.ndarray:
        return np.full(direction.shape[:-1], 10 ** (self.gain_dbi / 20))


@dataclass(frozen=True)
class Biconical(_Vertical):
    """The same in every azimuth, with a Gaussian beam of this half-power width around the horizon."""

    gain_dbi: float = 2.0
    beamwidth_deg: float = 70.0

    def amplitude(self, direction: np.ndarray) -> np.ndarray:
        elevation_deg = np.degrees(np.arcsin(np.clip(direction[..., 2], -1.0, 1.0)))
        return 10 ** (self.gain_dbi / 20) * np.exp(-_HALF_POWER / 2 * (elevation_deg / self.beamwidth_deg) ** 2)


@dataclass(frozen=True)
class Horn(_Vertical):
    """A round Gaussian beam of this half-power width, over an even floor that stands for the side and back lobes."""

    gain_dbi: float = 25.0
    beamwidth_deg: float = 10.0
    floor_db: float = -50.0

    def amplitude(self, direction: np.ndarray) -> np.ndarray:
        beam = np.exp(-_HALF_POWER * (_off_axis_deg(direction) / self.beamwidth_deg) ** 2)
        floor = 10 ** (self.floor_db / 10)
        return 10 ** (self.gain_dbi / 20) * np.sqrt((1.0 - floor) * beam + floor)


@dataclass(frozen=True, eq=False)
class Tabulated(_Vertical):
    """Gains (azimuth, zenith) in dBi on a rising grid of angles, interpolated in dB. Boresight is azimuth 0, zenith 90.

    Azimuth closes around the circle. Beyond the table's zeniths, the nearest one holds. A lone cut in azimuth
    through boresight stands for a round beam, as a horn's one beamwidth does.
    """

    azimuth_deg: np.ndarray
    zenith_deg: np.ndarray
    table_dbi: np.ndarray

    def __post_init__(self) -> None:
        shape = (len(self.azimuth_deg), len(self.zenith_deg))
        if np.shape(self.table_dbi) != shape or not np.isfinite(self.table_dbi).all():
            raise InputError(f"A pattern table needs a finite gain for each azimuth and zenith, so the shape {shape}.")
        if (np.diff(self.azimuth_deg) <= 0).any() or (np.diff(self.zenith_deg) <= 0).any():
            raise InputError("The azimuths and zeniths of a pattern table must rise.")
        if np.ptp(self.azimuth_deg) > 360:
            raise InputError("The azimuths of a pattern table must span at most 360 degrees.")
        if not (np.abs(np.subtract(self.zenith_deg, 90)) < 90.001).all():
            raise InputError("The zeniths of a pattern table must lie in 0 to 180 degrees. Zenith is 90 - elevation.")

    @property
    def gain_dbi(self) -> float:
        return float(np.max(self.table_dbi))

    def amplitude(self, direction: np.ndarray) -> np.ndarray:
        if not _is_one_cut(self):
            return 10 ** (self._read_dbi(*angles_deg(direction)) / 20)
        # The cut is turned about boresight, passing smoothly from its left half to its right.
        off_axis_deg = _off_axis_deg(direction)
        left_dbi, right_dbi = (self._read_dbi(side * off_axis_deg, np.full_like(off_axis_deg, 90)) for side in (1, -1))
        leftness = (1 + np.cos(np.arctan2(direction[..., 2], direction[..., 1]))) / 2
        return 10 ** ((leftness * left_dbi + (1 - leftness) * right_dbi) / 20)

    def _read_dbi(self, azimuth_deg: np.ndarray, zenith_deg: np.ndarray) -> np.ndarray:
        from scipy.ndimage import map_coordinates

        first_deg = self.azimuth_deg[0]
        circle_deg = np.append(self.azimuth_deg, first_deg + 360.0)
        row = np.interp((azimuth_deg - first_deg) % 360.0 + first_deg, circle_deg, np.arange(len(circle_deg)))
        column = np.interp(zenith_deg, self.zenith_deg, np.arange(len(self.zenith_deg)))
        closed_dbi = np.vstack([self.table_dbi, self.table_dbi[:1]]).astype(float)
        gain_dbi = map_coordinates(closed_dbi, [np.ravel(row), np.ravel(column)], order=1, mode="nearest")
        return gain_dbi.reshape(np.shape(azimuth_deg))


def check_turnable_in_zenith(pattern: Pattern) -> None:
    """Refuse a table whose beam would go on for ever above or below its zeniths."""
    if not isinstance(pattern, Tabulated) or _is_one_cut(pattern):
        return
    ends_deg = np.asarray(pattern.zenith_deg, float)[[0, -1]]
    in_beam = pattern.amplitude(unit_vector(0, ends_deg)) ** 2 >= pattern.amplitude(unit_vector(0, 90)) ** 2 / 2
    if (in_beam & (np.abs(ends_deg - 90) < 89.999)).any():
        raise InputError(
            "The antenna turns in zenith, but its pattern table ends before the beam does above and below boresight. "
            "Give a table with more zeniths, or describe the antenna by its gain and beamwidth."
        )


def _is_one_cut(table: Tabulated) -> bool:
    return np.array_equal(table.zenith_deg, [90.0])


def _off_axis_deg(direction: np.ndarray) -> np.ndarray:
    return np.degrees(np.arctan2(np.hypot(direction[..., 1], direction[..., 2]), direction[..., 0]))

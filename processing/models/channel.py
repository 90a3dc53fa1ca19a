"""One channel that a model has drawn, and what all the models share."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, Field, field_validator

from processing.base.errors import InputError
from processing.base.geometry import SPEED_OF_LIGHT_M_S, angles_deg
from processing.models.echoes import sum_of_echoes
from processing.paths import Paths

NEAREST_M = 0.01
MOST_RAYS = 200_000

Point = tuple[float, float, float]
Level = Annotated[float, Field(ge=-300, le=300)]
Shadowing = Annotated[float, Field(ge=0, le=60)]
Spread = Annotated[float, Field(ge=0, le=360)]
Delay = Annotated[float, Field(ge=0, le=1e-3)]
PositiveDelay = Annotated[float, Field(gt=0, le=1e-3)]


@dataclass(frozen=True, eq=False)
class Channel:
    """Point sources around the array's centre, which is the origin. The first is the first arrival.

    Between isotropic antennas, at distance d, each gives strength * wavelength / (4 pi d) * exp(-jk (lead + d)).
    """

    position_m: np.ndarray
    """(source, 3)"""
    strength: np.ndarray
    """(source,), complex."""
    lead_m: np.ndarray
    """(source,): the way that the wave has come before it."""
    visible_m: np.ndarray
    """(source, 2, 3): lowest and highest corner of the box from which it is seen."""
    spectrum: Callable[[np.ndarray], np.ndarray] | None = None
    """Frequencies (frequency,) to a further factor (source, frequency), for sources that ring on."""

    def ctf(self, frequency_hz: np.ndarray, position_m: np.ndarray) -> np.ndarray:
        """(position, frequency) at places (position, 3)."""
        factor = None if self.spectrum is None else self.spectrum(frequency_hz)
        sweeps = [sum_of_echoes(*self._arrivals(place_m)[:2], frequency_hz, factor) for place_m in position_m]
        return np.array(sweeps) / frequency_hz

    def paths(self, center_hz: float) -> Paths:
        """The rays at the origin, without any ringing."""
        amplitude_hz, delay_s, distance_m = self._arrivals(np.zeros(3))
        gain = amplitude_hz / center_hz * np.exp(-2j * np.pi * center_hz * delay_s)
        paths = Paths(delay_s, *angles_deg(self.position_m), gain, distance_m, center_hz=center_hz, gain_exponent=-1.0)
        return paths.select(np.argsort(-np.abs(gain), kind="stable")[: np.count_nonzero(gain)])

    def _arrivals(self, place_m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Gain times frequency, delay and distance of each source."""
        seen = ((place_m >= self.visible_m[:, 0]) & (place_m <= self.visible_m[:, 1])).all(axis=1)
        distance_m = np.maximum(np.linalg.norm(self.position_m - place_m, axis=1), 1e-6)
        amplitude_hz = self.strength * seen * SPEED_OF_LIGHT_M_S / (4 * np.pi * distance_m)
        return amplitude_hz, (self.lead_m + distance_m) / SPEED_OF_LIGHT_M_S, distance_m


def seen_everywhere(count: int) -> np.ndarray:
    return np.tile([[-np.inf] * 3, [np.inf] * 3], (count, 1, 1))


def random_phasors(rng: np.random.Generator, shape: int | tuple[int, ...]) -> np.ndarray:
    return np.exp(2j * np.pi * rng.random(shape))


class ChannelModel(BaseModel):
    """A fitted model that draws new channels.

    Powers in dB are relative to free space between the ends, and delays to the direct path's.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    format: Literal[1] = 1
    model: str
    far_end_m: Point
    """The fixed antenna, from the array's centre along the room's axes."""

    @field_validator("far_end_m")
    @classmethod
    def _check_far_end(cls, far_end_m: Point) -> Point:
        if not NEAREST_M <= np.linalg.norm(far_end_m) <= 1e6:
            raise ValueError("the far end must lie between 1 cm and 1000 km from the array's centre")
        return far_end_m

    @abstractmethod
    def draw(self, rng: np.random.Generator, far_end_m: np.ndarray, region_m: np.ndarray) -> Channel:
        """A channel to a far end (3,), valid between the lowest and highest corner (2, 3) of a region round 0."""

    def generate(self, frequency_hz: ArrayLike, position_m: ArrayLike | None = None, seed: int = 0) -> np.ndarray:
        """A new channel between isotropic antennas, without noise: its CTF (position, frequency).

        Args:
            frequency_hz: Frequencies (frequency,).
            position_m: Positions (position, 3) of the array, in any origin. By default there is one.
            seed: The same seed gives the same channel.
        """
        place_m = _numbers(np.zeros((1, 3)) if position_m is None else position_m, "position_m")
        if place_m.ndim != 2 or place_m.shape[1] != 3:
            raise InputError(f"position_m must have the shape (position, 3), not {place_m.shape}.")
        place_m = place_m - place_m.mean(axis=0)
        region_m = np.array([place_m.min(axis=0), place_m.max(axis=0)])
        return self._seeded(seed, region_m).ctf(_checked_frequencies(frequency_hz), place_m)

    def paths(self, frequency_hz: ArrayLike, seed: int = 0) -> Paths:
        """The rays, at the array's centre, of the channel that `generate` gives for these frequencies and seed."""
        checked_hz = _checked_frequencies(frequency_hz)
        return self._seeded(seed, np.zeros((2, 3))).paths(float(checked_hz.min() + checked_hz.max()) / 2)

    def _seeded(self, seed: int, region_m: np.ndarray) -> Channel:
        if not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}.")
        return self.draw(np.random.default_rng(seed), np.array(self.far_end_m), region_m)


def _numbers(values: ArrayLike, name: str) -> np.ndarray:
    try:
        array = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers.") from error
    if not array.size or not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite numbers, at least one.")
    return array


def _checked_frequencies(frequency_hz: ArrayLike) -> np.ndarray:
    checked_hz = _numbers(frequency_hz, "frequency_hz")
    if checked_hz.ndim != 1 or checked_hz.min() < 1e6:
        raise InputError("frequency_hz must be a list of radio frequencies in Hz, such as 28e9, not GHz or baseband.")
    return checked_hz

"""What real antennas do over a band, beyond their patterns: they ripple, and their phase centre moves."""

from dataclasses import dataclass

import numpy as np

from processing.base.geometry import SPEED_OF_LIGHT_M_S
from processing.models.echoes import sums_of_many_echoes
from sim_instruments.world.cables import standing_wave
from sim_instruments.world.sources import remember_last

_SMALLEST_TERM = 1e-4  # of a ray's amplitude


@dataclass(frozen=True)
class Ripple:
    """A standing wave in each antenna. One is three times as long, so that their peaks meet and their troughs too."""

    ripple_db: float
    round_trip_s: float

    def response(self, frequency_hz: np.ndarray) -> np.ndarray:
        short, long = (standing_wave(frequency_hz, self.ripple_db / 2, n * self.round_trip_s) for n in (1, 3))
        return short * long


class Travel:
    """The phase centre moves forward by `travel_m` over the band, ever faster. At band centre it is in its place."""

    def __init__(self, travel_m: float = 0.0, center_hz: float = 0.0, span_hz: float = np.inf) -> None:
        self.travel_m = travel_m
        self._center_hz = center_hz
        self._half_span_hz = span_hz / 2
        self._series = remember_last(self._coefficients)

    def phase_rad(self, frequency_hz: np.ndarray) -> np.ndarray:
        """What a ray along boresight gains (frequency,). Another gains this times the cosine of its angle."""
        in_band = np.clip((frequency_hz - self._center_hz) / self._half_span_hz, -1.0, 1.0)
        ahead_m = self.travel_m * np.expm1(in_band) / (2 * np.sinh(1.0))
        return 2 * np.pi * frequency_hz * ahead_m / SPEED_OF_LIGHT_M_S

    def sum_of_rays(
        self, amplitude: np.ndarray, delay_s: np.ndarray, cosine: np.ndarray, frequency_hz: np.ndarray
    ) -> np.ndarray:
        """The sum (frequency,) of rays (ray,), without a phasor for each ray at each frequency.

        By the Jacobi-Anger expansion, exp(j phase cosine) is a short sum of products of a function of each.
        """
        series = self._series(frequency_hz)
        chebyshev = np.polynomial.chebyshev.chebvander(cosine, len(series) - 1).T
        return (series * sums_of_many_echoes(chebyshev * amplitude, delay_s, frequency_hz)).sum(axis=0)

    def _coefficients(self, frequency_hz: np.ndarray) -> np.ndarray:
        """(term, frequency): the Chebyshev coefficients of exp(j phase cosine), by interpolation."""
        phase_rad = self.phase_rad(frequency_hz)
        count = 6 + int(2 * np.abs(phase_rad).max())
        node_rad = np.pi * (np.arange(count) + 0.5) / count
        weight = np.cos(np.outer(np.arange(count), node_rad)) * 2 / count
        weight[0] /= 2
        terms = weight @ np.exp(1j * np.outer(np.cos(node_rad), phase_rad))
        return terms[: np.flatnonzero(np.abs(terms).max(axis=1) > _SMALLEST_TERM)[-1] + 1]

"""Directional power delay profiles: what each pointing receives at each delay."""

import math
from dataclasses import dataclass

import numpy as np

from processing.base.errors import InputError
from processing.directional.beam import Beam, find_beam
from processing.directional.pointings import Pointings, find_pointings
from processing.sounding.antennas import Pattern
from processing.statistics.profiles import DelayProfile, frequency_step_hz, impulse_response, taper

OVERSAMPLE = 2

_BLOCK_SAMPLES = 1 << 20


@dataclass(frozen=True, eq=False)
class DirectionalPowers:
    """Powers are linear and include both antennas. A lone path peaks at its own power."""

    pointings: Pointings
    beam: Beam
    delay_s: np.ndarray
    """(delay,). Without phase there is one, which is NaN."""
    power: np.ndarray
    """(pointing, delay)"""
    noise_gain: float
    """Noise in a delay bin over noise in a frequency sample."""
    noise_power: float
    """In one delay bin. Without phase it cannot be told from the signal, and is 0."""

    @property
    def has_delay(self) -> bool:
        return len(self.delay_s) > 1

    @property
    def received(self) -> np.ndarray:
        """(pointing,): the power of all delays together, noise included."""
        return self.total(self.power)

    def total(self, power: np.ndarray) -> np.ndarray:
        """Powers (..., delay) added up, so that each path counts once."""
        return power.mean(axis=-1, dtype=float) / self.noise_gain

    def of_pointing(self, pointing: int) -> DelayProfile:
        return self.profile((np.arange(len(self.pointings)) == pointing) * 1.0)

    def profile(self, weight: np.ndarray) -> DelayProfile:
        """The sum of the directional profiles with weights (pointing,)."""
        count = max(1, round(weight.sum() ** 2 / (weight @ weight)))
        return DelayProfile(self.delay_s, weight @ self.power, OVERSAMPLE * self.delay_s[1], count, self.noise_gain)


def directional_powers(
    ctf: np.ndarray,
    frequency_hz: np.ndarray,
    pointing_deg: np.ndarray,
    pattern: Pattern | None,
    has_phase: bool = True,
    window: str = "hann",
) -> DirectionalPowers:
    """From sweeps (pointing, frequency) and their azimuths and zeniths (pointing, 2)."""
    if np.shape(ctf) != (len(pointing_deg), len(frequency_hz)) or not np.isfinite(ctf).all():
        raise InputError(f"The sweeps must be finite, and of the shape ({len(pointing_deg)}, {len(frequency_hz)}).")
    measured = np.any(ctf, axis=1)  # a sweep of zeros was not measured
    ctf, pointings = ctf[measured], find_pointings(np.asarray(pointing_deg)[measured])
    if has_phase and len(frequency_hz) > 1:
        delay_s, power = _profiles(ctf, frequency_hz, window)
        noise_gain = float(np.sum(taper(window, len(frequency_hz)) ** 2))
        cell_s = delay_s[::OVERSAMPLE]
        noise_power = DelayProfile(cell_s, power[:, ::OVERSAMPLE].ravel(), cell_s[1], 1, noise_gain).noise_power
    else:
        delay_s, power = np.array([math.nan]), np.mean(np.abs(ctf) ** 2, axis=1, keepdims=True, dtype=float)
        noise_gain, noise_power = 1.0, 0.0
    beam = find_beam(pattern, pointings, power[:, power.max(axis=0).argmax()].astype(float))
    return DirectionalPowers(pointings, beam, delay_s, power, noise_gain, noise_power)


def _profiles(ctf: np.ndarray, frequency_hz: np.ndarray, window: str) -> tuple[np.ndarray, np.ndarray]:
    count = OVERSAMPLE * len(frequency_hz)
    power = np.empty((len(ctf), count), np.float32)
    block = max(1, _BLOCK_SAMPLES // count)
    for first in range(0, len(ctf), block):
        cir = impulse_response(ctf[first : first + block], frequency_hz, window=window, oversample=OVERSAMPLE)[1]
        power[first : first + block] = np.abs(cir) ** 2
    return np.arange(count) / (count * frequency_step_hz(frequency_hz)), power

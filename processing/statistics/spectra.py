"""Power over angle and delay: profiles of the paths, and Bartlett spectra of transfer functions."""

import math
from dataclasses import dataclass

import numpy as np

from processing.base.geometry import SPEED_OF_LIGHT_M_S, aperture_m
from processing.statistics.profiles import frequency_step_hz, impulse_response, taper

_STEERING_SAMPLES = 1 << 16  # a block of steering vectors this large stays in the processor's cache
_GUARD_BINS = 8


@dataclass(frozen=True, eq=False)
class BartlettSpectra:
    """Linear powers, scaled so that a lone path peaks at its own power.

    The directions form a grid (row, column), such as azimuth by zenith. Each delay spectrum takes the strongest
    direction along the other side of that grid.
    """

    delay_s: np.ndarray
    by_direction: np.ndarray
    """(channel, row, column), over all the delays kept."""
    by_row: np.ndarray
    """(channel, row, delay)"""
    by_column: np.ndarray
    """(channel, column, delay)"""


def power_angle_profile(angle_deg: np.ndarray, power: np.ndarray, edges_deg: np.ndarray) -> np.ndarray:
    """Summed power (bin,) of the paths between these edges: the PAP from azimuths, the PEP from zeniths."""
    known = np.isfinite(angle_deg)
    return np.histogram(angle_deg[known], edges_deg, weights=power[known])[0]


def angle_spectrum_widths_deg(offset_deg: np.ndarray, power: np.ndarray) -> tuple[float, float]:
    """The likeliest sigma of a Gaussian and of a Laplacian power spectrum about zero (Choi 2007, eq. 5.10)."""
    if not power.sum() > 0:
        return math.nan, math.nan
    weight = power / power.sum()
    return math.sqrt(offset_deg**2 @ weight), math.sqrt(2) * float(np.abs(offset_deg) @ weight)


def bartlett_spectra(
    ctf: np.ndarray,
    frequency_hz: np.ndarray,
    position_m: np.ndarray,
    direction: np.ndarray,
    max_delay_s: float,
    window: str = "hann",
) -> BartlettSpectra:
    """Beamform CTFs (channel, position, frequency) towards unit vectors (row, column, 3), up to this delay.

    Steering follows frequency, so a wide band does not smear a path. The window is over frequency; the array has none.
    """
    from scipy.fft import fft, ifft

    offset_m = position_m - position_m.mean(axis=0)
    count = len(frequency_hz)
    bin_s = 1 / (count * frequency_step_hz(frequency_hz))
    guard = _GUARD_BINS + math.ceil(aperture_m(position_m) / SPEED_OF_LIGHT_M_S / bin_s)
    shown = min(count, math.ceil(max_delay_s / bin_s) + 1)
    kept = min(count, shown + 2 * guard)

    # Dropping the empty delays leaves the same band on fewer frequencies, which is all that the beamformer needs.
    delay_s, cir = impulse_response(ctf, frequency_hz, window=window)
    cir = cir * np.exp(1j * np.pi * (frequency_hz[-1] - frequency_hz[0]) * delay_s)
    bins = np.r_[: kept - min(guard, kept - shown), -min(guard, kept - shown) : 0]
    coarse = np.ascontiguousarray(fft(cir[..., bins], norm="backward").T, dtype=np.complex64)
    lead_s = direction.reshape(-1, 3) @ offset_m.T / SPEED_OF_LIGHT_M_S
    beams = _steer(coarse, float(frequency_hz[0]), 1 / (kept * bin_s), lead_s)

    power = np.abs(ifft(beams, axis=0, overwrite_x=True)[:shown]) ** 2
    power = power.reshape(shown, *direction.shape[:2], len(ctf)).transpose(3, 1, 2, 0)
    bins_per_path = count * np.sum(taper(window, count) ** 2)
    return BartlettSpectra(delay_s[:shown], power.sum(axis=3) / bins_per_path, power.max(axis=2), power.max(axis=1))


def scattered_spectrum(
    source: np.ndarray, power: np.ndarray, position_m: np.ndarray, frequency_hz: float, direction: np.ndarray
) -> np.ndarray:
    """The Bartlett spectrum (...) towards unit vectors (..., 3) of uncorrelated plane waves (wave, 3) and (wave,)."""
    phase = 2 * np.pi * frequency_hz / SPEED_OF_LIGHT_M_S * (position_m - position_m.mean(axis=0)).T
    waves = np.exp(1j * (source @ phase).astype(np.float32)).T / len(position_m)
    flat = direction.reshape(-1, 3)
    blocks = np.array_split(flat, 1 + len(flat) * len(position_m) // _STEERING_SAMPLES)
    spectrum = [np.abs(np.exp(-1j * (block @ phase).astype(np.float32)) @ waves) ** 2 @ power for block in blocks]
    return np.concatenate(spectrum).reshape(direction.shape[:-1])


def _steer(ctf: np.ndarray, first_hz: float, step_hz: float, lead_s: np.ndarray) -> np.ndarray:
    """Beams (tone, direction, channel) from CTFs (tone, position, channel) and leads (direction, position)."""
    beams = np.empty((len(ctf), len(lead_s), ctf.shape[2]), np.complex64)
    block = max(1, _STEERING_SAMPLES // lead_s.shape[1])
    for first in range(0, len(lead_s), block):
        turn = -2j * np.pi * lead_s[first : first + block]
        steering = (np.exp(turn * first_hz) / lead_s.shape[1]).astype(np.complex64)
        advance = np.exp(turn * step_hz).astype(np.complex64)
        for tone, samples in enumerate(ctf):
            beams[tone, first : first + block] = steering @ samples
            steering *= advance
    return beams

"""How a channel fades over frequency: the K-factor by moments, and the coherence bandwidth."""

import math

import numpy as np

from processing.statistics.spreads import decibels, delay_spread_s

# The frequency correlation is searched in steps of this fraction of 1 / (delay spread), in blocks of _SIDE^2 steps.
_STEP = 0.01
_SIDE = 16
_BLOCK_SAMPLES = 1 << 15  # stays in the processor's cache


def power_moments(ctf: np.ndarray, flattening: np.ndarray | float = 1.0) -> np.ndarray:
    """Means (position, 2) of |H|^2 and |H|^4 over frequency. Their mean over any positions gives those of a window.

    `flattening` (frequency,) multiplies |H|^2, to undo a slope over the band that would otherwise count as fading.
    """
    moments, count = np.empty((len(ctf), 2)), ctf.shape[1]
    weight, block = np.broadcast_to(flattening, count).astype(float), max(1, _BLOCK_SAMPLES // count)
    squared_weight = weight**2
    for first in range(0, len(ctf), block):
        power = np.abs(ctf[first : first + block]).astype(float, copy=False)
        power *= power
        moments[first : first + block, 0] = power @ weight
        power *= power
        moments[first : first + block, 1] = power @ squared_weight
    return moments / count


def moment_k_factor_db(mean_power: float, mean_squared_power: float, noise_power: float = 0.0) -> float:
    """Ricean K from the means of |H|^2 and |H|^4 (Greenstein et al. 1999), with the noise taken off the diffuse part.

    -inf when the fading is as deep as Rayleigh's or deeper, and +inf when noise explains half of it or more.
    """
    steady_squared = 2 * mean_power**2 - mean_squared_power
    if not steady_squared > 0:
        return -math.inf
    steady = math.sqrt(steady_squared)
    diffuse = mean_power - steady - noise_power
    return float(decibels(steady / diffuse)) if diffuse > max(noise_power, 1e-9 * mean_power) else math.inf


def coherence_bandwidth_hz(delay_s: np.ndarray, power: np.ndarray, level: float, span_hz: float) -> float:
    """The smallest frequency shift at which |sum(power exp(-2j pi shift delay))| falls to `level` of its value at zero.

    NaN when that does not happen within the measured span, as with one dominant path.
    """
    spread_s = delay_spread_s(delay_s, power)
    if not spread_s > 0:
        return math.nan
    weight = power / power.sum()
    if 2 * weight.max() - 1 > level:
        return math.nan

    # exp(a + b) = exp(a) exp(b) turns a block of shifts into one small matrix product.
    step_hz = _STEP / spread_s
    turn = -2j * np.pi * step_hz * delay_s
    fine = _powers(np.exp(turn))
    coarse = _powers(fine[-1])
    fine, coarse, advance = fine[1:].T, weight * coarse[:-1], coarse[-1]
    last = 1.0
    for first in range(0, math.ceil(span_hz / step_hz), _SIDE**2):
        correlation = np.append(last, np.abs(coarse @ fine))
        shift_hz = first_crossing((first + np.arange(len(correlation))) * step_hz, correlation, level)
        if not math.isnan(shift_hz):
            return shift_hz if shift_hz <= span_hz else math.nan
        last = correlation[-1]
        coarse *= advance
    return math.nan


def _powers(base: np.ndarray) -> np.ndarray:
    """(_SIDE + 1, path): the powers from zero on. Products are much quicker than complex exponentials."""
    factors = np.ones((_SIDE + 1, len(base)), complex)
    factors[1:] = base
    return factors.cumprod(axis=0)


def first_crossing(abscissa: np.ndarray, curve: np.ndarray, level: float) -> float:
    """Where a curve that starts above the level first falls to it, by linear interpolation. NaN if it never does."""
    below = np.flatnonzero(curve <= level)
    if not len(below) or below[0] == 0:
        return math.nan
    pair = [below[0], below[0] - 1]
    return float(np.interp(level, curve[pair], abscissa[pair]))

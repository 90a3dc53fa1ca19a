"""Impulse responses and power delay profiles, from transfer functions on evenly spaced frequencies."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from processing.errors import InputError
from processing.statistics.spreads import decibels, within_range

# Coefficients of the cosine sums.
_WINDOWS = {
    "rectangular": (1.0,),
    "hann": (0.5, 0.5),
    "hamming": (0.54, 0.46),
    "blackman-harris": (0.35875, 0.48829, 0.14128, 0.01168),
}
_SIDE_LOBE_REACH_CELLS = 1.5  # a side lobe has something higher this near
_STEP_TOLERANCE = 0.01  # files round their frequencies
_BLOCK_SAMPLES = 1 << 16  # stays in the processor's cache
_NOISE_QUANTILE = 0.25  # the floor is right while at least this share of the delays holds noise alone
_SPILL_CELLS = 32  # how far a path leaks through any of the windows
_FALSE_ALARMS = 0.01  # how often noise puts any bin of a profile above the threshold


@dataclass(frozen=True, eq=False)
class DelayProfile:
    """Power (delay,) averaged over `sweep_count` sweeps. A lone path peaks at its own power."""

    delay_s: np.ndarray
    power: np.ndarray
    resolution_s: float
    sweep_count: int
    noise_gain: float
    """Noise in a delay bin over noise in a frequency sample."""

    @property
    def power_db(self) -> np.ndarray:
        return decibels(self.power)

    @cached_property
    def noise_power(self) -> float:
        """Mean noise in one delay bin, from the quiet delays, where an average of sweeps is gamma distributed."""
        from scipy.special import gammaincinv

        expected = gammaincinv(self.sweep_count, _NOISE_QUANTILE) / self.sweep_count
        below, share = divmod(_NOISE_QUANTILE * (len(self.power) - 1), 1)  # np.quantile takes ten times as long
        pair = np.sort(self.power)[int(below) : int(below) + 2]
        return float((pair[0] + share * (pair[-1] - pair[0])) / expected)

    def signal(self, dynamic_range_db: float) -> np.ndarray:
        """Mask (delay,) of the bins within the dynamic range that noise cannot explain, and at least 3 dB above it."""
        from scipy.special import gammainccinv

        margin = gammainccinv(self.sweep_count, _FALSE_ALARMS / len(self.power)) / self.sweep_count
        return within_range(self.power, dynamic_range_db) & (self.power > max(margin, 2.0) * self.noise_power)

    def arrivals(self, dynamic_range_db: float) -> tuple[np.ndarray, np.ndarray]:
        """Rising delays and powers of the signal's bins, with the noise taken off.

        Delay is circular, so an arrival near zero spills into the last bins, which then count as negative delays.
        """
        bins = np.flatnonzero(self.signal(dynamic_range_db))
        count = len(self.power)
        spill = min(_SPILL_CELLS * self.resolution_s / self.delay_s[1], count / 10)
        if len(bins) and bins[0] < spill:
            bins = np.sort(np.where(bins >= count - spill, bins - count, bins))
        return bins * self.delay_s[1], self.power[bins] - self.noise_power

    def mean_excess_delay_s(self, dynamic_range_db: float) -> float:
        """Counted from the first peak, since the window spreads each path's power over earlier bins too."""
        delay_s, power = self.arrivals(dynamic_range_db)
        reach_s = _SIDE_LOBE_REACH_CELLS * self.resolution_s
        for at_s, level in zip(delay_s, power, strict=True):
            if level >= power[slice(*np.searchsorted(delay_s, [at_s - reach_s, at_s + reach_s]))].max():
                return float((delay_s - at_s) @ power / power.sum())
        return np.nan


def frequency_step_hz(frequency_hz: np.ndarray) -> float:
    """The step of a rising, even grid."""
    if len(frequency_hz) >= 2:
        even_hz, step_hz = np.linspace(frequency_hz[0], frequency_hz[-1], len(frequency_hz), retstep=True)
        if step_hz > 0 and np.abs(frequency_hz - even_hz).max() <= _STEP_TOLERANCE * step_hz:
            return float(step_hz)
    raise InputError("A delay profile needs two or more rising, evenly spaced frequencies. Use a linear sweep.")


def quick_oversample(frequency_count: int) -> float:
    """The least oversampling that gives a quick transform. Analysers' usual counts, such as 3201, are slow ones."""
    from scipy.fft import next_fast_len

    return float(next_fast_len(frequency_count) / frequency_count)


@lru_cache(maxsize=8)
def taper(window: str, count: int) -> np.ndarray:
    """Symmetric weights (count,) that sum to one. The window's zeros lie just outside, so every sample counts."""
    if window not in _WINDOWS:
        raise InputError(f"There is no window {window!r}. Choose from {', '.join(_WINDOWS)}.")
    phase = np.linspace(-np.pi, np.pi, count + 2)[1:-1]
    weight = np.sum([term * np.cos(order * phase) for order, term in enumerate(_WINDOWS[window])], axis=0)
    weight /= weight.sum()
    weight.flags.writeable = False
    return weight


def impulse_response(
    ctf: np.ndarray, frequency_hz: np.ndarray, *, window: str = "hann", oversample: float = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Delays (delay,) from 0 to 1/step, and responses (..., delay) of transfer functions (..., frequency).

    A path that falls on a bin shows there with its complex gain, whose phase holds at band centre.
    """
    from scipy.fft import ifft

    step_hz = frequency_step_hz(frequency_hz)
    count = round(len(frequency_hz) * oversample)
    delay_s = np.arange(count) / (count * step_hz)
    precision = np.result_type(ctf, np.complex64)
    cir = ifft(ctf * taper(window, len(frequency_hz)).astype(precision), count, norm="forward")
    cir *= np.exp(-1j * np.pi * (frequency_hz[-1] - frequency_hz[0]) * delay_s).astype(precision)
    return delay_s, cir


def delay_profile(
    ctf: np.ndarray, frequency_hz: np.ndarray, *, window: str = "hann", oversample: float = 1
) -> DelayProfile:
    """The PDP of one transfer function (frequency,), or the APDP of many (..., frequency)."""
    blank = _blank_profile(frequency_hz, window, oversample)
    sweeps = np.reshape(ctf, (-1, len(frequency_hz)))
    if not len(sweeps):
        raise InputError("A delay profile needs at least one sweep.")
    total = sum((block.sum(axis=0) for block in _powers(sweeps, window, len(blank.power))), blank.power)
    return replace(blank, power=total / len(sweeps), sweep_count=len(sweeps))


def delay_profiles(
    ctf: np.ndarray,
    frequency_hz: np.ndarray,
    members: Iterable[np.ndarray],
    *,
    window: str = "hann",
    oversample: float = 1,
) -> Iterator[DelayProfile]:
    """The APDP of each set of rows of a CTF (row, frequency). A row is transformed once, however many sets hold it."""
    blank = _blank_profile(frequency_hz, window, oversample)
    power = np.concatenate(list(_powers(ctf, window, len(blank.power))))
    for rows in members:
        yield replace(blank, power=power[rows].sum(axis=0).astype(float) / len(rows), sweep_count=len(rows))


def _blank_profile(frequency_hz: np.ndarray, window: str, oversample: float) -> DelayProfile:
    step_hz, weight = frequency_step_hz(frequency_hz), taper(window, len(frequency_hz))
    count = round(len(frequency_hz) * oversample)
    return DelayProfile(
        delay_s=np.arange(count) / (count * step_hz),
        power=np.zeros(count),
        resolution_s=1 / (len(frequency_hz) * step_hz),
        sweep_count=0,
        noise_gain=float(weight @ weight),
    )


def _powers(sweeps: np.ndarray, window: str, count: int) -> Iterator[np.ndarray]:
    """PDPs (sweep, delay) with `count` delays, a few sweeps at a time."""
    from scipy.fft import ifft

    weight = taper(window, sweeps.shape[1]).astype(np.result_type(sweeps, np.complex64))
    block = max(1, _BLOCK_SAMPLES // count // 4) * 4  # SciPy transforms four sweeps at a time
    for first in range(0, len(sweeps), block):
        yield np.square(np.abs(ifft(sweeps[first : first + block] * weight, count, norm="forward")))

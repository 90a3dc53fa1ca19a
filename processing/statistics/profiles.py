"""Impulse responses and power delay profiles, from transfer functions on evenly spaced frequencies."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from processing.base.errors import InputError
from processing.statistics.levels import HANN_CELLS, quiet_level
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
_EARLY_CELLS = 2.0  # an arrival this little before zero delay is early, not at the far end of the range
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
        """Mean noise in one delay bin, from the quiet delays."""
        samples = self.sweep_count * min(self.delay_s[1] / self.resolution_s / HANN_CELLS, 1.0)
        return quiet_level(self.power, np.full(len(self.power), samples))[0]

    def signal(self, dynamic_range_db: float) -> np.ndarray:
        """Mask (delay,) of the bins within the dynamic range that noise cannot explain, and at least 3 dB above it."""
        from scipy.special import gammainccinv

        margin = gammainccinv(self.sweep_count, _FALSE_ALARMS / len(self.power)) / self.sweep_count
        return within_range(self.power, dynamic_range_db) & (self.power > max(margin, 2.0) * self.noise_power)

    def arrivals(self, dynamic_range_db: float) -> tuple[np.ndarray, np.ndarray]:
        """Rising delays and powers of the signal's bins, unwrapped and with the noise taken off."""
        bins = np.flatnonzero(self.signal(dynamic_range_db))
        power, per_cell = self.power[bins] - self.noise_power, self.resolution_s / self.delay_s[1]
        delay_s = unwrapped(bins / per_cell, power, len(self.power) / per_cell) * self.resolution_s
        return np.sort(delay_s), power[np.argsort(delay_s)]

    def first_peak_s(self, dynamic_range_db: float) -> float:
        delay_s, power = self.arrivals(dynamic_range_db)
        reach_s = _SIDE_LOBE_REACH_CELLS * self.resolution_s
        for at_s, level in zip(delay_s, power, strict=True):
            if level >= power[slice(*np.searchsorted(delay_s, [at_s - reach_s, at_s + reach_s]))].max():
                return float(at_s)
        return np.nan

    def onset_s(self, dynamic_range_db: float) -> float:
        """The first arrival of a Hann profile, even on the flank of a later one: a cell after it passes -6 dB."""
        delay_s, power = self.arrivals(dynamic_range_db)
        peak = power[delay_s == self.first_peak_s(dynamic_range_db)]
        return float(delay_s[power >= peak[0] / 4][0] + self.resolution_s) if len(peak) else np.nan

    def mean_excess_delay_s(self, dynamic_range_db: float) -> float:
        """Counted from the first peak, since the window spreads each path's power over earlier bins too."""
        delay_s, power = self.arrivals(dynamic_range_db)
        return float(np.average(delay_s, weights=power) - self.first_peak_s(dynamic_range_db)) if len(power) else np.nan


def unwrapped(delay: np.ndarray, power: np.ndarray, period: float, paths: int = 0) -> np.ndarray:
    """Delays (arrival,) in cells, which a sweep gives only within a period, laid out on one line.

    They start at zero, unless they run through it or lie much closer together when they start after their longest gap.
    The strongest then stays in the first period, unless that would put one of the first `paths` before zero.
    """
    early = min(_EARLY_CELLS, period / 100)
    delay = (delay + early) % period - early
    if len(delay) < 2:
        return delay
    ordered = np.sort(delay)
    gaps = np.diff(ordered, prepend=ordered[-1] - period)
    # Where the period is full, any gap is as good as another. Then the power should come early.
    starts = ordered[[gaps.argmax()]] if gaps.max() > period / 20 else ordered[:: 1 + len(delay) // 400]
    start = starts[(((delay - starts[:, None]) % period) ** 2 @ power).argmin()]
    later = np.where(delay < start, delay + period, delay)
    if gaps[0] > _EARLY_CELLS and (later - start) @ power > (delay - ordered[0]) @ power / 1.5:
        return delay
    behind = delay[power.argmax()] < start and (delay[:paths] < start).all()
    return later - period * behind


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

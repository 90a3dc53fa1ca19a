"""Between sweeps and delay responses, at any delay.

Delays are counted in cells of 1 / (points x frequency step), and tones have unit energy and zero phase at band centre.
Off-grid delays go through a twice oversampled grid and six taps, as in a non-uniform FFT (Fessler and Sutton 2003,
doi:10.1109/TSP.2002.807005). A path then costs six operations for each position, however many points the sweep has.
"""

from functools import cache

import numpy as np
from scipy import fft, sparse

_TAPS = 6
_BEFORE = _TAPS // 2 - 1
_FRACTIONS = 8192  # tabulated offsets between two bins; rounding to them costs -90 dB
_CHUNK = 250_000  # path-position pairs spread at once, which bounds the memory


def phasor(angle: np.ndarray) -> np.ndarray:
    """exp(j angle) in single precision, several times faster than numpy.exp."""
    angle = angle.astype(np.float32, copy=False)
    result = np.empty(angle.shape, np.complex64)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result


def _taper(cycles_per_bin: np.ndarray) -> np.ndarray:
    """Spectrum of the Kaiser-Bessel kernel, which spreading imposes on a sweep."""
    root = np.sqrt((2.3 * _TAPS) ** 2 - (np.pi * _TAPS * cycles_per_bin) ** 2)
    return np.sinh(root) / root / (np.sinh(2.3 * _TAPS) / (2.3 * _TAPS))


@cache
def _tap_tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Least-squares taps (fraction, tap) that spread a path, read the response, and read its slope."""
    band = 0.25 * np.cos(np.pi * (np.arange(24) + 0.5) / 24)
    basis = np.exp(-2j * np.pi * np.outer(band, np.arange(_TAPS) - _BEFORE))
    tone = np.exp(-2j * np.pi * np.outer(band, (np.arange(_FRACTIONS) + 0.5) / _FRACTIONS))
    spread = np.linalg.pinv(basis / _taper(band)[:, None]) @ tone
    value = np.linalg.pinv(basis) @ tone
    slope = np.linalg.pinv(basis) @ (-2j * np.pi * band[:, None] * tone)
    spread, value, slope = (np.ascontiguousarray(taps.real.T, dtype=np.complex64) for taps in (spread, value, slope))
    return spread, value, slope


class DelayGrid:
    """The transforms for sweeps of a given number of evenly spaced points."""

    def __init__(self, points: int) -> None:
        self.points = points
        self.bins = min(fft.next_fast_len(-(-2 * points // 16), real=True) * 16, 1 << (2 * points - 1).bit_length())
        self.bins = max(self.bins, 16)
        self.bins_per_cell = self.bins / points
        self.across = (np.arange(points) - (points - 1) / 2) / points  # frequency from band centre, in bandwidths
        self._below = points // 2
        self._untaper = 1 / (_taper((np.arange(points) - self._below) / self.bins) * np.sqrt(points))

    def synthesize(self, weight: np.ndarray, delay: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
        """Sweeps (position, point) of paths with weights and delays (path, position), times a spectrum (point,)."""
        paths, positions = weight.shape
        sweeps = np.zeros((positions, self.points), np.complex64)
        scale = (self._untaper * spectrum).astype(np.complex64)
        rows = max(1, min(_CHUNK // max(paths, 1), _CHUNK // self.bins))
        for first in range(0, positions if paths else 0, rows):
            part = slice(first, first + rows)
            count = len(sweeps[part])
            column, fraction = self._locate(delay[:, part], np.arange(count))
            taps = (_tap_tables()[0].take(fraction, axis=0).ravel(), column, _row_starts(len(fraction)))
            values = weight[:, part] if self.points % 2 else weight[:, part] * self._half_step(delay[:, part]).conj()
            padded = sparse.csc_array(taps, shape=(count * (self.bins + _TAPS), len(fraction))) @ values.ravel()
            padded = padded.reshape(count, -1)
            padded[:, self.bins : self.bins + _BEFORE] += padded[:, :_BEFORE]
            padded[:, _BEFORE:_TAPS] += padded[:, self.bins + _BEFORE :]
            tones = fft.fft(padded[:, _BEFORE : _BEFORE + self.bins], overwrite_x=True)
            below = self._below
            np.multiply(tones[:, self.bins - below :], scale[:below], out=sweeps[part, :below])
            np.multiply(tones[:, : self.points - below], scale[below:], out=sweeps[part, below:])
        return sweeps

    def analyse(self, sweeps: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
        """The matched filter's response at every bin, padded for `read`; `unpadded` gives (position, bin)."""
        padded = np.zeros((len(sweeps), self.bins + _TAPS), np.complex64)
        inner, below = self.unpadded(padded), self._below
        scale = (spectrum.conj() / np.sqrt(self.points)).astype(np.complex64)
        np.multiply(sweeps[:, :below], scale[:below], out=inner[:, self.bins - below :])
        np.multiply(sweeps[:, below:], scale[below:], out=inner[:, : self.points - below])
        response = fft.ifft(inner, norm="forward", overwrite_x=True)
        if not np.may_share_memory(response, padded):
            inner[:] = response
        padded[:, :_BEFORE] = inner[:, -_BEFORE:]
        padded[:, self.bins + _BEFORE :] = inner[:, : _TAPS - _BEFORE]
        return padded

    def unpadded(self, padded: np.ndarray) -> np.ndarray:
        return padded[:, _BEFORE : _BEFORE + self.bins]

    def read(self, padded: np.ndarray, delay: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The response and its slope per cell, at delays (path, row) of the given positions."""
        column, fraction = self._locate(delay, rows)
        _, value_taps, slope_taps = _tap_tables()
        taps = (value_taps.take(fraction, axis=0).ravel(), column, _row_starts(len(fraction)))
        matrix = sparse.csr_array(taps, shape=(len(fraction), padded.size))
        value = (matrix @ padded.ravel()).reshape(delay.shape)
        matrix.data = slope_taps.take(fraction, axis=0).ravel()
        slope = (matrix @ padded.ravel()).reshape(delay.shape) * np.float32(self.bins_per_cell)
        if self.points % 2:
            return value, slope
        turn = self._half_step(delay)
        return value * turn, (slope + np.complex64(1j * np.pi / self.points) * value) * turn

    def wrap(self, difference: np.ndarray) -> np.ndarray:
        """The shortest way round the circle of delays."""
        return difference - self.points * np.rint(difference / self.points)

    def wrap_sign(self, difference: np.ndarray) -> np.ndarray:
        """What `wrap` does to a tone: with an even count of points, each time round the circle inverts it."""
        return 1 - 2 * (np.rint(difference / self.points) * (self.points - 1) % 2)

    def bin_of(self, delay: np.ndarray) -> np.ndarray:
        return np.rint(delay * self.bins_per_cell).astype(int) % self.bins

    def _half_step(self, delay: np.ndarray) -> np.ndarray:
        """With an even count, band centre lies half a step below the point that the FFT calls zero."""
        return phasor(np.pi / self.points * delay)

    def _locate(self, delay: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Indices of every tap in the flattened padded response, and of each delay's row in the tap tables."""
        fine = np.floor(delay * (self.bins_per_cell * _FRACTIONS)).astype(np.int64)
        whole = (fine // _FRACTIONS).astype(np.int32)
        whole -= whole // self.bins * self.bins
        whole += (rows * (self.bins + _TAPS)).astype(np.int32)
        column = np.empty((whole.size, _TAPS), np.int32)
        for tap in range(_TAPS):
            np.add(whole.ravel(), tap, out=column[:, tap])
        return column.ravel(), (fine & (_FRACTIONS - 1)).ravel()


def _row_starts(rows: int) -> np.ndarray:
    return np.arange(0, _TAPS * rows + 1, _TAPS, dtype=np.int32)

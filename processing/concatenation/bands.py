"""Checked sub-band measurements, and their merging into one frequency axis."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from processing.base.errors import InputError

MIN_TONES = 4
MAX_GAP_BANDS = 32
SAME_FREQUENCY = 1e-3  # of the tone spacing


@dataclass(frozen=True, eq=False)
class Bands:
    """Responses `ctf` (element, band, tone) at `center_hz` (band,), rising, plus `tone_hz` (tone,), evenly spaced."""

    ctf: np.ndarray
    center_hz: np.ndarray
    tone_hz: np.ndarray

    @property
    def spacing_hz(self) -> float:
        return float(self.tone_hz[1] - self.tone_hz[0])

    @property
    def gap_tones(self) -> np.ndarray:
        """How many tones are left out at each seam (seam,): 0 where the bands touch, negative where they overlap."""
        return np.diff(self.center_hz) / self.spacing_hz - len(self.tone_hz)

    def select(self, band: np.ndarray | slice) -> "Bands":
        return Bands(self.ctf[:, band], self.center_hz[band], self.tone_hz)


def checked(ctf: ArrayLike, frequency_hz: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The input as arrays (element, band, tone) and (band, tone), or an error that says what is wrong with it."""
    try:
        response, frequency = np.array(ctf, dtype=complex), np.array(frequency_hz, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError("ctf and frequency_hz must be arrays of numbers, with as many tones in every band.") from error
    if frequency.ndim != 2 or response.ndim not in (2, 3) or response.shape[-2:] != frequency.shape:
        raise InputError(
            "ctf must have the shape (element, band, tone) and frequency_hz (band, tone), "
            f"but they have {response.shape} and {frequency.shape}."
        )
    if response.size == 0 or frequency.shape[1] < MIN_TONES:
        raise InputError(f"Concatenation needs an element, a band and {MIN_TONES} tones, but ctf is {response.shape}.")
    if not np.isfinite(frequency).all():
        raise InputError("frequency_hz must be finite. To mark a band as missing, put NaN in its ctf.")
    if np.isinf(response).any():
        raise InputError("ctf holds infinite values. To mark a band as missing, put NaN in it.")
    spacing_hz = np.diff(frequency, axis=1)
    if spacing_hz.min() <= 0 or np.ptp(spacing_hz) > SAME_FREQUENCY * spacing_hz.mean():
        raise InputError("The tones of each band must rise in even steps, the same in every band. Check frequency_hz.")
    if (np.diff(np.sort(frequency[:, 0])) <= SAME_FREQUENCY * spacing_hz.mean()).any():
        raise InputError("Two bands have the same frequencies. Give each band once, with its tones at RF, in Hz.")
    return response.reshape(-1, *frequency.shape), frequency


def measured_bands(ctf: np.ndarray, frequency_hz: np.ndarray) -> tuple[Bands, np.ndarray]:
    """The bands that are neither NaN nor zero, by rising frequency, and their indices in the input."""
    order = np.argsort(frequency_hz[:, 0])
    index = order[(~np.isnan(ctf).any(axis=(0, 2)) & ctf.any(axis=(0, 2)))[order]]
    if index.size == 0:
        raise InputError("Every band of ctf is zero or holds NaN, so there is nothing to concatenate.")
    tones = frequency_hz.shape[1]
    tone_hz = (np.arange(tones) - (tones - 1) / 2) * np.diff(frequency_hz, axis=1).mean()
    bands = Bands(ctf[:, index], frequency_hz[index].mean(axis=1), tone_hz)
    if (wide := np.flatnonzero(bands.gap_tones > MAX_GAP_BANDS * tones)).size:
        raise InputError(
            f"Bands {index[wide[0]]} and {index[wide[0] + 1]} are more than {MAX_GAP_BANDS} band widths apart with "
            "nothing measured between them, so their phases cannot be related. Concatenate each side by itself."
        )
    return bands, index


def merge(ctf: np.ndarray, frequency_hz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Aligned bands as (element, frequency) and (frequency,). Shared tones are averaged; NaN where none is known."""
    order = np.argsort(frequency_hz, axis=None, kind="stable")
    rising_hz, values = frequency_hz.ravel()[order], ctf.reshape(len(ctf), -1)[:, order]
    tolerance_hz = SAME_FREQUENCY * (frequency_hz[0, 1] - frequency_hz[0, 0])
    first = np.flatnonzero(np.diff(rising_hz, prepend=-np.inf) > tolerance_hz)
    known = ~np.isnan(values)
    count = np.add.reduceat(known.astype(int), first, axis=1)
    total = np.add.reduceat(np.where(known, values, 0), first, axis=1)
    return np.where(count > 0, total / np.maximum(count, 1), np.nan), rising_hz[first]

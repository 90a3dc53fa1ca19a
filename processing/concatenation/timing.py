"""First guesses of the bands' timing offsets, and the choice between the fits that they lead to.

The likelihood has many local maxima once each band has a timing of its own. Starting from no offsets suits small ones.
Starting from bands of equal mean delay suits offsets of any size, unless the channel's own mean delay varies widely.
"""

import numpy as np

from processing.concatenation.bands import Bands

_BANDS_AT_ONCE = 200  # bounds the cost, which grows with their square


def mean_delays_s(ctf: np.ndarray, spacing_hz: float) -> np.ndarray:
    """The mean delay (band,) of responses (element, band, tone), within half a period of that of all bands."""
    turn = np.sum(ctf[..., :-1] * ctf[..., 1:].conj(), axis=(0, 2))
    return (np.angle(turn * turn.sum().conj()) + np.angle(turn.sum())) / (2 * np.pi * spacing_hz)


def first_timings_s(bands: Bands) -> list[np.ndarray]:
    """Guesses (band,), each of mean zero."""
    delay_s = mean_delays_s(bands.ctf / np.abs(bands.ctf).max(), bands.spacing_hz)
    equal_already = np.ptp(delay_s) * bands.spacing_hz < 1e-9
    return [delay_s - delay_s.mean()] + ([] if equal_already else [np.zeros(len(delay_s))])


def blur(aligned: Bands) -> float:
    """The mean logarithm of the delay profile (Whittle's likelihood): the lower, the fewer delays hold the power."""
    count = len(aligned.center_hz)
    runs = np.array_split(np.arange(count), -(-count // _BANDS_AT_ONCE))
    return float(np.mean([np.mean(np.log(_profile(aligned.select(run)) + 1e-12)) for run in runs]))


def _profile(bands: Bands) -> np.ndarray:
    """Shares of the power (cell,) across one period of the tones."""
    frequency_hz = bands.center_hz[:, None] + bands.tone_hz - bands.center_hz[0] - bands.tone_hz[0]
    ctf = bands.ctf * np.sin(np.pi * frequency_hz / frequency_hz.max()) ** 2
    ctf /= np.abs(ctf).max()
    ctf /= np.linalg.norm(ctf)
    delay_s = np.arange(frequency_hz.size) / frequency_hz.size / bands.spacing_hz
    by_band = np.exp(2j * np.pi * np.outer(frequency_hz[:, 0], delay_s))
    by_tone = np.exp(2j * np.pi * np.outer(frequency_hz[0], delay_s))
    impulse = np.array([np.sum(element.T @ by_band * by_tone, axis=0) for element in ctf])
    return np.sum(np.abs(impulse) ** 2, axis=0) / len(delay_s)

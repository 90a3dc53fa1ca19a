"""Bring repeated measurements of sub-bands into line, so that they can be averaged."""

import numpy as np

from processing.concatenation.timing import mean_delays_s


def phase_aligned(repeats: np.ndarray) -> np.ndarray:
    """Responses (repeat, element, band, tone), each band turned to its phase in the first repeat."""
    turn = np.sum(repeats * repeats[0].conj(), axis=(1, 3), keepdims=True)
    return repeats * np.exp(-1j * np.angle(turn))


def without_timing(response: np.ndarray, tone_hz: np.ndarray) -> np.ndarray:
    """Responses (element, band, tone), each band moved to a mean delay of zero: for recordings with no trigger."""
    delay_s = mean_delays_s(response, tone_hz[1] - tone_hz[0])
    return response * np.exp(2j * np.pi * np.outer(delay_s, tone_hz))

"""The transfer function of delayed echoes, quickly."""

import numpy as np


def sum_of_echoes(
    amplitude: np.ndarray, delay_s: np.ndarray, frequency_hz: np.ndarray, factor: np.ndarray | None = None
) -> np.ndarray:
    """The sum (frequency,) of amplitudes and delays (echo,), each times its `factor` (echo, frequency) if given."""
    heard = amplitude != 0
    amplitude, delay_s, count = amplitude[heard], delay_s[heard], len(frequency_hz)
    if count < 3 or np.ptp(np.diff(frequency_hz)) >= 1e-3:
        turns = np.exp(-2j * np.pi * np.outer(delay_s, frequency_hz))
        return amplitude @ (turns if factor is None else turns * factor[heard])

    # On an even grid each frequency is a coarse step plus a fine one, and each step is a power of one phasor.
    fine_count = int(np.sqrt(count)) + 1
    step_hz = (frequency_hz[-1] - frequency_hz[0]) / (count - 1)
    first = amplitude * np.exp(-2j * np.pi * frequency_hz[0] * delay_s)
    coarse = _geometric(first, np.exp(-2j * np.pi * fine_count * step_hz * delay_s), -(-count // fine_count))
    fine = _geometric(np.ones_like(first), np.exp(-2j * np.pi * step_hz * delay_s), fine_count)
    if factor is None:
        return (coarse @ fine.T).ravel()[:count]
    terms = (coarse[:, None] * fine).reshape(len(coarse) * fine_count, -1)[:count]
    return np.einsum("fe,ef->f", terms, factor[heard])


def _geometric(first: np.ndarray, ratio: np.ndarray, count: int) -> np.ndarray:
    """Rows (count, echo): first, first * ratio, and so on."""
    return np.cumprod(np.vstack([first, np.broadcast_to(ratio, (count - 1, len(ratio)))]), axis=0)

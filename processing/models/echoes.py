"""The transfer function of delayed echoes, quickly."""

import numpy as np


def sum_of_echoes(
    amplitude: np.ndarray, delay_s: np.ndarray, frequency_hz: np.ndarray, factor: np.ndarray | None = None
) -> np.ndarray:
    """The sum (frequency,) of amplitudes and delays (echo,), each times its `factor` (echo, frequency) if given."""
    heard = amplitude != 0
    amplitude, delay_s, count = amplitude[heard], delay_s[heard], len(frequency_hz)
    if not _even(frequency_hz):
        turns = np.exp(-2j * np.pi * np.outer(delay_s, frequency_hz))
        return amplitude @ (turns if factor is None else turns * factor[heard])

    coarse, fine = _steps(amplitude, delay_s, frequency_hz)
    if factor is None:
        return (coarse @ fine.T).ravel()[:count]
    return np.einsum("fe,ef->f", _products(coarse, fine)[:count], factor[heard])


def delay_phasors(delay_s: np.ndarray, frequency_hz: np.ndarray) -> np.ndarray:
    """exp(-2j pi frequency delay), (frequency, ...) for delays (...)."""
    if not _even(frequency_hz):
        return np.exp(np.multiply.outer(-2j * np.pi * frequency_hz, delay_s))
    phasors = _products(*_steps(1.0, delay_s.ravel(), frequency_hz))
    return phasors[: len(frequency_hz)].reshape(len(frequency_hz), *delay_s.shape)


def _even(frequency_hz: np.ndarray) -> bool:
    return len(frequency_hz) >= 3 and bool(np.ptp(np.diff(frequency_hz)) < 1e-3)


def _steps(
    amplitude: np.ndarray | float, delay_s: np.ndarray, frequency_hz: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """On an even grid each frequency is a coarse step plus a fine one, and each step is a power of one phasor."""
    count = len(frequency_hz)
    fine_count = int(np.sqrt(count)) + 1
    step_hz = (frequency_hz[-1] - frequency_hz[0]) / (count - 1)
    first = amplitude * np.exp(-2j * np.pi * frequency_hz[0] * delay_s)
    coarse = _geometric(first, np.exp(-2j * np.pi * fine_count * step_hz * delay_s), -(-count // fine_count))
    return coarse, _geometric(np.ones_like(first), np.exp(-2j * np.pi * step_hz * delay_s), fine_count)


def _products(coarse: np.ndarray, fine: np.ndarray) -> np.ndarray:
    return (coarse[:, None] * fine).reshape(len(coarse) * len(fine), fine.shape[1])


def _geometric(first: np.ndarray, ratio: np.ndarray, count: int) -> np.ndarray:
    """Rows (count, echo): first, first * ratio, and so on."""
    rows = np.empty((count, len(ratio)), complex)
    rows[0], rows[1:] = first, ratio
    return rows.cumprod(axis=0, out=rows)

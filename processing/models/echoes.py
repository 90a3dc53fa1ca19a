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


def sums_of_many_echoes(amplitude: np.ndarray, delay_s: np.ndarray, frequency_hz: np.ndarray) -> np.ndarray:
    """Sums (set, frequency) for sets of amplitudes (set, echo) that share their delays, in single precision."""
    amplitude, count = amplitude.astype(np.complex64), len(frequency_hz)
    if not _even(frequency_hz):
        return amplitude @ _single_phasors(np.outer(delay_s, frequency_hz))
    fine_count = int(np.sqrt(count * len(amplitude))) + 1
    step_hz = (frequency_hz[-1] - frequency_hz[0]) / (count - 1)
    first, fine_step, coarse_step = _single_phasors(np.outer([frequency_hz[0], step_hz, fine_count * step_hz], delay_s))
    # In one array, since the allocator hands two of this size back to the system at each call, which doubles the time.
    both = np.empty((fine_count + -(-count // fine_count) * len(amplitude), len(delay_s)), np.complex64)
    fine, coarse = both[:fine_count], both[fine_count:]
    _fill_geometric(fine, 1.0, fine_step)
    _fill_geometric(coarse.reshape(-1, *amplitude.shape), amplitude * first, coarse_step)
    sums = (coarse @ fine.T).reshape(-1, len(amplitude), fine_count)
    return sums.swapaxes(0, 1).reshape(len(amplitude), -1)[:, :count]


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


def _single_phasors(turns: np.ndarray) -> np.ndarray:
    """Whole turns go first, or single precision would lose the phase."""
    angle_rad = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.cos(angle_rad) - 1j * np.sin(angle_rad)


def _fill_geometric(rows: np.ndarray, first: np.ndarray | float, ratio: np.ndarray) -> None:
    """As `_geometric`, with other rounding. It is several times as quick for thousands of echoes."""
    rows[0], done = first, 1
    while done < len(rows):
        np.multiply(rows[: min(done, len(rows) - done)], ratio, out=rows[done : 2 * done])
        ratio, done = ratio * ratio, 2 * done


def _geometric(first: np.ndarray, ratio: np.ndarray, count: int) -> np.ndarray:
    """Rows (count, echo): first, first * ratio, and so on."""
    rows = np.empty((count, len(ratio)), complex)
    rows[0], rows[1:] = first, ratio
    return rows.cumprod(axis=0, out=rows)

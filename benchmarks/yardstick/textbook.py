"""SAGE as the papers state it, vectorised: narrowband plane waves, a 1 degree grid, a 1/(10 B) delay grid."""

import numpy as np

from benchmarks.yardstick.scenes import C, unit


def sage(
    freq: np.ndarray, pos: np.ndarray, ctf: np.ndarray, paths: int = 100, iterations: int = 30
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Delays (path,), directions (path, 3), gains (path,) and the residual (position, frequency)."""
    az, zen = np.meshgrid(np.radians(np.arange(-180, 180)), np.radians(np.arange(0, 91)))
    grid = unit(az.ravel(), zen.ravel())
    steer = np.exp(2j * np.pi * freq.mean() / C * grid @ pos.T).astype(np.complex64)
    bins = 10 * (len(freq) - 1)
    delays = np.arange(bins) / bins / (freq[1] - freq[0])
    residual = ctf.astype(np.complex64)
    state = []

    def tone(t: float) -> np.ndarray:
        return np.exp(-2j * np.pi * freq * t).astype(np.complex64)

    def fit(t: float) -> tuple[float, int, complex]:
        z = steer @ (residual @ tone(t).conj()).conj()
        g = np.abs(z).argmax()
        return t, g, z[g].conj() / residual.size

    def wave(t: float, g: int, a: complex) -> np.ndarray:
        return np.outer(a * steer[g], tone(t))

    for _ in range(paths):
        _, g, _ = fit(delays[5 * (np.abs(np.fft.ifft(residual, bins // 5)) ** 2).sum(0).argmax()])
        state.append(fit(delays[np.abs(np.fft.ifft(steer[g].conj() @ residual, bins)).argmax()]))
        residual -= wave(*state[-1])
    for _ in range(iterations):
        for i, path in enumerate(state):
            residual += wave(*path)
            state[i] = fit(delays[np.abs(np.fft.ifft(steer[path[1]].conj() @ residual, bins)).argmax()])
            residual -= wave(*state[i])
    t, g, a = map(np.array, zip(*state, strict=True))
    return t, grid[g], a, residual

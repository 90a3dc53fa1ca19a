"""A Gaussian channel with power P at each delay of a grid, in unit noise.

Its covariance A P A' + I has low rank, so by Woodbury's identity everything is computed in the space of the delays.
"""

import numpy as np

from processing.concatenation.bands import Bands

_SPREAD = (0.1, 0.8, 0.1)


class DelayPrior:
    """The inverse covariance W - W A (1/P + A' W A)^-1 A' W, where W holds the bands' weights."""

    def __init__(self, bands: Bands, weight: np.ndarray, cell: np.ndarray, cell_s: float, power: np.ndarray) -> None:
        from scipy.linalg import cholesky, lapack

        self.power = power
        center_hz = bands.center_hz - bands.center_hz.mean()
        lag = np.abs(cell[:, None] - cell)
        turn = 2j * np.pi * np.arange(lag.max() + 1) * cell_s
        kernel = (weight @ np.exp(np.outer(center_hz, turn))) * np.exp(np.outer(bands.tone_hz, turn)).sum(axis=0)
        root = np.sqrt(power)
        gram = kernel[lag] * np.outer(root, root)  # right in the lower triangle, which is all that is read
        self._whiten = lapack.ztrtri(cholesky(gram + np.eye(len(cell)), lower=True, check_finite=False), lower=1)[0]
        self._by_band = weight[:, None] * np.exp(2j * np.pi * np.outer(center_hz, cell * cell_s)) * root
        self._by_tone = np.exp(2j * np.pi * np.outer(bands.tone_hz, cell * cell_s))

    def explained(self, ctf: np.ndarray, *, summed: bool = False) -> np.ndarray:
        """Vectors (band or 1, element x cell) whose inner products are those under the low-rank term."""
        from scipy.linalg import blas

        elements, count, tones = ctf.shape
        rows = (ctf.transpose(1, 0, 2).reshape(-1, tones) @ self._by_tone).reshape(count, elements, -1)
        if summed:
            rows = np.einsum("bec,bc->ec", rows, self._by_band)[None]
        else:
            rows *= self._by_band[:, None]
        white = blas.ztrmm(1.0, self._whiten, rows.reshape(-1, rows.shape[-1]).T, lower=1, overwrite_b=1)
        return white.T.reshape(len(rows), -1)

    def fitted(self, explained: np.ndarray) -> np.ndarray:
        """The expected channel (element, band, tone) times the bands' weights, from the sum of `explained`."""
        amplitude = explained.reshape(-1, len(self.power)) @ self._whiten.conj()
        return (amplitude[:, None] * self._by_band.conj()) @ self._by_tone.conj().T

    def updated_power(self, ctf: np.ndarray) -> np.ndarray:
        """MacKay's update: each delay's posterior power over the share of it that the data determine."""
        amplitude = self.explained(ctf, summed=True).reshape(len(ctf), -1) @ self._whiten.conj()
        determined = 1 - np.sum(np.abs(self._whiten) ** 2, axis=0)
        return self.power * np.mean(np.abs(amplitude) ** 2, axis=0) / np.maximum(determined, 1e-9)


def spread(cell: np.ndarray, power: np.ndarray, floor: float) -> tuple[np.ndarray, np.ndarray]:
    """Let each delay's power reach its neighbours, since paths lie between cells, and drop what is below `floor`."""
    reach = len(_SPREAD) // 2
    dense = np.zeros(np.ptp(cell) + 1)
    dense[cell - cell[0]] = power
    dense = np.convolve(dense, _SPREAD)
    keep = np.flatnonzero(dense >= min(floor, dense.max()))
    return keep + cell[0] - reach, dense[keep]

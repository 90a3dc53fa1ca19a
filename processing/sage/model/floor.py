"""What lies under the paths: noise, and diffuse power that varies with delay and direction."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from processing.sage.model.delay import DelayGrid
from processing.statistics.levels import quantile, quiet_level

_SAMPLES = 24  # independent values that make a level


def mean_power(response: np.ndarray) -> np.ndarray:
    """Of a response (position, bin), over the positions."""
    parts = response.view(np.float32)
    squares = np.einsum("mk,mk->k", parts, parts).astype(float)
    return (squares[::2] + squares[1::2]) / len(response)


@dataclass(frozen=True)
class Floor:
    """Powers per sample. Arrays run over the bins of the delay grid."""

    response: np.ndarray  # (position, bin), of the residual
    grid: DelayGrid
    profile: np.ndarray  # its mean over positions
    noise: float
    noise_samples: float
    looks: float  # independent values of the diffuse power at one delay
    local: np.ndarray  # the mean over directions of noise and diffuse power

    def at(self, delay: np.ndarray) -> np.ndarray:
        return self.local[self.grid.bin_of(delay)]

    def in_beams(self, delay: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """The level (path,) in beams (path, position), which just before or after may hold more than their share."""
        if len(self.response) == 1 or not len(delay):
            return self.at(delay)
        steps = np.arange(min(_SAMPLES, self.grid.points // 3)) + 2
        around = self.grid.bin_of(np.rint(delay)[:, None, None] + [steps, -steps])
        bins, column = np.unique(around, return_inverse=True)
        beams = np.take_along_axis(weight.conj() @ self.response[:, bins], column.reshape(len(delay), -1), axis=1)
        power, level = np.abs(beams.reshape(around.shape)) ** 2, self.at(delay)
        share = power / self.local[around]
        # Single paths are not diffuse power, so no one delay may count for much.
        share = np.minimum(share, 6 * np.sort(share)[..., [len(steps) // 2]]).mean(-1).max(-1)
        raised = np.where(share > quantile(len(steps), 2.5), level, level - self.noise) * (share - 1)
        # The side lobes of what is left at this very delay have a large share too, but little power.
        return level + np.clip(raised, 0, 3 * np.median(power[..., :8], axis=-1).max(-1))

    def under(self, delay: np.ndarray, energy: np.ndarray) -> np.ndarray:
        """The level (path,) that would remain if these paths were taken out of the residual."""
        own = energy / len(self.response) * (self.looks >= _SAMPLES / 2)
        return np.maximum(self.at(delay) - own, np.minimum(self.at(delay), self.noise + own / 10))


def measure_floor(response: np.ndarray, grid: DelayGrid, beams: float, left: np.ndarray, lowest: float) -> Floor:
    """The floor of a delay response (position, bin), of which a fit has left so many samples (cell,)."""
    positions, points = len(response), grid.points
    profile = mean_power(response)
    cells = profile[grid.bin_of(np.arange(points))] * positions / left
    noise, noise_samples = quiet_level(cells, left)
    noise = max(noise, lowest)

    looks, local = min(positions, beams), profile  # diffuse power has no more independent values than beams
    width = min(int(_SAMPLES // (looks + 1e-9)), points // 3) // 2 * 2 + 1
    if width > 1:
        # Diffuse power sets in at once, so the higher side counts. A median passes over single paths.
        median = ndimage.median_filter(np.pad(cells, width, mode="wrap"), width) / quantile(looks, 0)
        cell = np.rint(np.arange(grid.bins) / grid.bins_per_cell).astype(int) % points + width
        local = np.maximum(median[cell - width // 2], median[cell + width // 2])
    raised = local > noise * quantile(positions * (width + 1) / 2, 3.0)
    return Floor(response, grid, profile, noise, noise_samples, looks, np.where(raised, local, noise))

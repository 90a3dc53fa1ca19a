"""What lies under the paths: noise, and diffuse power that varies with delay."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

_FALSE_ALARMS = 1e-4  # chance that noise alone yields a path
_LOWEST_NOISE = 1e-9  # of the mean power; the fit itself is no more exact than this


@dataclass(frozen=True)
class Floor:
    """Powers per sample. Arrays run over the bins of the delay grid."""

    profile: np.ndarray  # the residual's mean over positions
    noise: float
    noise_samples: float  # how many independent values the noise was estimated from
    local: np.ndarray  # the noise, or the profile's running median where that is clearly higher
    raised: np.ndarray  # the same, or the profile itself where that is clearly higher still
    bins_per_cell: float

    def bin_of(self, delay: np.ndarray) -> np.ndarray:
        return np.rint(delay * self.bins_per_cell).astype(int) % len(self.profile)

    def at(self, delay: np.ndarray) -> np.ndarray:
        return self.raised[self.bin_of(delay)]


def _quantile(samples: float, share: float) -> float:
    """Of the mean of this many exponential variables of unit mean."""
    return float(special.gammaincinv(samples, share) / samples)


def mean_power(response: np.ndarray) -> np.ndarray:
    """Of a response (position, bin), over the positions."""
    parts = response.view(np.float32)
    squares = np.einsum("mk,mk->k", parts, parts).astype(float)
    return (squares[::2] + squares[1::2]) / len(response)


def measure_floor(response: np.ndarray, points: int) -> Floor:
    """The floor of a delay response (position, bin) made from sweeps of this many points."""
    positions, bins = response.shape
    profile = mean_power(response)
    cells = profile[np.arange(points) * bins // points]

    # Quiet stretches give the noise: start from the lowest quarter, then average all that agree with it.
    length = max(1, min(-(-64 // positions), points // 32))
    stretches = np.sort(cells[: points // length * length].reshape(-1, length).mean(1))
    samples = positions * length
    noise = stretches[len(stretches) // 4] / _quantile(samples, 0.25)
    for _ in range(3):
        quiet = stretches[: max(1, int(np.searchsorted(stretches, noise * _quantile(samples, 0.999))))]
        noise = quiet.mean()
    noise = max(float(noise), _LOWEST_NOISE)

    width = min(int(np.clip(160 // positions, 5, 41)), points) // 2 * 2 + 1
    around = np.pad(cells, width // 2, mode="wrap")
    median = ndimage.median_filter(around, width)[width // 2 : -(width // 2)] / _quantile(positions, 0.5)
    raised = median > noise * _quantile(positions * width / 2, 0.999)
    local = np.where(raised, median, noise)[np.rint(np.arange(bins) * points / bins).astype(int) % points]
    # Errors of position or drift scatter a strong path over all beams, at its own delay only.
    scattered = (profile > local * _quantile(positions, 0.999)) & (positions >= 16)
    return Floor(profile, noise, len(quiet) * samples, local, np.where(scattered, profile, local), bins / points)


def detection_ratio(cells: float, dimensions: int, samples: float) -> float:
    """Energy, over the noise power, that noise alone rarely reaches anywhere in a search over this many cells.

    A search off the grid has about ratio ** (dimensions / 2) tries in each cell (Davies 1987,
    doi:10.1093/biomet/74.1.33). The last line allows for a noise power known only from so many samples.
    """
    ratio = np.log(cells / _FALSE_ALARMS)
    ratio += dimensions / 2 * np.log(ratio + dimensions)
    return float(samples * np.expm1(ratio / samples))

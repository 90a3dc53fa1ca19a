"""The phase step between two bands, by maximum likelihood under the coarse delay profile."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from processing.concatenation.survey import Survey

UNKNOWN_PHASE_RAD2 = np.pi**2 / 3  # the variance of a phase that could be anything
_SEAM_TONES = 16  # on each side


@dataclass(frozen=True, eq=False)
class Seams:
    """For each pair: the upper band's phase less the lower's, its variance, and the misfit left (1 is noise alone).

    `kink_s` is the upper band's delay less the lower's, which is noise alone unless their timings differ.
    """

    step_rad: np.ndarray
    variance_rad2: np.ndarray
    misfit: np.ndarray
    kink_s: np.ndarray
    kink_variance_s2: np.ndarray


@dataclass(frozen=True, eq=False)
class Steps:
    """The phase steps (seam,) from each band to the next. `blocks` are the covariances of independent runs of them."""

    step_rad: np.ndarray
    blocks: list[np.ndarray]

    @property
    def variance_rad2(self) -> np.ndarray:
        return np.concatenate([np.zeros(0), *(block.diagonal() for block in self.blocks)])

    def widened(self, variance_rad2: np.ndarray) -> "Steps":
        """With further independent errors (seam,)."""
        blocks = [block + np.diag(variance_rad2[at : at + len(block)]) for at, block in self._runs()]
        return Steps(self.step_rad, blocks)

    def phase_rad(self, reference: int) -> np.ndarray:
        """The phases (band,), less that of band `reference`."""
        phase_rad = np.r_[0.0, np.cumsum(self.step_rad)]
        return phase_rad - phase_rad[reference]

    def phase_variance_rad2(self, reference: int) -> np.ndarray:
        """The variances (band,) of `phase_rad`."""
        rises, falls = [np.zeros(1)], [np.zeros(0)]  # what each step adds, going up and going down from the reference
        for start, block in self._runs():
            cut = int(np.clip(reference - start, 0, len(block)))
            falls.append(2 * np.triu(block[:cut, :cut]).sum(axis=1) - block.diagonal()[:cut])
            rises.append(2 * np.tril(block[cut:, cut:]).sum(axis=1) - block.diagonal()[cut:])
        return np.maximum(np.r_[np.cumsum(np.concatenate(falls)[::-1])[::-1], np.cumsum(np.concatenate(rises))], 0.0)

    def delay_variance_s2(self, center_hz: np.ndarray) -> float:
        """The variance of the delay that the slope of the phases' errors over `center_hz` (band,) amounts to."""
        offset_hz = center_hz - center_hz.mean()
        lever = np.cumsum(offset_hz)[:-1] / (2 * np.pi * offset_hz @ offset_hz)
        return float(sum((part := lever[at : at + len(block)]) @ block @ part for at, block in self._runs()))

    def _runs(self) -> Iterator[tuple[int, np.ndarray]]:
        return zip(accumulate(map(len, self.blocks), initial=0), self.blocks, strict=False)


def fit_seams(survey: Survey, lower: np.ndarray, upper: np.ndarray) -> Seams:
    """Fit the pairs of bands with indices `lower` and `upper` (pair,). They may overlap, touch or leave a gap."""
    bands = survey.bands
    elements, _, tones = bands.ctf.shape
    length = min(tones, _SEAM_TONES)
    distance = np.round((bands.center_hz[upper] - bands.center_hz[lower]) / bands.spacing_hz, 3)
    coupling, (cost, pull, stiffness) = np.zeros(len(lower), complex), np.zeros((3, len(lower)))
    for apart in np.unique(distance):
        pair = distance == apart
        first = min(round((tones - length + apart) / 2), tones - length)  # the tones nearest to the seam
        below, above = slice(first, first + length), slice(tones - first - length, tones - first)
        frequency_hz = np.r_[bands.tone_hz[below], bands.tone_hz[above] + apart * bands.spacing_hz]
        whiten = np.linalg.inv(np.linalg.cholesky(survey.covariance(frequency_hz)))
        sides = np.concatenate([bands.ctf[:, lower[pair], below], bands.ctf[:, upper[pair], above]], axis=2)
        left, right = sides[..., :length] @ whiten[:, :length].T, sides[..., length:] @ whiten[:, length:].T
        coupling[pair] = -np.sum(left.conj() * right, axis=(0, 2))
        back = np.exp(-1j * np.angle(coupling[pair]))[:, None]
        sides[..., length:] *= back
        residual, by_step = left + right * back, 1j * (right * back - left)
        by_kink = (sides * 1j * np.pi * np.repeat([-1, 1], length) * (frequency_hz - frequency_hz.mean())) @ whiten.T
        by_kink -= by_step * (_inner(by_step, by_kink) / np.maximum(_inner(by_step, by_step), 1e-300))[:, None]
        cost[pair], pull[pair] = _inner(residual, residual), _inner(by_kink, residual)
        stiffness[pair] = np.maximum(_inner(by_kink, by_kink), 1e-12)
    misfit = cost / (2 * length * elements)
    variance = np.minimum(np.maximum(misfit, 1.0) / np.maximum(2 * np.abs(coupling), 1e-12), UNKNOWN_PHASE_RAD2)
    return Seams(np.angle(coupling), variance, misfit, -pull / stiffness, np.maximum(misfit, 1.0) / (2 * stiffness))


def _inner(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Real inner products (pair,) of arrays (element, pair, tone)."""
    return np.sum(first.conj() * second, axis=(0, 2)).real


def neighbour_seams(survey: Survey) -> Seams:
    """The seam from each band to the next."""
    band = np.arange(len(survey.weight))
    return fit_seams(survey, band[:-1], band[1:])


def chain_phases(survey: Survey) -> np.ndarray:
    """A phase (band,) for each band from seam to seam. A badly disturbed band hands nothing on to the next."""
    count = len(survey.weight)
    sound = np.where(survey.weight > 0.1, np.arange(count), 0)
    lower = np.maximum.accumulate(sound)[:-1]
    step_rad = fit_seams(survey, lower, np.arange(1, count)).step_rad
    phase_rad = np.zeros(count)
    for band in range(1, count):
        phase_rad[band] = phase_rad[lower[band - 1]] + step_rad[band - 1]
    return phase_rad

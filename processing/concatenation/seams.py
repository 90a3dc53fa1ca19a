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
    """For each pair: the upper band's phase less the lower's, its variance, and the misfit left (1 is noise alone)."""

    step_rad: np.ndarray
    variance_rad2: np.ndarray
    misfit: np.ndarray


@dataclass(frozen=True, eq=False)
class Steps:
    """The phase steps (seam,) from each band to the next. `blocks` are the covariances of independent runs of them."""

    step_rad: np.ndarray
    blocks: list[np.ndarray]

    @property
    def variance_rad2(self) -> np.ndarray:
        return np.concatenate([np.zeros(0), *(block.diagonal() for block in self.blocks)])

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
    coupling, cost = np.zeros(len(lower), complex), np.zeros(len(lower))
    for apart in np.unique(distance):
        pair = distance == apart
        first = min(round((tones - length + apart) / 2), tones - length)  # the tones nearest to the seam
        below, above = slice(first, first + length), slice(tones - first - length, tones - first)
        frequency_hz = np.r_[bands.tone_hz[below], bands.tone_hz[above] + apart * bands.spacing_hz]
        whiten = np.linalg.inv(np.linalg.cholesky(survey.covariance(frequency_hz)))
        left = bands.ctf[:, lower[pair], below] @ whiten[:, :length].T
        right = bands.ctf[:, upper[pair], above] @ whiten[:, length:].T
        coupling[pair] = -np.sum(left.conj() * right, axis=(0, 2))
        cost[pair] = np.sum(np.abs(left + right * np.exp(-1j * np.angle(coupling[pair]))[:, None]) ** 2, axis=(0, 2))
    misfit = cost / (2 * length * elements)
    variance = np.maximum(misfit, 1.0) / np.maximum(2 * np.abs(coupling), 1e-12)
    return Seams(np.angle(coupling), np.minimum(variance, UNKNOWN_PHASE_RAD2), misfit)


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

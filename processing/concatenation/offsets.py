"""Each band's phase, timing and gain, and the derivatives of the likelihood with respect to them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from processing.concatenation.bands import Bands
from processing.concatenation.delay_prior import DelayPrior

_PHASE, _TIMING, _GAIN = range(3)


@dataclass(frozen=True, eq=False)
class Offsets:
    """Each band (band,) holds the channel times exp(log_gain + j phase - 2j pi (f - band centre) timing)."""

    phase_rad: np.ndarray
    timing_s: np.ndarray
    log_gain: np.ndarray

    @classmethod
    def none(cls, count: int) -> "Offsets":
        return cls(np.zeros(count), np.zeros(count), np.zeros(count))

    def aligned(self, bands: Bands) -> Bands:
        return Bands(self.removed_from(bands), bands.center_hz, bands.tone_hz)

    def removed_from(self, bands: Bands) -> np.ndarray:
        """The channel (element, band, tone)."""
        tilt = 2j * np.pi * np.outer(self.timing_s, bands.tone_hz)
        return bands.ctf * np.exp(tilt - (self.log_gain + 1j * self.phase_rad)[:, None])

    def retimed(self, extra_s: float, center_hz: np.ndarray) -> "Offsets":
        """The same measurement, explained by `extra_s` more timing offset and a channel that much earlier."""
        climb_rad = 2 * np.pi * (center_hz - center_hz.mean()) * extra_s
        return Offsets(self.phase_rad - climb_rad, self.timing_s + extra_s, self.log_gain)


class OffsetModel:
    """The parameters: a phase for each band, then one timing or one for each band, then perhaps a gain for each.

    Timing counts in radians at the edge of a band, so that all parameters have like sizes. The bands' timings
    and gains are taken to scatter independently, with variances that are learnt along the way.
    """

    def __init__(self, bands: Bands, weight: np.ndarray, *, gain_steps: bool, timing_offsets: bool) -> None:
        self._bands, self._weight = bands, weight
        self._scatter = {kind: 0.1 for kind, free in ((_TIMING, timing_offsets), (_GAIN, gain_steps)) if free}
        self._rad_per_s = 2 * np.pi * bands.tone_hz[-1]
        ones = np.ones(len(bands.tone_hz))
        # The derivatives of the logarithm of the corrected response (kind, tone).
        self._shapes = np.array([-1j * ones, 1j * bands.tone_hz / bands.tone_hz[-1], -ones][: 3 if gain_steps else 2])
        self._shared = [kind == _TIMING and not timing_offsets for kind in range(len(self._shapes))]
        ends = np.cumsum([0] + [1 if shared else len(weight) for shared in self._shared])
        self._where = [slice(start, stop) for start, stop in pairwise(ends)]

    def cost(self, prior: DelayPrior, offsets: Offsets) -> float:
        """The negative log-likelihood, but for a constant."""
        ctf = offsets.removed_from(self._bands)
        energy = self._weight @ np.sum(np.abs(ctf) ** 2, axis=(0, 2))
        scatter = sum(np.sum(self._deviation(offsets, kind) ** 2) / (2 * v) for kind, v in self._scatter.items())
        return float(energy - np.sum(np.abs(prior.explained(ctf, summed=True)) ** 2) + scatter)

    def derivatives(self, prior: DelayPrior, offsets: Offsets) -> tuple[np.ndarray, np.ndarray]:
        """Gradient and Hessian of the negative log-likelihood."""
        ctf = offsets.removed_from(self._bands)
        count = len(self._weight)
        moves = [prior.explained(ctf * shape, summed=s) for shape, s in zip(self._shapes, self._shared, strict=True)]
        rows = np.concatenate(moves).view(float)
        hessian = -2 * rows @ rows.T
        whole = 1j * moves[_PHASE].sum(axis=0)
        # conj(W y) y for each band and tone, whose sum is the cost.
        energy = self._weight[:, None] * np.sum(np.abs(ctf) ** 2, axis=0)
        cost = energy - np.sum(prior.fitted(whole).conj() * ctf, axis=0)
        gradient = np.zeros(len(hessian))
        band = np.arange(count)
        index = [where.start + band * (not s) for where, s in zip(self._where, self._shared, strict=True)]
        for row, first in zip(index, self._shapes, strict=True):
            np.add.at(gradient, row, 2 * (cost @ first).real)
            for column, second in zip(index, self._shapes, strict=True):
                np.add.at(hessian, (row, column), 2 * (energy @ (first.conj() * second) + cost @ (first * second)).real)
        # Nothing determines the common phase or the common gain: hold them still.
        stiff = hessian.diagonal().max() / count
        hessian[self._where[_PHASE], self._where[_PHASE]] += stiff
        if len(self._shapes) > _GAIN:
            gain = self._where[_GAIN]
            gradient[gain] -= gradient[gain].mean()
            hessian[gain, gain] += 1e3 * stiff
        for kind, variance in self._scatter.items():
            where = self._where[kind]
            gradient[where] += self._deviation(offsets, kind) / variance
            hessian[where, where] += (np.eye(count) - 1 / count) / variance
        return gradient, hessian

    def moved(self, offsets: Offsets, step: np.ndarray) -> Offsets:
        phase, timing, *gain = (step[where] for where in self._where)
        return Offsets(
            offsets.phase_rad + phase,
            offsets.timing_s + timing / self._rad_per_s,
            offsets.log_gain + (gain[0] - gain[0].mean() if gain else 0.0),
        )

    def learn_scatter(self, offsets: Offsets, root: np.ndarray) -> None:
        """Set the variances of timing and gain to those expected, given a square root of the parameters' covariance."""
        for kind in self._scatter:
            doubt = np.var(root[self._where[kind]], axis=0).sum()
            self._scatter[kind] = float(np.var(self._deviation(offsets, kind)) + doubt) + 1e-12

    def phases_at_mean_timing(self) -> np.ndarray:
        """The matrix (band, parameter) that gives the phases once the mean timing is traded for a climbing phase."""
        center_hz, timing = self._bands.center_hz, self._where[_TIMING]
        matrix = np.eye(len(center_hz), self._where[-1].stop)
        climb = 2 * np.pi * (center_hz - center_hz.mean()) / self._rad_per_s
        matrix[:, timing] = climb[:, None] / (timing.stop - timing.start)
        return matrix

    def _deviation(self, offsets: Offsets, kind: int) -> np.ndarray:
        values = offsets.timing_s * self._rad_per_s if kind == _TIMING else offsets.log_gain
        return values - values.mean()

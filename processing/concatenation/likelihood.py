"""The offsets of a run of bands, fitted all together by maximum likelihood.

On each element the channel is taken as Gaussian, with power p at each delay of a fine grid. Rounds alternate
between Newton steps on the offsets and an update of p, which drops the delays that hold nothing.

A phase that climbs evenly from band to band looks almost like a longer delay: only the slope inside the bands tells
them apart. Once p is sharp it pins the delay to wherever the first guess left it. So the slope inside the bands is a
parameter too, and is traded for the climbing phase at the end.
"""

from dataclasses import dataclass

import numpy as np

from processing.concatenation.delay_prior import DelayPrior, spread
from processing.concatenation.offsets import OffsetModel, Offsets
from processing.concatenation.seams import UNKNOWN_PHASE_RAD2
from processing.concatenation.survey import Survey

_OVERSAMPLING = 1.5  # delay cells to one resolution cell
_ROUNDS = 4
_ROUNDS_WITH_EXTRAS = 8  # gains and timing leave the first profiles blurred
_MAX_STEPS = 12
_COARSE_FLOOR = 0.03  # of the noise, in one cell of the coarse profile


@dataclass(frozen=True, eq=False)
class OffsetFit:
    """Offsets whose timing has mean zero, and the covariance (band, band) of the phases, up to a common phase."""

    offsets: Offsets
    covariance_rad2: np.ndarray


def delay_grid(survey: Survey, span_hz: float) -> tuple[np.ndarray, float, np.ndarray]:
    """Cell numbers (cell,), their spacing and a first power (cell,), wherever the coarse profile has any."""
    coarse_s = survey.delay_s[1] - survey.delay_s[0]
    cell_s = min(1 / (_OVERSAMPLING * span_hz), coarse_s)
    cell = np.arange(np.ceil(survey.delay_s[0] / cell_s), (survey.delay_s[-1] + coarse_s) / cell_s).astype(int)
    coarse = np.interp(cell * cell_s, survey.delay_s, survey.power)
    keep = coarse >= min(_COARSE_FLOOR, coarse.max())
    return cell[keep], cell_s, np.maximum(coarse[keep] * cell_s / coarse_s, 1e-12)


def fit_offsets(
    survey: Survey, part: slice, phase_rad: np.ndarray, *, gain_steps: bool, timing_offsets: bool
) -> OffsetFit:
    """Refine the first guess `phase_rad` (band,) for the bands in `part`."""
    bands, weight = survey.bands.select(part), survey.weight[part]
    cell, cell_s, power = delay_grid(survey, np.ptp(bands.center_hz) + np.ptp(bands.tone_hz))
    model = OffsetModel(bands, weight, gain_steps=gain_steps, timing_offsets=timing_offsets)
    offsets = Offsets(phase_rad[part], np.zeros(len(weight)), np.zeros(len(weight)))
    for _ in range(_ROUNDS_WITH_EXTRAS if gain_steps or timing_offsets else _ROUNDS):
        prior = DelayPrior(bands, weight, cell, cell_s, power)
        offsets, root = _descend(model, prior, offsets)
        # No delay can hold more than the whole channel, whatever a poor fit says.
        power = np.minimum(prior.updated_power(offsets.removed_from(bands)), np.mean(np.abs(bands.ctf) ** 2))
        cell, power = spread(cell, power, floor=1 / bands.ctf[0].size)
    misfit = model.cost(prior, offsets) / bands.ctf.size
    phase_root = model.phases_at_mean_timing() @ root * np.sqrt(max(misfit, 1.0))
    return OffsetFit(offsets.retimed(-offsets.timing_s.mean(), bands.center_hz), phase_root @ phase_root.T)


def _descend(model: OffsetModel, prior: DelayPrior, offsets: Offsets) -> tuple[Offsets, np.ndarray]:
    """Damped Newton steps until they gain no more than noise could. Also gives a square root of the covariance."""
    for _ in range(_MAX_STEPS):
        gradient, hessian = model.derivatives(prior, offsets)
        curvature, directions = np.linalg.eigh(hessian)
        curvature = np.abs(curvature) + 1 / UNKNOWN_PHASE_RAD2
        before = after = model.cost(prior, offsets)
        for damping in (0, *(curvature.min() * 4.0 ** np.arange(14))):
            step = -directions @ (gradient @ directions / (curvature + damping))
            if np.abs(step).max() < 1 and (cost := model.cost(prior, trial := model.moved(offsets, step))) < before:
                offsets, after = trial, cost
                break
        root = directions / np.sqrt(curvature)
        if before - after < 2 * len(gradient):
            break
    model.learn_scatter(offsets, root)
    return offsets, root

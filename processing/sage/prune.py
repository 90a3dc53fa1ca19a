"""Which of the fitted waves are paths, and which only patch up the model."""

from dataclasses import dataclass, replace

import numpy as np

from processing.sage.distortion import families, model_error
from processing.sage.model import Fit, Waves
from processing.sage.normal import MAGNITUDE, Group

_A_THIRD = 4.5  # energy over noise at which a gain is known to a third
_CANCELLING = 0.2  # the energy of the sum of two waves, over the sum of their energies
_PARTLY_CANCELLING = 0.5
_AROUND_PAIR_CELLS = np.linspace(-1, 1, 21)


@dataclass(frozen=True)
class Limits:
    ratio: float  # energy over the floor at which a path is believed
    least_energy: float  # the bottom of the dynamic range
    graininess: float  # how much higher than for Gaussian scattering the bar lies over diffuse power


def _without(fit: Fit, groups: list[Group], failing: np.ndarray, own_energy: np.ndarray) -> Fit:
    """Remove failing waves, the least of each neighbourhood only, and hand their share to the others."""
    if not failing.any():
        return fit
    amplitude, keep = fit.waves.amplitude.copy(), np.ones(len(fit.waves), bool)
    for group in groups:
        members = group.members
        suspects = np.flatnonzero(failing[members])
        if not len(suspects):
            continue
        near = np.hypot(*fit.cells_apart(fit.waves[members], fit.waves[members])) < 1.2
        gone = np.zeros(len(members), bool)
        for index in suspects[np.argsort(own_energy[members[suspects]])]:
            gone[index] = not (gone & near[index]).any()
        keep[members[gone]] = False
        kept = members[~gone]
        share = group.overlap[np.ix_(~gone, gone)] @ np.abs(amplitude[members[gone]])
        share = np.linalg.solve(group.overlap[np.ix_(~gone, ~gone)] + 1e-3 * np.eye(len(kept)), share)
        amplitude[kept] += share * np.exp(1j * np.angle(amplitude[kept]))
    return fit.having(replace(fit.waves, amplitude=amplitude)[keep])


def _own_energy(fit: Fit, groups: list[Group]) -> np.ndarray:
    """The energy (path,) that the other waves could not take over by changing their gains."""
    own = fit.waves.energy
    for group in groups:
        own[group.members] /= np.linalg.inv(group.overlap + 1e-9 * np.eye(len(group.members))).diagonal().real
    return own


def _together(fit: Fit, group: Group) -> np.ndarray:
    """(path, path): the energy of the sum of two waves, over the sum of their energies."""
    size = np.abs(fit.waves.amplitude[group.members])
    return 1 + 2 * np.outer(size, size) * group.overlap.real / (size[:, None] ** 2 + size**2)


def without_idle(fit: Fit, groups: list[Group], least_energy: float) -> Fit:
    """Drop what later paths have made needless. Returns the same fit when there is nothing to drop."""
    own = _own_energy(fit, groups)
    return _without(fit, groups, own < least_energy, own)


def without_doubtful(
    fit: Fit, groups: list[Group], level: np.ndarray, bound: np.ndarray, limits: Limits, settled: bool
) -> Fit:
    """Drop what should not be published. Returns the same fit when every wave passes.

    Until the fit has settled, a pair of close waves is given the benefit of the doubt.
    """
    energy, own = fit.waves.energy, _own_energy(fit, groups)
    faint = own < limits.ratio * (level + (limits.graininess - 1) * (level - fit.floor.noise))
    certain = energy / (2 * bound[:, MAGNITUDE, MAGNITUDE])
    together = np.ones(len(energy))
    for group in groups:
        together[group.members] = _together(fit, group).min(1)
    doubtful = certain < _A_THIRD * fit.floor.at(fit.waves.delay)
    # A gain must also hold if the model is a little wrong, of which two waves that nearly cancel are a sign.
    if (certain < 0.1 * limits.least_energy).any() or (together < _CANCELLING).any():
        error = model_error(fit, families(fit))
        doubtful |= certain < np.minimum(0.1 * limits.least_energy, _A_THIRD * error * energy)
        doubtful |= together < np.clip(2000 * error, 0.1 * _CANCELLING, _CANCELLING)
    if not settled:
        doubtful &= (np.hypot(*fit.apart) < 1).sum(1) > 2
    return _without(fit, groups, faint | doubtful, own)


def with_unsure_pairs_joined(fit: Fit, groups: list[Group], level: np.ndarray, bound: np.ndarray, again: bool) -> Fit:
    """One wave for each pair that partly cancels, and whose gains the diffuse power leaves open; else the same fit.

    Such a pair stands for a bundle of rays, with many times their power. Dropping it during the search would leave the
    bundle as diffuse power that takes its neighbours down too. `again`, the level holds what earlier joining left over,
    which can put a real pair in doubt, so only those that nearly cancel are joined.
    """
    unsure = fit.waves.energy / (2 * bound[:, MAGNITUDE, MAGNITUDE]) < _A_THIRD * level
    keep, joined = np.ones(len(fit.waves), bool), Waves.none()
    for group in (group for group in groups if unsure[group.members].any()):
        together = _together(fit, group)
        pairs = np.argwhere(np.triu(together < (_CANCELLING if again else _PARTLY_CANCELLING)))
        shares = together[*pairs.T]
        for pair, share in zip(group.members[pairs[np.argsort(shares)]], np.sort(shares), strict=True):
            apart = np.hypot(*(cells[*pair] for cells in fit.apart))
            if apart < 1 and keep[pair].all() and unsure[pair].any():
                keep[pair] = False
                joined += _wave_for(fit, pair, apart, max(share, 1e-9) * fit.waves.energy[pair].sum())
    return fit.having(fit.waves[keep] + joined) if len(joined) else fit


def _wave_for(fit: Fit, pair: np.ndarray, apart: float, energy: float) -> Waves:
    """The wave most like the sum of two that are this many cells apart, with all of that sum's energy."""
    waves, aperture, grid = fit.waves[pair], fit.aperture, fit.measurement.grid
    along = 0.5 + _AROUND_PAIR_CELLS / max(apart, 0.01)
    delay = waves.delay[0] + along * grid.wrap(waves.delay[1] - waves.delay[0])
    direction = aperture.directions.nearest(waves.direction[0] + along[:, None] * np.diff(waves.direction, axis=0))
    curvature = np.full(len(along), waves.curvature[0])
    overlap = aperture.respond(direction, curvature).weight.conj() @ fit.response.weight[pair].T
    likeness = (overlap * grid.overlap(delay[:, None] - waves.delay)[0]) @ waves.amplitude
    amplitude = np.sqrt(energy) * np.exp(1j * np.angle(likeness))
    return Waves(delay, direction, curvature, amplitude)[np.abs(likeness).argmax(keepdims=True)]

"""Which of the fitted waves are paths, and which only patch up the model."""

from dataclasses import dataclass, replace

import numpy as np

from processing.sage.distortion import families, model_error
from processing.sage.model import Fit
from processing.sage.normal import MAGNITUDE, Group

_A_THIRD = 4.5  # energy over noise at which a gain is known to a third
_CANCELLING = 0.2  # the energy of the sum of two waves, over the sum of their energies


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
        size = np.sqrt(energy[group.members])
        together[group.members] += (2 * np.outer(size, size) * group.overlap.real / (size[:, None] ** 2 + size**2)).min(
            1
        )
    doubtful = certain < _A_THIRD * fit.floor.at(fit.waves.delay)
    # A gain must also hold if the model is a little wrong, of which two waves that nearly cancel are a sign.
    if (certain < 0.1 * limits.least_energy).any() or (together < _CANCELLING).any():
        error = model_error(fit, families(fit))
        doubtful |= certain < np.minimum(0.1 * limits.least_energy, _A_THIRD * error * energy)
        doubtful |= together < np.clip(2000 * error, 0.1 * _CANCELLING, _CANCELLING)
    if not settled:
        doubtful &= (np.hypot(*fit.apart) < 1).sum(1) > 2
    return _without(fit, groups, faint | doubtful, own)

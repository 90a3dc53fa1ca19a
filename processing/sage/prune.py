"""Which of the fitted waves are paths, and which only patch up the model."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from processing.sage.model import Fit
from processing.sage.refine import MAGNITUDE, Group, covariance

_CURVED = 3.0  # standard errors below which a wavefront counts as plane


@dataclass(frozen=True)
class Limits:
    ratio: float  # energy over the floor at which a path is believed
    least_energy: float  # the bottom of the dynamic range


def covariances(fit: Fit, groups: list[Group]) -> np.ndarray:
    """(path, parameter, parameter) in unit noise."""
    count = fit.aperture.directions.rank + 4
    result = np.zeros((len(fit.waves), count, count))
    for group in groups:
        result[group.members] = covariance(fit, group)
    return result


def interference(fit: Fit) -> np.ndarray:
    """The power (path,) of all that is left over, at each path's delay and from its direction."""
    floor, waves, positions = fit.floor, fit.waves, len(fit.aperture)
    level = floor.at(waves.delay)
    if positions >= 16:  # errors of position or drift scatter a strong path over all beams, at its own delay only
        here = floor.profile[floor.bin_of(waves.delay)]
        level = np.where(
            here > floor.noise * special.gammaincinv(positions, 0.999) / positions, np.maximum(level, here), level
        )
    # Diffuse power seldom comes evenly from all sides: compare each path's beam with the mean, where there is any.
    raised = np.flatnonzero(floor.local[::2] > 1.5 * floor.noise) * 2
    if len(raised) < 8 or positions == 1:
        return level
    raised = raised[:: -(-len(raised) // 256)]
    beams = np.abs(fit.response.weight.conj() @ fit.measurement.grid.unpadded(fit.matched)[:, raised]) ** 2
    profile = np.maximum(floor.profile[raised], floor.noise)
    # Single weak paths are not diffuse power, so no one delay may count for much.
    relative = beams / profile
    relative = np.minimum(relative, 6 * np.median(relative, axis=1, keepdims=True))
    crowding = (relative - floor.noise / profile).sum(1) / max((1 - floor.noise / profile).sum(), 1.0)
    return floor.noise + (level - floor.noise) * np.maximum(crowding, 1)


def _without(fit: Fit, groups: list[Group], merit: np.ndarray) -> Fit:
    """Remove waves of merit below 1, the worst of each neighbourhood only, and hand their share to the others."""
    amplitude, keep = fit.waves.amplitude.copy(), np.ones(len(fit.waves), bool)
    for group in groups:
        members = group.members
        failing = np.flatnonzero(merit[members] < 1)
        if not len(failing):
            continue
        near = np.hypot(*fit.cells_apart(fit.waves[members])) < 1.2
        gone = np.zeros(len(members), bool)
        for index in failing[np.argsort(merit[members[failing]])]:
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
    merit = _own_energy(fit, groups) / least_energy
    return _without(fit, groups, merit) if (merit < 1).any() else fit


def without_doubtful(fit: Fit, groups: list[Group], level: np.ndarray, bound: np.ndarray, limits: Limits) -> Fit:
    """Drop what should not be published. Returns the same fit when every wave passes."""
    energy = fit.waves.energy
    merit = _own_energy(fit, groups) / (limits.ratio * level)
    # A gain must be known to a third, even if the model were wrong by a little less than the dynamic range.
    certain = energy / (2 * bound[:, MAGNITUDE, MAGNITUDE])
    merit = np.minimum(merit, certain / np.maximum(4.5 * level, 0.1 * limits.least_energy))
    for group in groups:
        members = group.members
        size = np.sqrt(energy[members])
        together = 1 + 2 * np.outer(size, size) * group.overlap.real / (size[:, None] ** 2 + size**2)
        weaker = size[:, None] < size
        merit[members] = np.minimum(merit[members], np.where(weaker, together, 1).min(1) / 0.2)
    if (merit < 1).any():
        return _without(fit, groups, merit)
    curvature = fit.waves.curvature
    plane = (curvature > 0) & (curvature**2 * energy < _CURVED**2 * bound[:, -1, -1] * level)
    return fit.having(replace(fit.waves, curvature=np.where(plane, 0, curvature))) if plane.any() else fit

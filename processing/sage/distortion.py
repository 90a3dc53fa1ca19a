"""Telling one distorted path from several close ones.

A real antenna's gain bends over the band, and a real wave is not even across the array. Either can be fitted as a few
waves close together, which are no paths. The data show how exact the model is: by the path that it fits best.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from processing.sage.model import Fit, Waves

_MARGIN = 30.0  # one path may be this much more distorted than the cleanest
_PAIR_OVER_RANGE = 50.0  # without other evidence, a path may be distorted by 17 dB more than the dynamic range
_PER_MEMBER = 4.0  # each further wave that a family needs makes distortion this much more likely
_MOST_MISFIT = 0.35
_ALIKE = 5.0  # misfits within this factor of the least count as the same
_RING_CELLS = 2.5
_SAME_WAY_CELLS = 0.2
_PROBES = np.arange(-1.5, 1.6, 0.5)  # in delay cells
_WITNESSES = 4  # the paths that are asked how exact the model is


@dataclass(frozen=True)
class Family:
    """A wave and the weaker ones around it."""

    members: np.ndarray  # the strongest first
    single: Waves  # the one wave that comes closest to their sum
    misfit: float  # the share of their energy that it leaves
    energy: float  # of their sum


def families(fit: Fit) -> list[Family]:
    """Those with two members or more."""
    energy = fit.waves.energy
    delay, angle = fit.apart
    weaker = energy[:, None] > energy
    near = weaker & ((delay**2 + angle**2 < 1) | ((delay < 1.3) & (angle < _SAME_WAY_CELLS)))
    # An uneven wave makes a ring at the path's delay, and a bent spectrum a row in its direction.
    ring = (delay < 0.8) & (angle < _RING_CELLS)
    if np.trace(fit.aperture.resolution) > 3:
        ring |= (angle < _SAME_WAY_CELLS) & (delay < _RING_CELLS)
    ring = near | (ring & np.where(delay < 0.15, weaker, energy[:, None] > 5 * energy))
    ring |= (delay < 0.15) & (energy[:, None] > 100 * energy)  # drift of phase scatters a little to any direction
    taken, found = np.zeros(len(energy), bool), []
    leaders = np.flatnonzero(ring.any(1))
    for leader in leaders[np.argsort(-energy[leaders])]:
        if not taken[leader] and (ring[leader] & ~taken).any():
            members = np.r_[leader, np.flatnonzero(ring[leader] & ~taken)]
            taken[members] = True
            found.append(_family(fit, members))
    return found


def _family(fit: Fit, members: np.ndarray) -> Family:
    """Waves so close overlap about as Gaussian bells do, whatever the array."""
    waves, grid = fit.waves[members], fit.measurement.grid
    later = waves.delay - waves.delay[0]
    amplitude = waves.amplitude * grid.wrap_sign(later)
    place = np.column_stack([grid.wrap(later), waves.direction @ fit.aperture.resolution])
    overlap = np.exp(-(np.pi**2) / 6 * ((place[:, None] - place) ** 2).sum(-1))
    total = np.vdot(amplitude, overlap @ amplitude).real
    blend = best_blend = np.eye(len(members))[0]
    best = 0j
    for _ in range(4):  # mean shift
        parts = amplitude * np.exp(-(np.pi**2) / 6 * ((place - blend @ place) ** 2).sum(1))
        if abs(parts.sum()) <= abs(best):
            break
        best, best_blend = parts.sum(), blend
        blend = (parts / best).real
    direction = fit.aperture.directions.nearest(best_blend[None] @ waves.direction)
    single = Waves(waves.delay[:1] + best_blend @ place[:, 0], direction, waves.curvature[:1], np.array([best]))
    return Family(members, single, max(1 - abs(best) ** 2 / total, 0.0), total)


def _left_beside(fit: Fit, waves: Waves) -> np.ndarray:
    """The highest energy (path,) that the residual holds within about a cell of each wave."""
    aperture, grid, rank = fit.aperture, fit.measurement.grid, fit.aperture.directions.rank
    offsets = np.array(list(itertools.product((0.0, -0.7, 0.7), repeat=rank))).reshape(3**rank, rank)
    cells_per_step = np.linalg.norm(aperture.directions.tangents(waves.direction) @ aperture.resolution, axis=-1)
    step = (offsets / np.maximum(cells_per_step, 1)[:, None]).reshape(len(waves) * len(offsets), rank)
    around = waves[np.arange(len(waves)).repeat(len(offsets))]
    weight = aperture.respond(aperture.directions.moved(around.direction, step), around.curvature).weight
    response = grid.unpadded(fit.matched)[:, fit.floor.bin_of(waves.delay[:, None] + _PROBES)].transpose(1, 0, 2)
    return np.abs(weight.reshape(len(waves), len(offsets), -1).conj() @ response).max((1, 2)) ** 2


def model_error(fit: Fit, found: list[Family]) -> float:
    """The least share of a strong path's energy that one wave fails to explain."""
    if not len(fit.waves):
        return 1.0
    misfit = np.zeros(len(fit.waves))
    for family in found:
        misfit[family.members] = family.misfit
    best = np.argsort(misfit + fit.floor.at(fit.waves.delay) / fit.waves.energy)[:_WITNESSES]
    error = misfit[best] + 2 * _left_beside(fit, fit.waves[best]) / fit.waves.energy[best]
    return float(min(error.min(initial=1.0), misfit[misfit > 0].min(initial=1.0) * 1.5))


def with_distorted_paths_joined(fit: Fit, dynamic_range: float) -> tuple[Fit, int]:
    """The fit with one wave for each family that is one path. These come last, and their number is returned too."""
    found = families(fit)
    error = model_error(fit, found) if found else 0.0
    # What many paths share comes from the equipment.
    shared = _ALIKE * error if sum(family.misfit < _ALIKE * error for family in found) >= 3 else 0.0
    keep, joined = np.ones(len(fit.waves), bool), Waves.none()
    for family in found:
        if family.misfit > _MARGIN * error:
            continue
        plausible = min(max(_plausible_misfit(fit, family, dynamic_range), shared), _MOST_MISFIT)
        if family.misfit < max(plausible, 2 * _MARGIN * _unfitted(fit, family)):
            keep[family.members] = False
            joined += family.single
    return (replace(fit, waves=fit.waves[keep] + joined) if len(joined) else fit), len(joined)


def _plausible_misfit(fit: Fit, family: Family, dynamic_range: float) -> float:
    """How distorted a path may be when no other path says otherwise."""
    leader, others = family.members[0], family.members[1:]
    delay, angle = (apart[leader, others] for apart in fit.apart)
    later = fit.measurement.grid.wrap(fit.waves.delay[others] - fit.waves.delay[leader])[angle < _SAME_WAY_CELLS]
    rippled = (later < 0).any() and (later > 0).any()
    left_over = fit.floor.at(fit.waves.delay[leader]) > 1.5 * fit.floor.noise
    if len(others) == 1 or not (rippled or left_over):
        # Other distortion seldom takes just a few resolved waves to fit down to the noise, so those are paths.
        others = others[np.hypot(delay, angle) < 1]
    return _PAIR_OVER_RANGE * dynamic_range * _PER_MEMBER ** min(len(others) - 1, 20) if len(others) else 0.0


def _unfitted(fit: Fit, family: Family) -> float:
    """The share of a family's energy that even all its waves leave, where that is clearly more than noise."""
    leader = fit.waves[family.members[:1]]
    left = _left_beside(fit, leader)[0]
    return left / family.energy * (left > _MARGIN * fit.floor.local[fit.floor.bin_of(leader.delay + _PROBES)].min())

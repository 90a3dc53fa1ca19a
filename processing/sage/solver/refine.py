"""SAGE over groups of coupled paths, with a damped Gauss-Newton maximisation step."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from processing.sage.model.fit import PRECISION, Fit, Waves
from processing.sage.solver.normal import (
    ANGLES,
    DELAY,
    HELD,
    MAGNITUDE,
    PHASE,
    Group,
    cholesky,
    coupled_groups,
    linearise,
)
from processing.statistics.levels import SURELY

_LEAVES = SURELY - 1  # standard errors at which curvature, once in the model, leaves it again
_FEW = 0.4  # when no more than this share of the paths still move, the others are set aside


@dataclass(frozen=True)
class _Step:
    """Arrays are energies (path,)."""

    fit: Fit
    gained: np.ndarray  # what each path should gain
    strain: np.ndarray  # about what the linearisation leaves out
    remaining: np.ndarray  # about what the next step would gain
    price: float  # the energy given up for flatter wavefronts


def refine(fit: Fit, level: np.ndarray, tolerance: np.ndarray, steps: int = 12) -> tuple[Fit, list[Group]]:
    """Step until no path has more energy to gain than its tolerance (path,).

    Curvature must stand out from `level` (path,). The normal equations that are returned may be one small step old.
    """
    members = coupled_groups(fit)
    groups, caution = linearise(fit, members), np.full(len(fit.waves), 0.5)
    for count in range(steps if groups else 0):
        step = _step(fit, groups, level, caution)
        if (step.gained < tolerance).all():
            break
        allowed = fit.cost * (1 + 1e-6) + 0.1 * PRECISION * fit.residual.size + step.price
        busy = np.minimum(step.gained, step.remaining / 3) >= tolerance
        if not busy.any():
            if step.fit.cost < allowed - 0.8 * step.gained.sum() + 10 * np.median(tolerance):
                return step.fit, groups
            busy = step.gained >= tolerance
        if count >= 2 and (busy := fit.coupled[busy].any(0)).mean() <= _FEW:
            moved, _ = refine(fit.alone(busy), level[busy], tolerance[busy], steps)
            order = np.argsort(np.r_[np.flatnonzero(~busy), np.flatnonzero(busy)])
            return refine(fit.having((fit.waves[~busy] + moved.waves)[order]), level, tolerance, 2)
        trial = step.fit
        if trial.cost > allowed:
            # Close paths lie in a curved valley: a long step leaves its floor, and the next one comes back to it.
            back = _step(trial, linearise(trial, members), level, caution)
            trial, allowed = back.fit, allowed + back.price
        if trial.cost <= allowed:
            fit, groups, caution = trial, linearise(trial, members), np.maximum(caution / 3, 0.1)
        else:
            caution = np.where(step.strain > 0.03 * step.strain.max(), 10, 2) * caution
    return fit, groups


def _step(fit: Fit, groups: list[Group], level: np.ndarray, caution: np.ndarray) -> _Step:
    waves = fit.waves
    size = np.maximum(np.abs(waves.amplitude), 1e-12)
    step = np.zeros((len(groups[0].gradient), len(waves)))
    gained, price, withheld = np.zeros((3, len(waves)))
    for group in groups:
        members = group.members
        damping = _damping(fit, group, size[members], caution[members])
        step[:, members], price[members] = _solve(fit, group, damping, size[members], level[members])
        gained[members] = np.abs((step[:, members] * group.gradient).sum(0)) + price[members]
        withheld[members] = (damping * group.diagonal * step[:, members] ** 2).sum(0)

    step /= size
    # A small turn is applied as a rotation, which keeps the magnitude; a large one only makes sense as a sum.
    turn = 1 + step[MAGNITUDE] + 1j * step[PHASE]
    strain = size**2 * (step[DELAY:-1] ** 2).sum(0) * ((step[DELAY:-1] ** 2).sum(0) + np.abs(turn - 1) ** 2)
    turn = np.where(np.abs(turn - 1) < 0.3, (1 + step[MAGNITUDE]) * np.exp(1j * step[PHASE]), turn)
    curvature = np.minimum(waves.curvature + step[-1], fit.aperture.max_curvature)
    moved = Waves(
        waves.delay + step[DELAY],
        fit.aperture.directions.moved(waves.direction, step[ANGLES:-1].T),
        np.where(curvature > 1e-9, curvature, 0),
        size * np.exp(1j * np.angle(waves.amplitude)) * turn,
    )
    # The normal matrix is right to about a tenth, and damping holds part of the step back.
    remaining = strain + 0.01 * gained + withheld * np.minimum(1, 2 * withheld / (gained + 1e-30))
    return _Step(fit.having(moved), gained, strain, remaining, price.sum())


def _damping(fit: Fit, group: Group, size: np.ndarray, caution: np.ndarray) -> np.ndarray:
    """(parameter, path). It grows with the gradient, which bounds each path's move, and vanishes at the optimum."""
    directions = fit.aperture.directions
    pull = group.gradient**2 / (group.diagonal + 1e-30)
    damping = np.zeros(pull.shape)
    if directions.rank:
        held = directions.at_edge(fit.waves.direction[group.members]) & (group.gradient[ANGLES] > 0)
        damping[ANGLES, held], pull[ANGLES, held] = HELD, 0
    move = np.sqrt(pull[:-1].sum(0)) / size
    damping[DELAY:] += caution * (move * np.minimum(10 * move, 1) + 1e-6)
    return damping + 1e-3 * np.maximum(caution - 1, 0)  # steps that keep failing end as plain gradient steps


def _solve(
    fit: Fit, group: Group, damping: np.ndarray, size: np.ndarray, level: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The step (parameter, path), and the price (path,) of flattened wavefronts."""
    count, factor = len(size), cholesky(group, damping)
    side = lapack.dtrtrs(factor, group.gradient.ravel(), lower=True)[0]

    # Curvature comes last, so this corner of the factor holds its equations once all else has adapted.
    corner = factor[-count:, -count:]
    normal, gradient = corner @ corner.T, corner @ side[-count:]
    now, most = fit.waves.curvature[group.members] * size, fit.aperture.max_curvature * size
    best = now + gradient / normal.diagonal()
    wanted = best > np.where(now > 0, _LEAVES, SURELY) * np.sqrt(level / (2 * normal.diagonal()))
    free = wanted & (best < most)
    bend = np.where(free, 0, np.where(wanted, most, 0) - now)
    if free.any():
        bend[free] = np.linalg.solve(normal[free][:, free], (gradient - normal @ bend)[free])
    side[-count:] = corner.T @ np.clip(bend, -now, most - now)
    step = lapack.dtrtrs(factor, side, lower=True, trans=1)[0].reshape(group.gradient.shape)
    return step, _LEAVES**2 / 2 * level * ((now > 0) & ~wanted)

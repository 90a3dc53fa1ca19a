"""SAGE over groups of coupled paths, with a damped Gauss-Newton maximisation step."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from processing.sage.model import Fit, Waves
from processing.sage.normal import ANGLES, DELAY, HELD, MAGNITUDE, PHASE, Group, cholesky, coupled_groups, linearise

_MAX_EXPONENT = 2.5
_USUAL_EXPONENTS = (0.0, -1.0)  # a flat channel, and free space between antennas of constant gain
# Standard errors at which curvature, or an unusual tilt of the spectrum, enters the model and leaves it again.
_ENTERS, _LEAVES = 4.0, 3.0
_FEW = 0.4  # when no more than this share of the paths still move, the others are set aside


@dataclass(frozen=True)
class Refined:
    fit: Fit
    groups: list[Group]  # the normal equations of `fit`
    ahead: Fit  # `fit`, or one last step further, after which they were not worked out again
    at_rest: bool


@dataclass(frozen=True)
class _Step:
    """Arrays are energies (path,)."""

    fit: Fit
    gained: np.ndarray  # what each path should gain
    strain: np.ndarray  # about what the linearisation leaves out
    remaining: np.ndarray  # about what the next step would gain
    promised: float  # the fall in cost
    price: float  # the energy given up for a simpler model
    tilt_settled: bool


def refine(
    fit: Fit, level: np.ndarray, tolerance: np.ndarray, steps: int, groups: list[Group], tilting: bool = True
) -> Refined:
    """Step until no path has more energy to gain than its tolerance (path,).

    `level` (path,) is the noise against which curvature and tilt must stand out. `groups` are the normal equations of
    `fit` where they are known already, else empty.
    """
    groups = groups or linearise(fit, coupled_groups(fit))
    members = [group.members for group in groups]
    caution = np.full(len(fit.waves), 0.5)
    for count in range(steps if groups else 0):
        step = _step(fit, groups, level, caution, tilting)
        if (step.gained < tolerance).all():
            return Refined(fit, groups, fit, True)
        busy = np.minimum(step.gained, step.remaining / 3) >= tolerance
        rounding = 1e-6 * fit.cost + 1e-10 * fit.residual.size
        if not busy.any():
            surprise = abs(fit.cost - step.fit.cost - step.promised)
            if surprise < 0.1 * step.gained.sum() + 10 * np.median(tolerance) + step.price + rounding:
                return Refined(fit, groups, step.fit, True)
            busy = step.gained >= tolerance
        if count >= 2 and step.tilt_settled:
            busy = fit.coupled[busy].sum(0) > 0
            if busy.mean() <= _FEW:
                fit, done = refine_some(fit, busy, level, tolerance, steps - count, tilting=False)
                return replace(refine(fit, level, tolerance, 2 * done, linearise(fit, members), tilting), at_rest=done)
        allowed = fit.cost + rounding + step.price
        trial = step.fit
        if trial.cost > allowed:
            # Close paths lie in a curved valley: a long step leaves its floor, and the next one comes back to it.
            back = _step(trial, linearise(trial, members), level, caution, tilting=False)
            trial, allowed = back.fit, allowed + back.price
        if trial.cost <= allowed:
            fit, groups, caution = trial, linearise(trial, members), np.maximum(caution / 3, 0.1)
        else:
            caution = np.where(step.strain > 0.03 * step.strain.max(), 10, 2) * caution
    return Refined(fit, groups, fit, not groups)


def refine_some(
    fit: Fit, which: np.ndarray, level: np.ndarray, tolerance: np.ndarray, steps: int, tilting: bool
) -> tuple[Fit, bool]:
    """Refine the paths of a mask, while the others stay where they are."""
    part = refine(fit.alone(which), level[which], tolerance[which], steps, [], tilting)
    order = np.argsort(np.r_[np.flatnonzero(~which), np.flatnonzero(which)])
    return replace(fit, waves=(fit.waves[~which] + part.ahead.waves)[order], exponent=part.ahead.exponent), part.at_rest


def _step(fit: Fit, groups: list[Group], level: np.ndarray, caution: np.ndarray, tilting: bool) -> _Step:
    waves = fit.waves
    size = np.maximum(np.abs(waves.amplitude), 1e-12)
    step, per_tilt, gradient = np.zeros((3, len(groups[0].gradient), len(waves)))
    price, withheld = np.zeros((2, len(waves)))
    tilt_gradient = tilt_normal = 0.0
    for group in groups:
        members = group.members
        damping = _damping(fit, group, size[members], caution[members])
        solution, price[members] = _solve(fit, group, damping, size[members], level[members])
        step[:, members], per_tilt[:, members] = solution.T.reshape(2, *group.gradient.shape)
        gradient[:, members] = group.gradient
        withheld[members] = (damping * group.diagonal * step[:, members] ** 2).sum(0)
        taken = group.tilt_coupling @ solution
        tilt_gradient += group.tilt_gradient - taken[0]
        tilt_normal += group.tilt_normal * (1 + 1e-6 * caution.max()) - taken[1]

    tilt_pull = sum(group.tilt_gradient for group in groups)
    gained = np.abs((step * gradient).sum(0)) + price
    # Paths that are still on the move would pass for a tilt.
    noise = np.average(np.maximum(level, gained / 4), weights=size**2)
    exponent = fit.exponent
    if tilting:
        exponent = _exponent(exponent, tilt_gradient / tilt_normal, np.sqrt(noise / (2 * tilt_normal)))
    step -= per_tilt * (exponent - fit.exponent)
    tilt_gained = (exponent - fit.exponent) ** 2 * tilt_normal
    gained[size.argmax()] += tilt_gained
    if exponent != fit.exponent and exponent in _USUAL_EXPONENTS:
        price[0] += _LEAVES**2 / 2 * noise

    promised = (step * gradient).sum() + withheld.sum() + (exponent - fit.exponent) * tilt_pull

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
    moved_fit = replace(fit, waves=moved, exponent=exponent)
    return _Step(moved_fit, gained, strain, remaining, promised, price.sum(), tilt_gained < noise)


def _exponent(current: float, change: float, error: float) -> float:
    """A usual exponent while the data allow it, else the best one."""
    best = current + change
    if abs(best) > _MAX_EXPONENT:  # no antenna does that, but two close paths do
        return current if current in _USUAL_EXPONENTS else 0.0
    # Squared standard errors, plus the price of each choice: flat is free, and staying is cheaper than changing.
    choices = np.array([*_USUAL_EXPONENTS, best])
    prices = [0, 2, _ENTERS**2] if current == 0 else [0, 1, _ENTERS**2 if current == -1 else _LEAVES**2]
    return float(choices[(((choices - best) / error) ** 2 + prices).argmin()])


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
    """The step and its change per unit of tilt (parameter x path, 2), and the price (path,) of flattened wavefronts."""
    aperture, count = fit.aperture, len(size)
    factor = cholesky(group, damping)
    sides = lapack.dtrtrs(factor, np.array([group.gradient.ravel(), group.tilt_coupling]).T, lower=True)[0]

    # Curvature comes last, so this corner of the factor holds its equations once all else has adapted.
    corner = factor[-count:, -count:]
    normal, gradient = corner @ corner.T, corner @ sides[-count:]
    now, most = fit.waves.curvature[group.members] * size, aperture.max_curvature * size
    best = now + gradient[:, 0] / normal.diagonal()
    wanted = best > np.where(now > 0, _LEAVES, _ENTERS) * np.sqrt(level / (2 * normal.diagonal()))
    free = wanted & (best < most)
    bend = np.zeros((count, 2))
    bend[:, 0] = np.where(free, 0, np.where(wanted, most, 0) - now)
    if free.any():
        bend[free] = np.linalg.solve(normal[free][:, free], (gradient - normal @ bend)[free])
        bend[:, 0] = np.clip(bend[:, 0], -now, most - now)
    sides[-count:] = corner.T @ bend
    return lapack.dtrtrs(factor, sides, lower=True, trans=1)[0], _LEAVES**2 / 2 * level * ((now > 0) & ~wanted)

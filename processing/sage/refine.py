"""SAGE over groups of coupled paths, with a damped Gauss-Newton maximisation step.

The gradient is exact, so the fit ends at the wideband maximum of the likelihood. The normal matrix only steers: it is
that of the narrowband model, a product of a factor over positions and a closed form over frequency.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components

from processing.sage.model import Fit, Waves

# A path's real parameters, each scaled by its amplitude. The angles follow DELAY, and curvature comes last.
MAGNITUDE, PHASE, DELAY, ANGLES = 0, 1, 2, 3
_GROUP_SIZE = 24
_MAX_EXPONENT = 2.5
_SIGNIFICANT = 4.0  # standard errors at which curvature, or a tilt of the spectrum, enters the model


@dataclass(frozen=True)
class Group:
    """The normal equations of some paths. Parameters run parameter by parameter, then path by path."""

    members: np.ndarray
    normal: np.ndarray
    gradient: np.ndarray  # (parameter, path)
    overlap: np.ndarray  # (path, path), complex inner products of the paths as they are phased
    norm_slope: np.ndarray  # (path, angles and curvature), of the log of the response's norm
    tilt_coupling: np.ndarray
    tilt_normal: float
    tilt_gradient: float


def coupled_groups(fit: Fit) -> list[np.ndarray]:
    """Indices of the paths, in groups that keep near neighbours together."""
    if len(fit.waves) <= 1.5 * _GROUP_SIZE:
        return [np.arange(len(fit.waves))] if len(fit.waves) else []
    reach = 2.0 if fit.aperture.directions.rank == 2 else 4.0
    count, label = connected_components(sparse.csr_array(np.hypot(*fit.cells_apart(fit.waves)) < reach))
    sizes = np.bincount(label)
    order = np.argsort(np.bincount(label, fit.waves.delay) / sizes)
    group = np.empty(count, int)
    share = len(label) / round(len(label) / _GROUP_SIZE)
    group[order] = (np.cumsum(sizes[order]) - sizes[order] / 2) // share
    return [np.flatnonzero(group[label] == index) for index in np.unique(group)]


def linearise(fit: Fit, groups: list[np.ndarray]) -> list[Group]:
    """Several groups share one pass over the residual, as far as memory allows."""
    batch = max(1, 200_000 // (len(fit.aperture) * _GROUP_SIZE))
    return [group for first in range(0, len(groups), batch) for group in _linearise(fit, groups[first : first + batch])]


def _linearise(fit: Fit, groups: list[np.ndarray]) -> list[Group]:
    members = np.concatenate(groups)
    waves, response = fit.waves[members], fit.response[members]
    aperture, measurement, band = fit.aperture, fit.measurement, fit.measurement.band
    value, slope = measurement.grid.read(fit.matched, fit.delays(waves, response), np.arange(len(aperture)))
    weight = response.weight * np.exp(1j * np.angle(waves.amplitude)).astype(np.complex64)[:, None]
    value *= weight.conj()
    slope *= weight.conj()
    length, level = aperture.slopes(response)
    norm_slope = np.vecdot(level, np.abs(weight[:, None]) ** 2)
    level -= norm_slope[..., None]

    along = np.float32(measurement.cells_per_m) * slope.real - np.float32(aperture.wavenumber) * value.imag
    shape_gradient = np.vecdot(length, along[:, None]) + np.vecdot(level, np.ascontiguousarray(value.real)[:, None])
    total, total_slope = value.sum(1), slope.sum(1)
    gradient = np.vstack([total.real, total.imag, total_slope.real, shape_gradient.T]).astype(float)
    # A tilt of the spectrum is, to first order, the derivative by delay turned through 90 degrees.
    tilt = np.abs(waves.amplitude) * band.points * band.step_hz / band.center_hz / (2 * np.pi)

    change = np.empty(length.shape, np.complex64)
    change.real = level
    change.imag = length * np.float32(-aperture.wavenumber * np.hypot(1, band.frequency_hz.std() / band.center_hz))
    change *= weight[:, None]
    count = len(gradient)
    vector_of = np.r_[0, 1, 0, 2 : count - 1, 1]
    by_delay = np.isin(np.arange(count + 1), (DELAY, count)).astype(int)

    result, first = [], 0
    for group in groups:
        size, part = len(group), slice(first, first + len(group))
        first += size
        vectors = np.empty((count - 1, size, len(aperture)), complex)
        vectors[0], vectors[1], vectors[2:] = weight[part], 1j * weight[part], change[part].transpose(1, 0, 2)
        flat = vectors.view(float).reshape((count - 1) * size, -1)
        spatial = (flat @ flat.T).reshape(count - 1, size, count - 1, size)
        same, first_order, second_order = measurement.grid.overlap(waves.delay[part, None] - waves.delay[part])
        spectral = np.array([[same, -first_order], [first_order, -second_order]])
        blocks = spatial[vector_of[:, None], :, vector_of] * spectral[by_delay[:, None], by_delay]
        result.append(
            Group(
                members=group,
                normal=blocks[:count, :count].transpose(0, 2, 1, 3).reshape(count * size, -1),
                gradient=gradient[:, part],
                overlap=blocks[MAGNITUDE, MAGNITUDE] + 1j * blocks[PHASE, MAGNITUDE],
                norm_slope=norm_slope[part],
                tilt_coupling=(blocks[:count, count] @ tilt[part]).ravel(),
                tilt_normal=tilt[part] @ blocks[count, count] @ tilt[part],
                tilt_gradient=tilt[part] @ total_slope.imag[part],
            )
        )
    return result


def _scaled(group: Group, free: np.ndarray, damping: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The Cholesky factor of the free parameters' normal matrix at unit diagonal, and the scale that made it so."""
    index = np.flatnonzero(free)
    scale = 1 / np.sqrt(group.normal.diagonal()[index] + 1e-30)
    matrix = group.normal.take(index, 0).take(index, 1) * scale
    matrix *= scale[:, None]
    matrix.flat[:: len(index) + 1] = 1 + 1e-9 + np.broadcast_to(damping, free.shape)[free]
    return lapack.dpotrf(matrix.T, overwrite_a=True)[0], scale


def covariance(fit: Fit, group: Group) -> np.ndarray:
    """(path, parameter, parameter) of the scaled parameters in unit noise: the Cramer-Rao bound."""
    free = np.ones(group.gradient.shape, bool)
    free[-1] = fit.waves.curvature[group.members] > 0
    factor, scale = _scaled(group, free, 0.0)
    root = np.zeros((free.size, len(scale)))
    root[free.ravel()] = lapack.dtrtri(factor)[0] * scale[:, None]
    rows = root.reshape(*free.shape, -1).transpose(1, 0, 2)
    return rows @ rows.transpose(0, 2, 1) / 2


def _free_parameters(fit: Fit, group: Group, level: np.ndarray) -> np.ndarray:
    """(parameter, path): all but those held at a bound, and curvature that the data do not ask for."""
    free = np.ones(group.gradient.shape, bool)
    curvature, pull = fit.waves.curvature[group.members], group.gradient[-1]
    size = len(pull)
    own = group.normal.diagonal()[-size:] - group.normal[-size:, size : 2 * size].diagonal() ** 2
    wanted = pull > _SIGNIFICANT * np.sqrt(np.maximum(own, 0) * level / 2)
    free[-1] = ((curvature > 0) | wanted) & ((curvature < fit.aperture.max_curvature) | (pull < 0))
    if fit.aperture.directions.rank:
        free[ANGLES] = ~fit.aperture.directions.at_edge(fit.waves.direction[group.members])
        free[ANGLES] |= group.gradient[ANGLES] < 0
    return free


def _step(fit: Fit, groups: list[Group], level: np.ndarray, caution: float) -> tuple[Fit, np.ndarray]:
    """The fit after one step, and the energy (path,) that each path should gain by it."""
    waves = fit.waves
    size = np.maximum(np.abs(waves.amplitude), 1e-12)
    step, per_tilt, gradient = np.zeros((3, len(groups[0].gradient), len(waves)))
    tilt_gradient = tilt_normal = 0.0
    for group in groups:
        members = group.members
        free = _free_parameters(fit, group, level[members])
        pull = (group.gradient * free).ravel() ** 2 / (group.normal.diagonal() + 1e-30)
        # Damping in proportion to the gradient bounds each path's move, and vanishes at the optimum.
        damping = np.zeros(free.shape)
        damping[DELAY:] = caution * (np.sqrt(pull.reshape(free.shape).sum(0)) / size[members] + 1e-5)
        factor, scale = _scaled(group, free, damping)
        sides = np.stack([group.gradient[free], group.tilt_coupling[free.ravel()]], axis=1)
        solution = lapack.dpotrs(factor, sides * scale[:, None])[0] * scale[:, None]
        parameter, path = np.nonzero(free)
        step[parameter, members[path]], per_tilt[parameter, members[path]] = solution.T
        gradient[:, members] = group.gradient
        tilt_gradient += group.tilt_gradient - sides[:, 1] @ solution[:, 0]
        tilt_normal += group.tilt_normal * (1 + 1e-4 * caution) - sides[:, 1] @ solution[:, 1]

    gained = np.abs((step * gradient).sum(0))
    exponent = fit.exponent + tilt_gradient / tilt_normal
    error = np.sqrt(np.average(level, weights=size**2) / (2 * tilt_normal))
    if abs(exponent) < (_SIGNIFICANT / 2 if fit.exponent else _SIGNIFICANT) * error:
        exponent = 0.0
    exponent = float(np.clip(exponent, -_MAX_EXPONENT, _MAX_EXPONENT))
    step -= per_tilt * (exponent - fit.exponent)
    gained[size.argmax()] += (exponent - fit.exponent) ** 2 * tilt_normal

    step /= size
    # A small turn is applied as a rotation, which keeps the magnitude; a large one only makes sense as a sum.
    turn = 1 + step[MAGNITUDE] + 1j * step[PHASE]
    turn = np.where(np.abs(turn - 1) < 0.3, (1 + step[MAGNITUDE]) * np.exp(1j * step[PHASE]), turn)
    moved = Waves(
        waves.delay + step[DELAY],
        fit.aperture.directions.moved(waves.direction, step[ANGLES:-1].T),
        np.clip(waves.curvature + step[-1], 0, fit.aperture.max_curvature),
        size * np.exp(1j * np.angle(waves.amplitude)) * turn,
    )
    return replace(fit, waves=moved, exponent=exponent), gained


def refine(
    fit: Fit, level: np.ndarray, tolerance: np.ndarray | float, steps: int, groups: list[Group]
) -> tuple[Fit, list[Group]]:
    """Step until no path gains more energy than its tolerance. Returns the fit with its normal equations.

    `level` (path,) is the noise against which curvature and tilt must stand out. `groups` are the normal equations of
    `fit` where they are already known, else empty.
    """
    groups = groups or linearise(fit, coupled_groups(fit))
    members = [group.members for group in groups]
    caution = 0.5
    for _ in range(steps if groups else 0):
        trial, gained = _step(fit, groups, level, caution)
        if (gained < tolerance).all():
            break
        rounding = 1e-6 * fit.cost + 1e-9 * fit.residual.size
        simpler = 2 * level.max() if fit.exponent and not trial.exponent else 0.0
        if trial.cost < fit.cost + rounding + simpler:
            fit, caution = trial, max(caution / 3, 0.2)
            groups = linearise(fit, members)
        else:
            caution *= 8
    return fit, groups

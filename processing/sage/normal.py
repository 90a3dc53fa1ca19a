"""The normal equations of groups of coupled paths.

The gradient is exact, so a fit ends at the wideband maximum of the likelihood. The normal matrix is that of the
narrowband model: the product of a sum over positions and a closed form over frequency.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components

from processing.sage.model import Fit

# A path's real parameters, each scaled by its amplitude. The angles follow DELAY, and curvature comes last.
MAGNITUDE, PHASE, DELAY, ANGLES = 0, 1, 2, 3
HELD = 1e14  # a damping that keeps a parameter where it is
_GROUP_SIZE = 24
_EXPONENT_SPREAD = 0.5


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

    @property
    def diagonal(self) -> np.ndarray:
        return self.normal.diagonal().reshape(self.gradient.shape)


def coupled_groups(fit: Fit) -> list[np.ndarray]:
    """Indices of the paths, in groups that keep near neighbours together."""
    if len(fit.waves) <= 1.5 * _GROUP_SIZE:
        return [np.arange(len(fit.waves))] if len(fit.waves) else []
    count, label = connected_components(sparse.csr_array(fit.coupled))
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
        spectral *= _coherence(fit, group)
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


def _coherence(fit: Fit, members: np.ndarray) -> np.ndarray:
    """(path, path). Grating lobes move with frequency, so paths far apart couple less than they do at band centre.

    Close paths share one direction here, so that nothing is changed between them and the matrix stays definite.
    """
    band = fit.measurement.band
    delay, angle = (apart[members[:, None], members] for apart in fit.apart)
    leader = ((delay**2 + angle**2 < 1.5**2) * fit.waves.energy[members]).argmax(1)
    leader = leader[leader]
    smear = angle[leader[:, None], leader] * band.points * band.step_hz / band.center_hz
    return 1 / np.sqrt(1 + smear**2 / 4)


def cholesky(group: Group, damping: np.ndarray) -> np.ndarray:
    """The lower factor of the normal matrix, whose diagonal is raised by the shares `damping` (parameter, path)."""
    matrix = group.normal.copy()
    diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
    diagonal += (diagonal + 1e-12) * (damping.ravel() + 1e-10)
    return lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)[0]


def covariances(fit: Fit, groups: list[Group], level: np.ndarray) -> np.ndarray:
    """(path, parameter, parameter) of the scaled parameters in unit noise: the Cramer-Rao bound."""
    count = fit.aperture.directions.rank + 4
    result = np.zeros((len(fit.waves), count, count))
    per_tilt = np.zeros((len(fit.waves), count))
    # Where the data say little about the spectrum's tilt, it is still known to lie near the usual ones.
    tilt_normal = np.average(level, weights=fit.waves.energy) / (2 * _EXPONENT_SPREAD**2) if groups else 1.0
    for group in groups:
        damping = np.zeros(group.gradient.shape)
        damping[-1, fit.waves.curvature[group.members] == 0] = HELD
        root = lapack.dtrtri(cholesky(group, damping), lower=True, overwrite_c=True)[0]
        rows = root.T.reshape(*damping.shape, -1).transpose(1, 0, 2)
        result[group.members] = rows @ rows.transpose(0, 2, 1) / 2
        coupling = root @ group.tilt_coupling
        per_tilt[group.members] = rows @ coupling
        tilt_normal += max(group.tilt_normal - coupling @ coupling, 0)
    return result + per_tilt[:, :, None] * per_tilt[:, None] / (2 * tilt_normal)

"""The normal equations of groups of coupled paths.

The gradient is exact, so a fit ends at the wideband maximum of the likelihood. The normal matrix is a sum over
sub-bands, in each of which it is the product of a sum over positions and one over frequency.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components

from processing.sage.model.delay import phasor
from processing.sage.model.fit import Fit, Waves

# A path's real parameters, each scaled by its amplitude. The angles follow DELAY, and curvature comes last.
MAGNITUDE, PHASE, DELAY, ANGLES = 0, 1, 2, 3
HELD = 1e14  # a damping that keeps a parameter where it is
_GROUP_SIZE = 24
_NARROW = 0.2  # the widest sub-band, over the centre frequency


@dataclass(frozen=True)
class Group:
    """The normal equations of some paths. Parameters run parameter by parameter, then path by path."""

    members: np.ndarray
    normal: np.ndarray
    gradient: np.ndarray  # (parameter, path)
    overlap: np.ndarray  # (path, path), complex inner products of the paths as they are phased
    norm_slope: np.ndarray  # (path, angles and curvature), of the log of the response's norm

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
    phase = np.exp(1j * np.angle(waves.amplitude)).astype(np.complex64)[:, None]
    value, slope = ((response.weight * phase).conj() * each for each in fit.read(waves, response))
    length, level = aperture.slopes(response)
    norm_slope = np.vecdot(level, np.abs(response.weight[:, None]) ** 2)
    level -= norm_slope[..., None]

    along = np.float32(measurement.cells_per_m) * slope.real - np.float32(aperture.wavenumber) * value.imag
    shape_gradient = np.vecdot(length, along[:, None]) + np.vecdot(level, np.ascontiguousarray(value.real)[:, None])
    gradient = np.vstack([value.sum(1).real, value.sum(1).imag, slope.sum(1).real, shape_gradient.T]).astype(float)

    relative = band.points * band.step_hz / band.center_hz
    count, sub_bands = len(gradient), int(np.ceil(relative / _NARROW)) if aperture.directions.rank else 1
    parts = [slice(end - len(group), end) for group, end in zip(groups, np.cumsum(list(map(len, groups))), strict=True)]
    spectral = [_spectral(fit, waves[part], sub_bands) for part in parts]
    vector_of, by_delay = np.r_[0, 1, 0, 2 : count - 1], (np.arange(count) == DELAY).astype(int)
    blocks = [np.zeros((count, count, len(group), len(group))) for group in groups]
    vectors = np.empty((count - 1, *value.shape), complex)
    for sub_band, across in enumerate((np.arange(sub_bands) + 0.5) / sub_bands - 0.5):
        vectors[0] = weight = fit.weight_at(response, across) * phase
        vectors[1] = 1j * weight
        change = level + length * np.complex64(-1j * aperture.wavenumber * (1 + across * relative))
        vectors[2:] = (change * weight[:, None]).transpose(1, 0, 2)
        for part, over_band, total in zip(parts, spectral, blocks, strict=True):
            flat = vectors[:, part].reshape(-1, len(aperture))
            spatial = (flat.conj() @ flat.T).reshape(count - 1, -1, count - 1, part.stop - part.start)
            total += (
                spatial[vector_of[:, None], :, vector_of] * over_band[sub_band, by_delay[:, None], :, by_delay]
            ).real
    return [
        Group(
            members=group,
            normal=total.transpose(0, 2, 1, 3).reshape(count * len(group), -1),
            gradient=gradient[:, part],
            overlap=total[MAGNITUDE, MAGNITUDE] + 1j * total[PHASE, MAGNITUDE],
            norm_slope=norm_slope[part],
        )
        for group, part, total in zip(groups, parts, blocks, strict=True)
    ]


def _spectral(fit: Fit, waves: Waves, sub_bands: int) -> np.ndarray:
    """Inner products (sub-band, 2, path, 2, path) of the tones and their slopes, on as few frequencies as will do."""
    grid, later = fit.measurement.grid, waves.delay - waves.delay[0]
    delay = grid.wrap(later)
    nodes = -(-min(grid.points, int(2 * np.ptp(delay)) + 32) // sub_bands) * sub_bands
    across = (np.arange(nodes) + 0.5) / nodes - 0.5
    size = np.interp(across, grid.across, np.abs(fit.spectrum)) / np.sqrt(nodes)
    tones = phasor(2 * np.pi * (np.outer(-delay, across) % 1)) * np.outer(grid.wrap_sign(later), size)
    both = np.vstack([tones, -2j * np.pi * across * tones]).reshape(2 * len(delay), sub_bands, -1).transpose(1, 0, 2)
    return (both.conj() @ both.transpose(0, 2, 1)).reshape(sub_bands, 2, len(delay), 2, len(delay))


def cholesky(group: Group, damping: np.ndarray) -> np.ndarray:
    """The lower factor of the normal matrix, whose diagonal is raised by the shares `damping` (parameter, path)."""
    matrix = group.normal.copy()
    diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
    diagonal += (diagonal + 1e-12) * (damping.ravel() + 1e-10)
    return lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)[0]


def covariances(fit: Fit, groups: list[Group]) -> np.ndarray:
    """(path, parameter, parameter) of the scaled parameters in unit noise: the Cramer-Rao bound."""
    count = fit.aperture.directions.rank + 4
    result = np.zeros((len(fit.waves), count, count))
    for group in groups:
        damping = np.zeros(group.gradient.shape)
        damping[-1, fit.waves.curvature[group.members] == 0] = HELD
        root = lapack.dtrtri(cholesky(group, damping), lower=True, overwrite_c=True)[0]
        rows = root.T.reshape(*damping.shape, -1).transpose(1, 0, 2)
        result[group.members] = rows @ rows.transpose(0, 2, 1) / 2
    return result

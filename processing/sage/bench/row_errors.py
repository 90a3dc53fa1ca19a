"""The bench's errors at each position: a phase from the cables, and a displacement from the stage.

Either turns a path's phase and leaves its magnitude, whereas noise and other paths scatter both alike. The phase is the
same for all paths, and a displacement counts along each path's direction.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag
from scipy.special import fdtri, ndtr

from processing.sage.bench.witnesses import Witnesses, agreed
from processing.sage.model.fit import Fit
from processing.statistics.levels import SURELY


def with_row_errors(fit: Fit, witnesses: Witnesses, tolerance: float) -> Fit:
    """The fit with the errors that the witnesses show now; the same fit if less energy than `tolerance` is at stake."""
    aperture, waves, weight = fit.aperture, witnesses.waves, witnesses.response.weight
    share = np.abs(weight).astype(float) ** 2 + 1e-30
    freedom = 1 / (share**2).sum(1) - aperture.directions.rank - 2
    if freedom.max() < 1:
        return fit
    before = np.zeros((len(aperture), 4)) if aperture.errors is None else aperture.errors
    loading = np.column_stack([np.ones(len(waves)), waves.direction])
    relative = weight.conj() * fit.read(waves, witnesses.response)[0] / (share * waves.amplitude[:, None])
    phase = relative.imag + loading @ before.T

    freedom = np.maximum(freedom, 1)
    trust = share**2 / (share**2).sum(1, keepdims=True)
    # A large turn also shortens the part that is in phase.
    along = np.array([relative.real, relative.real + relative.imag**2 / 2])
    scatter = np.vecdot(trust, (along - np.vecdot(trust, along)[..., None]) ** 2).min(0)
    scatter = np.maximum(scatter, fit.floor.noise / 2 / waves.energy / (share**2).sum(1))
    shown = np.vecdot(trust, phase**2) - scatter
    size = agreed(shown, scatter * (fdtri(freedom, freedom, ndtr(SURELY)) - 1))
    errors = np.zeros_like(before)
    if size:
        precision = share / (scatter * (share**2).sum(1))[:, None]
        # A turned beam hears one path at a time, which cannot tell a displacement from a phase.
        prior = _variances(phase, precision, waves.direction * (not aperture.turning), size)
        slopes = aperture.slopes(witnesses.response)[0] * aperture.wavenumber
        slopes[waves.curvature == 0, -1] = 0
        own = np.concatenate([np.ones_like(slopes[:, :1]), slopes], axis=1)
        errors = _most_likely(phase, precision, loading * np.sqrt(prior), own) * np.sqrt(prior)
    if waves.energy @ (share * (loading @ (errors - before).T) ** 2).sum(1) < tolerance:
        return fit
    changed = replace(fit, aperture=replace(aperture, errors=errors if size else None))
    # A beam's directions are held by its pattern, so they will not give way to a phase that at first fits worse.
    return fit if size and aperture.turning and changed.cost > fit.cost else changed


def _variances(phase: np.ndarray, precision: np.ndarray, direction: np.ndarray, size: float) -> np.ndarray:
    """Of the four errors, from how the witnesses' phases (witness, position) vary together."""
    trust = precision / (1 + size * precision)
    weight = trust @ trust.T
    products = (trust * phase) @ (trust * phase).T - np.diag((trust**2 / precision).sum(1))
    cosine = direction @ direction.T
    mean, mean_cosine = products.sum() / weight.sum(), (weight * cosine).sum() / weight.sum()
    pull, stiffness = (products * (cosine - mean_cosine)).sum(), (weight * (cosine - mean_cosine) ** 2).sum() + 1e-9
    stage = pull / stiffness if pull > SURELY * np.sqrt(2 * stiffness) else 0.0
    return np.array([max(mean - stage * mean_cosine, 0.0), stage, stage, stage])


def _most_likely(phase: np.ndarray, precision: np.ndarray, loading: np.ndarray, own: np.ndarray) -> np.ndarray:
    """Errors (position, 4) of unit variance, while each witness may also move along its own shapes (witness, shape,
    position). A straight drift is such a shape, and so stays with the paths as a turn of the array.
    """
    pulls = precision.T[:, :, None] * loading
    covariance = np.linalg.inv(np.eye(4) + pulls.transpose(0, 2, 1) @ loading)
    alone = np.einsum("mij,mj->mi", covariance, np.einsum("mpi,pm->mi", pulls, phase))
    count, shapes = own.shape[:2]
    coupling = (own.transpose(2, 0, 1)[..., None] * pulls[:, :, None]).reshape(-1, count * shapes, 4)
    passed = coupling @ covariance
    normal = block_diag(*(own * precision[:, None]) @ own.transpose(0, 2, 1))
    normal -= np.tensordot(passed, coupling, ([0, 2], [0, 2]))
    gradient = np.vecdot(own, (precision * (phase - loading @ alone.T))[:, None]).ravel()
    return alone - np.linalg.solve(normal + np.diag(1e-9 * normal.diagonal() + 1e-9), gradient) @ passed

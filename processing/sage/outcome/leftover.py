"""What the paths leave of a measurement: the noise, and diffuse power over delay and direction.

No shape is assumed. The delays come from the residual's profile, and the directions from how it is correlated between
near positions.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from processing.sage.model.fit import PRECISION, Fit
from processing.sage.model.floor import mean_power
from processing.sounding.checks import spacing_m
from processing.statistics.levels import HANN_CELLS, above_noise, quantile, quiet_level
from processing.statistics.profiles import taper

_MOST_PAIRS = 20_000
_ALIKE_CELLS = 1.94  # the cells of a Hann profile whose powers make one independent value
_HANN_RMS = 0.1414  # its width in frequency, in bandwidths


@dataclass(frozen=True)
class Leftover:
    noise: float
    power: np.ndarray  # (cell,): the diffuse power per sample of the sweeps that lies at each delay
    response: np.ndarray  # (position, cell), through a Hann window and at the scale of the sweeps

    @staticmethod
    def of(fit: Fit, least_energy: float) -> "Leftover":
        """Diffuse power that has less energy than this in all counts as none."""
        positions, points = fit.residual.shape
        # Without a window, the side lobes of a strong tail would hide the noise.
        window = taper("hann", points)
        response = fft.ifft(fit.residual * (window / np.linalg.norm(window)).astype(np.float32), norm="forward")
        left = fit.free_rows
        profile = mean_power(response)
        noise = max(quiet_level(profile * positions / left, left / HANN_CELLS)[0], PRECISION)
        power = above_noise(profile, noise, positions / HANN_CELLS) / points
        power *= power * fit.residual.size > least_energy / 100
        return Leftover(noise, power * (power.sum() * fit.residual.size > least_energy), response)

    def directions(self, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
        """Directions (direction, 3), and the share (direction,) of the received diffuse power that each has."""
        aperture, response = fit.aperture, self.response[:, self.power > 0]
        own = np.mean(np.abs(response) ** 2, axis=1) - self.noise
        if aperture.turning or not aperture.directions.rank:
            direction, share = aperture.directions.nearest(aperture.axes[:, 0]), np.maximum(own, 0)
        else:
            direction, share = _correlated(fit, response / np.sqrt(max(own.mean(), PRECISION)))
        return direction[share > 0], share[share > 0] / share.sum()


def _correlated(fit: Fit, response: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The plane waves whose powers best give the correlation of a response (position, delay) of unit power."""
    from scipy.linalg import solve_triangular
    from scipy.optimize import nnls
    from scipy.spatial import KDTree

    aperture, wavelength_m = fit.aperture, fit.measurement.band.wavelength_m
    reach = float(np.clip(2.5 * spacing_m(aperture.position_m) / wavelength_m, 1.5, 3)) + 0.017  # never on a grid point
    pairs = KDTree(aperture.position_m).query_pairs(reach * wavelength_m, output_type="ndarray")
    pairs = pairs[np.lexsort(pairs.T)][:: 1 + len(pairs) // _MOST_PAIRS]
    if aperture.errors is not None:
        response = response * np.exp(-1j * aperture.errors[:, :1]).astype(np.complex64)
    parts = np.array_split(pairs, 1 + pairs.size * response.shape[1] // 2_000_000)
    product = np.concatenate([np.vecdot(response[part[:, 1]], response[part[:, 0]]) for part in parts])
    apart_m = aperture.position_m[pairs[:, 0]] - aperture.position_m[pairs[:, 1]]
    # Pairs that lie alike are averaged. With no distance at all, the correlation is 1.
    _, kind, count = np.unique(np.rint(7.77 * apart_m / wavelength_m), return_inverse=True, return_counts=True, axis=0)
    sums = np.zeros((len(count), 4), complex)
    np.add.at(sums, kind.ravel(), np.column_stack([apart_m, product / response.shape[1]]))
    means, weight = np.vstack([sums / count[:, None], [0, 0, 0, 1]]), np.sqrt(np.r_[count, len(aperture)])
    # Only the imaginary part tells a direction from its opposite, and chance alone gives it so much.
    power, parts_seen = np.mean(np.abs(response) ** 2, axis=0), 2 * count @ means[:-1, 3].imag ** 2
    chance = len(count) * quantile(len(count) / 2 + 1, 0.5) * _ALIKE_CELLS * np.mean(power**2) / len(power)
    means[:, 3].imag *= max(0.0, 1 - chance / (parts_seen + 1e-30))

    direction = aperture.directions.grid(np.eye(3) * (reach + 2))
    direction = (
        direction[np.abs(direction[:, 2]) < 0.9999] if aperture.directions.rank == 2 else direction
    )  # no azimuth
    ahead_m = means[:, :3].real @ direction.T
    smear = 2 * np.pi * _HANN_RMS * fit.measurement.cells_per_m
    model = np.exp(1j * aperture.wavenumber * ahead_m - (smear * ahead_m) ** 2 / 2) * weight[:, None]
    normal = (model.conj().T @ model).real
    # The ridge spreads the power evenly over directions that the pairs cannot tell apart.
    root = np.linalg.cholesky(normal + 1e-3 * normal.diagonal().mean() * np.eye(len(normal)))
    target = solve_triangular(root, (model.conj().T @ (means[:, 3] * weight)).real, lower=True)
    return direction, nnls(root.T, target, maxiter=30 * len(root))[0]

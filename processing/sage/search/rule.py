"""The one rule for the number of paths: a path stays if it is worth its price.

Its worth is Wald's measure of what the log-likelihood loses without it, when all other paths may adapt: its energy,
less what its neighbours could stand in for, over the level that it stands in. That level is the noise, the diffuse
power at its delay and in its beam, and what the bench leaves beside stronger paths. The price is what chance alone
seldom reaches anywhere in the search.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from processing.sage.bench.witnesses import Witnesses, distortion
from processing.sage.model.fit import BESIDE_CELLS, Fit, Waves
from processing.sage.solver.normal import ANGLES, MAGNITUDE, Group, covariances

_FALSE_ALARMS = 1e-4  # chance that noise alone yields a path
_SIDE_LOBES = 0.01  # a pattern is seldom known further down than this


def price(fit: Fit, samples: float = np.inf) -> float:
    """A search off the grid has about price ** (dimensions / 2) tries in each cell (Davies 1987,
    doi:10.1093/biomet/74.1.33). The last line allows for a level that is known only from so many samples.
    """
    dimensions, samples = fit.aperture.directions.rank + 1, min(samples, fit.floor.noise_samples)
    ratio = np.log(fit.aperture.beams * fit.measurement.grid.points / _FALSE_ALARMS)
    ratio += dimensions / 2 * np.log(ratio + dimensions)
    return float(samples * np.expm1(ratio / samples))


@dataclass(frozen=True)
class Assessed:
    """A fit, and how its paths stand. Arrays are (path,)."""

    fit: Fit
    groups: list[Group]

    @cached_property
    def bound(self) -> np.ndarray:
        """(path, parameter, parameter), the covariance in unit noise."""
        return covariances(self.fit, self.groups)

    @cached_property
    def distortion(self) -> np.ndarray:
        """The energy that each leaves beside itself."""
        return distortion(self.fit, Witnesses.of(self.fit)) if self.groups else np.zeros(0)

    @property
    def certain_energy(self) -> np.ndarray:
        return self.fit.waves.energy / (2 * self.bound[:, MAGNITUDE, MAGNITUDE])

    @property
    def covariance(self) -> np.ndarray:
        """(path, parameter, parameter), grown by the errors of the bench that a path's own parameters could mimic."""
        fit, aperture, waves = self.fit, self.fit.aperture, self.fit.waves
        variance = np.maximum(fit.level, np.maximum(self.distortion, self.shadow(waves))) / waves.energy
        covariance = self.bound * variance[:, None, None]
        if aperture.errors is not None:
            phase = np.column_stack([np.ones(len(waves)), waves.direction]) @ aperture.errors.T
            share = np.abs(fit.response.weight) ** 2
            covariance[:, ANGLES:, ANGLES:] *= 1 + (2 * np.vecdot(share**2, phase**2) / variance)[:, None, None]
            # A drift that rises and returns bends every wavefront, as a near source does.
            x, y, z = aperture.position_m.T
            bends = np.linalg.svd(
                np.column_stack([np.ones(len(x)), x * x, y * y, z * z, x * y, y * z, z * x]), full_matrices=False
            )
            bent = ((phase @ bends.U[:, 1e-6 * bends.S[1] < bends.S]) ** 2).sum(1) / len(x)
            covariance[:, -1, -1] += self.bound[:, -1, -1] * 2 * bent
        return covariance

    def shadow(self, waves: Waves) -> np.ndarray:
        """The level (path,) that the bench's unfitted errors make of stronger paths, where these waves are."""
        fit, others = self.fit, self.fit.waves
        delay, angle = fit.cells_apart(waves, others)
        cast = self.distortion / (1 + (np.hypot(delay, angle) / 2) ** 4)
        if fit.gain.log.imag.any():
            # A fitted ripple takes in some of the diffuse power behind a path, and mirrors it to the front.
            cast = np.maximum(cast, (angle < 0.5) * fit.floor.at(2 * others.delay - waves.delay[:, None]) / 4)
        if fit.aperture.turns_on_the_spot:
            # Pointing at one wave, the phase centre has swung away from the other.
            swing = (
                fit.aperture.phase_center_m * fit.measurement.cells_per_m * (1 - waves.direction @ others.direction.T)
            )
            together = np.abs(fit.measurement.grid.wrap(waves.delay[:, None] - others.delay - swing)) < 0.3
            cast = np.maximum(cast, together * _SIDE_LOBES * others.energy / price(fit))
        return (cast * (others.energy > waves.energy[:, None])).max(1, initial=0)

    def without(self, failing: np.ndarray) -> Fit:
        """Remove failing waves, the weakest of each neighbourhood only, and hand their share to the others."""
        fit = self.fit
        amplitude, keep = fit.waves.amplitude.copy(), np.ones(len(fit.waves), bool)
        near = np.hypot(*fit.apart) < BESIDE_CELLS
        for index in np.flatnonzero(failing)[np.argsort(fit.waves.energy[failing])]:
            keep[index] = (near[index] & ~keep).any()
        for group in self.groups:
            gone, kept = ~keep[group.members], group.members[keep[group.members]]
            share = group.overlap[np.ix_(~gone, gone)] @ np.abs(amplitude[group.members[gone]])
            share = np.linalg.solve(group.overlap[np.ix_(~gone, ~gone)] + 1e-3 * np.eye(len(kept)), share)
            amplitude[kept] += share * np.exp(1j * np.angle(amplitude[kept]))
        return fit.having(replace(fit.waves, amplitude=amplitude)[keep])

"""The state of a fit: the waves so far, and what they leave of the measurement."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from processing.geometry import SPEED_OF_LIGHT_M_S
from processing.sage.aperture import Aperture, Response
from processing.sage.delay import DelayGrid
from processing.sage.floor import Floor, measure_floor
from processing.sage.inputs import Band


@dataclass(frozen=True)
class Waves:
    """Paths in the fit's own units. Arrays are (path,), and direction is (path, 3)."""

    delay: np.ndarray  # in cells
    direction: np.ndarray
    curvature: np.ndarray  # 1 / distance in metres
    amplitude: np.ndarray  # of a response of unit energy

    @staticmethod
    def none() -> "Waves":
        return Waves(np.zeros(0), np.zeros((0, 3)), np.zeros(0), np.zeros(0, complex))

    def __len__(self) -> int:
        return len(self.delay)

    def __getitem__(self, which: np.ndarray | slice) -> "Waves":
        return Waves(*(array[which] for array in vars(self).values()))

    def __add__(self, other: "Waves") -> "Waves":
        return Waves(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def energy(self) -> np.ndarray:
        return np.abs(self.amplitude) ** 2


def energy_of(sweeps: np.ndarray) -> float:
    parts = sweeps.view(np.float32)
    return float(np.vecdot(parts, parts).sum(dtype=float))


@dataclass(frozen=True)
class Measurement:
    sweeps: np.ndarray  # (position, point), complex64 of unit mean power
    band: Band
    grid: DelayGrid

    @property
    def cells_per_m(self) -> float:
        return 1 / (self.band.cell_s * SPEED_OF_LIGHT_M_S)


@dataclass(frozen=True)
class Fit:
    """Everything derived is computed once, when first asked for."""

    measurement: Measurement
    aperture: Aperture
    waves: Waves
    exponent: float = 0.0  # every gain varies as frequency ** exponent

    def having(self, waves: Waves) -> "Fit":
        return replace(self, waves=waves)

    def alone(self, which: np.ndarray) -> "Fit":
        """Some of the waves, on what the others leave of the measurement."""
        taken_back = replace(self.waves, amplitude=-self.waves.amplitude)[which]
        rest = replace(self, measurement=replace(self.measurement, sweeps=self.residual), waves=taken_back).residual
        return replace(self, measurement=replace(self.measurement, sweeps=rest), waves=self.waves[which])

    @cached_property
    def response(self) -> Response:
        return self.aperture.respond(self.waves.direction, self.waves.curvature)

    @cached_property
    def _tilt(self) -> np.ndarray:
        band = self.measurement.band
        return (band.frequency_hz / band.center_hz) ** self.exponent

    @property
    def tilt_norm(self) -> float:
        return float(np.sqrt(np.mean(self._tilt**2)))

    @cached_property
    def residual(self) -> np.ndarray:
        """(position, point)."""
        if not len(self.waves):
            return self.measurement.sweeps
        weight = self.response.weight * self.waves.amplitude.astype(np.complex64)[:, None]
        delay = self.delays(self.waves, self.response)
        model = self.measurement.grid.synthesize(weight, delay, self._tilt / self.tilt_norm)
        return np.subtract(self.measurement.sweeps, model, out=model)

    @cached_property
    def cost(self) -> float:
        return energy_of(self.residual)

    @cached_property
    def matched(self) -> np.ndarray:
        """The residual's delay response, as `DelayGrid.analyse` gives it."""
        return self.measurement.grid.analyse(self.residual, self._tilt / self.tilt_norm)

    @cached_property
    def floor(self) -> Floor:
        grid = self.measurement.grid
        return measure_floor(grid.unpadded(self.matched), grid.points)

    def delays(self, waves: Waves, response: Response) -> np.ndarray:
        """In cells (path, position)."""
        return waves.delay[:, None] + np.float32(self.measurement.cells_per_m) * response.length_m

    @cached_property
    def apart(self) -> tuple[np.ndarray, np.ndarray]:
        return self.cells_apart(self.waves, self.waves)

    @cached_property
    def coupled(self) -> np.ndarray:
        """Whether two waves (path, path) are so close that neither can move without the other."""
        delay, angle = self.apart
        reach, weight = 2.0 if self.aperture.directions.rank == 2 else 4.0, self.response.weight
        in_grating_lobe = (delay < reach) & (np.abs(weight @ weight.conj().T) > 0.3)
        return (delay**2 + angle**2 < reach**2) | in_grating_lobe

    def cells_apart(self, first: Waves, second: Waves) -> tuple[np.ndarray, np.ndarray]:
        """Distances (first, second) in delay and in direction, in resolution cells."""
        delay = np.abs(self.measurement.grid.wrap(first.delay[:, None] - second.delay))
        return delay, self.aperture.cells_apart(first.direction, second.direction)

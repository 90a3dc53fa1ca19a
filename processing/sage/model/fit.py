"""The state of a fit: the waves so far, the bench's errors, and what they leave of the measurement.

A wave's response is a product of factors: its amplitude, its delay, the array's response (`Aperture`, with an error for
each position), and the bench's gain over the band (`BandGain`).
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import factorial

import numpy as np

from processing.base.geometry import SPEED_OF_LIGHT_M_S
from processing.sage.model.aperture import Aperture, Response
from processing.sage.model.delay import DelayGrid, phasor
from processing.sage.model.floor import Floor, measure_floor
from processing.sounding.checks import Band

BESIDE_CELLS = 1.2  # waves this near share a main lobe
PRECISION = 1e-9  # of the mean power; single precision and the interpolation of delays are no more exact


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


@dataclass(frozen=True)
class BandGain:
    """A wave from the direction e is multiplied by exp(log + 1j * travel * dot(axis, e)). Arrays are (point,)."""

    log: np.ndarray
    travel: np.ndarray  # of the phase centre along the axis, times the wavenumber
    axis: np.ndarray = field(default_factory=lambda: np.zeros(3))

    @staticmethod
    def ideal(band: Band, exponent: float = 0.0) -> "BandGain":
        """Gains go as frequency ** exponent: 0 in a flat channel, -1 in free space."""
        return BandGain(exponent * np.log(band.frequency_hz / band.center_hz) + 0j, np.zeros(band.points))

    @cached_property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(np.exp(2 * self.log.real))))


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
    gain: BandGain
    waves: Waves

    def having(self, waves: Waves) -> "Fit":
        return replace(self, waves=waves)

    def on(self, sweeps: np.ndarray) -> "Fit":
        return replace(self, measurement=replace(self.measurement, sweeps=sweeps))

    def alone(self, which: np.ndarray) -> "Fit":
        """Some of the waves, on what the others leave of the measurement."""
        taken_back = replace(self.waves, amplitude=-self.waves.amplitude)[which]
        return self.on(self.on(self.residual).having(taken_back).residual).having(self.waves[which])

    @cached_property
    def response(self) -> Response:
        return self.aperture.respond(self.waves.direction, self.waves.curvature)

    @cached_property
    def _mean_cosine(self) -> float:
        energy = self.waves.energy
        return float(energy @ self.waves.direction @ self.gain.axis / (energy.sum() or 1.0))

    @cached_property
    def spectrum(self) -> np.ndarray:
        """(point,) of unit mean power: the gain for a wave from the mean direction."""
        return np.exp(self.gain.log + 1j * self._mean_cosine * self.gain.travel) / self.gain.rms

    @cached_property
    def residual(self) -> np.ndarray:
        """(position, point). Gains that depend on direction are summed as a series about the mean one."""
        residual, travel = self.measurement.sweeps, self.gain.travel
        weight = self.response.weight * self.waves.amplitude.astype(np.complex64)[:, None]
        delay = self.delays(self.waves, self.response)
        aside = self.waves.direction @ self.gain.axis - self._mean_cosine
        for order in range(8 if len(self.waves) else 0):
            term = (1j * travel) ** order / factorial(order)
            if order and self.waves.energy @ aside ** (2 * order) * np.vdot(term, term).real < 1e-7 * residual.size:
                break
            part = weight * (aside**order).astype(np.float32)[:, None] if order else weight
            model = self.measurement.grid.synthesize(part, delay, self.spectrum * term)
            residual = np.subtract(residual, model, out=model)
        return residual

    @cached_property
    def cost(self) -> float:
        return energy_of(self.residual)

    @cached_property
    def matched(self) -> np.ndarray:
        """The residual's delay response, as `DelayGrid.analyse` gives it."""
        return self.measurement.grid.analyse(self.residual, self.spectrum)

    @cached_property
    def floor(self) -> Floor:
        grid = self.measurement.grid
        return measure_floor(grid.unpadded(self.matched), grid, self.aperture.beams, self.free_rows, PRECISION)

    @cached_property
    def level(self) -> np.ndarray:
        """The noise and diffuse power (path,) that each wave stands in."""
        return self.floor.in_beams(self.waves.delay, self.response.weight)

    @property
    def free_rows(self) -> np.ndarray:
        """(cell,): how many of the positions' worth of noise the waves' parameters have left at each delay."""
        points, positions = self.measurement.grid.points, len(self.aperture)
        around = np.rint(self.waves.delay[:, None] + [-0.5, 0.5]).astype(int) % points
        taken = np.bincount(around.ravel(), minlength=points) * (self.aperture.directions.rank + 3) / 4
        return np.maximum(positions - taken, positions / 4)

    def delays(self, waves: Waves, response: Response) -> np.ndarray:
        """In cells (path, position)."""
        return waves.delay[:, None] + np.float32(self.measurement.cells_per_m) * response.length_m

    def read(self, waves: Waves, response: Response) -> tuple[np.ndarray, np.ndarray]:
        """The residual's delay response and its slope (path, position), where each wave reaches each position."""
        return self.measurement.grid.read(self.matched, self.delays(waves, response), np.arange(len(self.aperture)))

    def weight_at(self, response: Response, across: float) -> np.ndarray:
        """The array's response (path, position) this many bandwidths from band centre."""
        turn = np.float32(-2 * np.pi * across * self.measurement.cells_per_m)
        return response.weight * phasor(turn * response.length_m) if across else response.weight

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

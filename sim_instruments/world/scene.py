"""One site in one band: what passes between the two antennas, wherever the moving one is and points."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from processing.antennas import Isotropic, Pattern
from processing.geometry import DEFAULT_POINTING_DEG, SPEED_OF_LIGHT_M_S, antenna_axes
from processing.models.echoes import sum_of_echoes
from sim_instruments.world.sources import Sources

_BLOCK_SAMPLES = 200_000


@dataclass(frozen=True, eq=False)
class PlacedAntenna:
    """`position_m` (3,) is on the axis of rotation, and the phase centre lies ahead of it along boresight."""

    position_m: np.ndarray
    pattern: Pattern = field(default_factory=Isotropic)
    pointing_deg: tuple[float, float] = DEFAULT_POINTING_DEG
    phase_center_m: float = 0.0

    @property
    def axes(self) -> np.ndarray:
        return antenna_axes(*self.pointing_deg)

    @property
    def radiates_from_m(self) -> np.ndarray:
        return self.position_m + self.phase_center_m * self.axes[0]


class Rays(NamedTuple):
    """Arrays (place, source, ...). A ray's gain is `amplitude_hz` over the frequency, before its phase turns."""

    delay_s: np.ndarray
    amplitude_hz: np.ndarray
    direction: np.ndarray
    distance_m: np.ndarray


class Scene:
    """`stage_center_m` (3,) is what the stage reads when the moving antenna is at its place."""

    def __init__(
        self,
        sources: Sources,
        moving: PlacedAntenna,
        fixed: PlacedAntenna,
        stage_center_m: np.ndarray,
        center_hz: float,
    ) -> None:
        self.sources = sources
        self.moving = moving
        self.fixed = fixed
        self.stage_center_m = stage_center_m
        self.center_hz = center_hz
        self._fixed_axes = fixed.axes

    def rays(self, position_m: np.ndarray, axes: np.ndarray | None) -> Rays:
        """Rays to places (place, 3) of the moving antenna with axes (place, 3, 3), or of an isotropic one for None."""
        sources = self.sources
        on_stage_m = position_m[:, None]
        seen = ((on_stage_m >= sources.visible_m[:, 0]) & (on_stage_m <= sources.visible_m[:, 1])).all(axis=-1)
        if axes is not None:
            position_m = position_m + self.moving.phase_center_m * axes[:, 0]
        towards_m = sources.position_m - position_m[:, None]
        # An antenna driven into a source is nonsense, but must not put infinities on the wire.
        distance_m = np.maximum(np.sqrt((towards_m**2).sum(axis=-1)), 1e-6)
        direction = towards_m / distance_m[..., None]
        launch = sources.launch - sources.mirror * direction
        antennas = self.fixed.pattern.amplitude(launch @ self._fixed_axes.T)
        if axes is not None:
            antennas = antennas * self.moving.pattern.amplitude(direction @ axes.swapaxes(1, 2))
        amplitude_hz = sources.strength * (seen * antennas * SPEED_OF_LIGHT_M_S / (4 * np.pi * distance_m))
        return Rays((sources.lead_m + distance_m) / SPEED_OF_LIGHT_M_S, amplitude_hz, direction, distance_m)

    def response(self, frequency_hz: np.ndarray, pose: np.ndarray, direct: np.ndarray | None = None) -> np.ndarray:
        """Antenna port to antenna port (frequency,).

        `pose` is x, y, z in the room, azimuth and zenith: (1, 5) at rest, or (frequency, 5) in motion. `direct`
        (frequency,) multiplies the first source, which is the direct path.
        """
        factor = None if self.sources.spectrum is None else self.sources.spectrum(frequency_hz)
        if len(pose) == 1 and direct is None:
            rays = self._rays_at(pose)
            return sum_of_echoes(rays.amplitude_hz[0], rays.delay_s[0], frequency_hz, factor) / frequency_hz

        response = np.empty(len(frequency_hz), dtype=complex)
        size = max(1, _BLOCK_SAMPLES // len(self.sources.strength))
        for block in (slice(start, start + size) for start in range(0, len(frequency_hz), size)):
            rays = self._rays_at(pose if len(pose) == 1 else pose[block])
            terms = rays.amplitude_hz * np.exp(-2j * np.pi * frequency_hz[block, None] * rays.delay_s)
            if factor is not None:
                terms *= factor[:, block].T
            if direct is not None:
                terms[:, 0] *= direct[block]
            response[block] = terms.sum(axis=1)
        return response / frequency_hz

    def _rays_at(self, pose: np.ndarray) -> Rays:
        return self.rays(pose[:, :3], antenna_axes(pose[:, 3], pose[:, 4]))

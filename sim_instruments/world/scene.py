"""One site in one band: what passes between the two antennas, wherever the moving one is and points."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from processing.base.geometry import DEFAULT_POINTING_DEG, SPEED_OF_LIGHT_M_S, antenna_axes
from processing.models.echoes import sum_of_echoes
from processing.sounding.antennas import Isotropic, Pattern
from sim_instruments.world.antenna_flaws import Travel
from sim_instruments.world.diffuse import DiffuseField
from sim_instruments.world.pose_errors import PoseErrors
from sim_instruments.world.sources import OfFrequency, Sources

_BLOCK_SAMPLES = 200_000


@dataclass(frozen=True, eq=False)
class PlacedAntenna:
    """`position_m` (3,) is on the axis of rotation, and the phase centre lies ahead of it along boresight."""

    position_m: np.ndarray
    pattern: Pattern = field(default_factory=Isotropic)
    pointing_deg: tuple[float, float] = DEFAULT_POINTING_DEG
    phase_center_m: float = 0.0

    @cached_property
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


@dataclass(frozen=True, eq=False)
class Scene:
    """`stage_center_m` (3,) is what the stage reads when the moving antenna is at its place."""

    sources: Sources
    moving: PlacedAntenna
    fixed: PlacedAntenna
    stage_center_m: np.ndarray
    center_hz: float
    diffuse: DiffuseField | None = None
    ripple: OfFrequency | None = None
    travel: Travel = field(default_factory=Travel)
    pose_errors: PoseErrors | None = None

    def rays(self, position_m: np.ndarray, axes: np.ndarray | None, error_m: np.ndarray | float = 0.0) -> Rays:
        """Rays to places (place, 3) of the moving antenna with axes (place, 3, 3), or of an isotropic one for None.

        The stage's error does not decide what is seen, so that a place on a box's edge sees the same at each visit.
        """
        sources = self.sources
        towards_m = sources.position_m - self._phase_center_m(position_m + error_m, axes)[:, None]
        # An antenna driven into a source is nonsense, but must not put infinities on the wire.
        distance_m = np.maximum(np.sqrt((towards_m**2).sum(axis=-1)), 1e-6)
        direction = towards_m / distance_m[..., None]
        launch = sources.launch - sources.mirror * direction
        antennas = self.fixed.pattern.amplitude(launch @ self.fixed.axes.T) * self._moving_amplitude(direction, axes)
        seen = sources.seen_from(position_m)
        amplitude_hz = sources.strength * (seen * antennas * SPEED_OF_LIGHT_M_S / (4 * np.pi * distance_m))
        return Rays((sources.lead_m + distance_m) / SPEED_OF_LIGHT_M_S, amplitude_hz, direction, distance_m)

    def diffuse_rays(self, position_m: np.ndarray, axes: np.ndarray | None, error_m: np.ndarray | float = 0.0) -> Rays:
        """As `rays`, for a scene with a diffuse field."""
        assert self.diffuse is not None
        place_m = self._phase_center_m(position_m + error_m, axes)
        towards_m = self.diffuse.position_m - place_m[..., None]
        distance_m = np.maximum(np.sqrt((towards_m**2).sum(axis=1)), 1e-6)
        direction = (towards_m / distance_m[:, None]).swapaxes(1, 2)
        # A ray that would come before the direct path was scattered at a place that the antenna has passed.
        seen = distance_m >= np.linalg.norm(self.sources.position_m[0] - place_m, axis=1, keepdims=True)
        spreading_hz = seen * self._moving_amplitude(direction, axes) * SPEED_OF_LIGHT_M_S / (4 * np.pi * distance_m)
        return Rays(distance_m / SPEED_OF_LIGHT_M_S, self.diffuse.strength * spreading_hz, direction, distance_m)

    def response(
        self, frequency_hz: np.ndarray, pose: np.ndarray, error_m: np.ndarray, direct: np.ndarray | None = None
    ) -> np.ndarray:
        """Antenna port to antenna port (frequency,).

        `pose` is x, y, z in the room, azimuth and zenith: (1, 5) at rest, or (frequency, 5) in motion. The antenna
        misses each by `error_m` (pose, 3). `direct` (frequency,) multiplies the first source, which is the direct path.
        """
        places = pose[:, :3], antenna_axes(pose[:, 3], pose[:, 4]), error_m
        factor = None if self.sources.spectrum is None else self.sources.spectrum(frequency_hz)
        still = len(pose) == 1 and direct is None
        if still and not self.travel.travel_m:
            rays = self.rays(*places)
            total = sum_of_echoes(rays.amplitude_hz[0], rays.delay_s[0], frequency_hz, factor)
        elif still and factor is None:
            total = self._quick_sum(self.rays(*places), places[1], frequency_hz)
        else:
            total = self._plain_sum(self.rays, len(self.sources.strength), places, frequency_hz, factor, direct)
        if self.diffuse is not None and len(pose) == 1:
            total += self._quick_sum(self.diffuse_rays(*places), places[1], frequency_hz)
        elif self.diffuse is not None:
            total += self._plain_sum(self.diffuse_rays, len(self.diffuse.strength), places, frequency_hz)
        return total / frequency_hz if self.ripple is None else total / frequency_hz * self.ripple(frequency_hz)

    def _quick_sum(self, rays: Rays, axes: np.ndarray, frequency_hz: np.ndarray) -> np.ndarray:
        cosine = rays.direction[0] @ axes[0, 0]
        return self.travel.sum_of_rays(rays.amplitude_hz[0], rays.delay_s[0], cosine, frequency_hz)

    def _plain_sum(
        self,
        rays_at: Callable[..., Rays],
        count: int,
        places: tuple[np.ndarray, ...],
        frequency_hz: np.ndarray,
        factor: np.ndarray | None = None,
        direct: np.ndarray | None = None,
    ) -> np.ndarray:
        total = np.empty(len(frequency_hz), dtype=complex)
        size = max(1, _BLOCK_SAMPLES // count)
        for block in (slice(start, start + size) for start in range(0, len(frequency_hz), size)):
            position_m, axes, error_m = (each if len(each) == 1 else each[block] for each in places)
            rays = rays_at(position_m, axes, error_m)
            exponent = -2j * np.pi * frequency_hz[block, None] * rays.delay_s
            if self.travel.travel_m:
                cosine = (rays.direction @ axes[:, 0, :, None])[..., 0]
                exponent += 1j * self.travel.phase_rad(frequency_hz[block, None]) * cosine
            terms = rays.amplitude_hz * np.exp(exponent)
            if factor is not None:
                terms *= factor[:, block].T
            if direct is not None:
                terms[:, 0] *= direct[block]
            total[block] = terms.sum(axis=1)
        return total

    def _phase_center_m(self, position_m: np.ndarray, axes: np.ndarray | None) -> np.ndarray:
        return position_m if axes is None else position_m + self.moving.phase_center_m * axes[:, 0]

    def _moving_amplitude(self, direction: np.ndarray, axes: np.ndarray | None) -> np.ndarray | float:
        return 1.0 if axes is None else self.moving.pattern.amplitude(direction @ axes.swapaxes(1, 2))

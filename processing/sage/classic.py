"""SAGE as the channel-sounding papers use it (Fleury et al. 1999), to compare with their results.

Plane waves, the array's response at band centre, searches on a grid, and a fixed number of paths and iterations.
"""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import fft

from processing.base.errors import InputError
from processing.base.geometry import unit_vector
from processing.paths import Paths
from processing.sage.model.aperture import Aperture
from processing.sage.model.fit import Measurement, energy_of
from processing.sage.outcome.remarks import ambiguity
from processing.sounding.directions import HalfSpace, Ring, Sphere

_PATHS = 100
_MOST_WEIGHTS = 150_000_000  # directions x positions: 1.2 GB


@dataclass(frozen=True)
class Classic:
    """Settings of the papers' method. The delay step defaults to a tenth of 1 / bandwidth."""

    iterations: int = 30
    angle_step_deg: float = 1.0
    delay_step_s: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.iterations, Integral) or self.iterations < 0:
            raise InputError(f"iterations must be a whole number, 0 or more, not {self.iterations!r}.")
        if not isinstance(self.angle_step_deg, Real) or not 0.05 <= self.angle_step_deg <= 90:
            raise InputError(f"angle_step_deg must lie between 0.05 and 90, not {self.angle_step_deg!r}.")
        if self.delay_step_s is not None and not (isinstance(self.delay_step_s, Real) and self.delay_step_s > 0):
            raise InputError(f"delay_step_s must be a positive time in seconds, not {self.delay_step_s!r}.")


def _angle_grid(aperture: Aperture, step_deg: float) -> np.ndarray:
    directions = aperture.directions
    circle_deg, zenith_deg = np.arange(-180, 180, step_deg), np.arange(0, 180 + step_deg / 2, step_deg)
    if isinstance(directions, HalfSpace | Sphere):
        grid = unit_vector(circle_deg[:, None], zenith_deg).reshape(-1, 3)
        return grid[grid @ directions.normal > -1e-9] if isinstance(directions, HalfSpace) else grid
    if isinstance(directions, Ring):
        azimuth_deg = np.degrees(np.arctan2(-directions.axis[0], directions.axis[1]))
        grid = unit_vector(circle_deg, 90) if directions.axis[2] else unit_vector(azimuth_deg, zenith_deg)
        return directions.nearest(grid)
    axis = directions.tangents(np.zeros((1, 3)))[0]
    return np.outer(np.cos(np.radians(zenith_deg)), axis) if directions.rank else np.zeros((1, 3))


def classic_sage(
    measurement: Measurement, aperture: Aperture, scale: complex, count: int | None, settings: Classic
) -> Paths:
    band = measurement.band
    bins = 10 * (band.points - 1)
    if settings.delay_step_s is not None:
        bins = round(1 / (band.step_hz * settings.delay_step_s))
        if not band.points - 1 <= bins <= 1000 * band.points:
            raise InputError(f"delay_step_s must lie between {band.cell_s / 1000:.3g} and {band.cell_s:.3g} s here.")
    grid = _angle_grid(aperture, settings.angle_step_deg)
    if len(grid) * len(aperture) > _MOST_WEIGHTS:
        raise InputError(
            f"The papers' method cannot search {len(grid)} directions on {len(aperture)} positions. "
            "Use a window, or a larger angle_step_deg."
        )
    beams, norm = np.empty((len(grid), len(aperture)), np.complex64), np.empty(len(grid))
    for first in range(0, len(grid), 500):
        part = slice(first, first + 500)
        response = aperture.respond(grid[part], np.zeros(len(grid[part])))
        beams[part], norm[part] = response.weight.conj(), response.norm

    residual, index = measurement.sweeps.copy(), np.arange(band.points) - (band.points - 1) / 2

    def tone(at: int) -> np.ndarray:
        return np.exp(-2j * np.pi * index * at / bins).astype(np.complex64)

    def best_beam(at: int) -> tuple[int, complex]:
        output = beams @ (residual @ tone(at).conj())
        beam = int(np.abs(output).argmax())
        return beam, complex(output[beam]) / band.points

    def maximise(beam: int) -> tuple[int, int, complex]:
        sweep = beams[beam] @ residual
        folded = np.pad(sweep, (0, -len(sweep) % bins)).reshape(-1, bins).sum(0)
        at = int(np.abs(fft.ifft(folded)).argmax())
        return at, *best_beam(at)

    def wave(at: int, beam: int, amplitude: complex) -> np.ndarray:
        return np.outer(amplitude * beams[beam].conj(), tone(at))

    state = []
    for _ in range(count or _PATHS):  # successive cancellation, from the peak of the delay profile
        profile = (np.abs(fft.ifft(residual, measurement.grid.bins)) ** 2).sum(0)
        state.append(maximise(best_beam(round(profile.argmax() * bins / len(profile)))[0]))
        residual -= wave(*state[-1])
    for _ in range(settings.iterations):
        for path, old in enumerate(state):
            residual += wave(*old)
            state[path] = maximise(old[1])
            residual -= wave(*state[path])

    at, beam, amplitude = map(np.array, zip(*state, strict=True))
    rank = aperture.directions.rank
    angles: dict[str, Any] = aperture.directions.angles(grid[beam], np.full((len(at), rank, rank), np.nan))
    gain = scale * amplitude / norm[beam]
    return Paths(
        delay_s=at / (bins * band.step_hz),
        gain=gain,
        distance_m=np.full(len(at), np.inf),
        explained=1 - energy_of(residual) / energy_of(measurement.sweeps),
        center_hz=band.center_hz,
        narrowband=True,
        ambiguity=ambiguity(aperture, band),
        **angles,
    ).select(np.argsort(-np.abs(gain), kind="stable"))

"""One model for every array: a wave is a path length and an amplitude at each position."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from processing.sage.model.delay import phasor
from processing.sounding.directions import Ring, Sphere
from processing.sounding.view import View

THIN_CELLS = 0.6  # an extent that cannot resolve a path from its mirror image
_NUDGE = 1e-3  # step for the pattern's numerical slope, in radians or 1/m


@dataclass(frozen=True)
class Response:
    """How waves meet the array. Arrays are (path, position) unless noted."""

    direction: np.ndarray  # (path, 3)
    curvature: np.ndarray  # (path,), 1 / distance in metres
    weight: np.ndarray  # at band centre, each row of unit norm
    norm: np.ndarray  # (path,), what each row was divided by
    length_m: np.ndarray  # path length beyond that to the centroid
    stretch: np.ndarray  # distance from the source, over that of the centroid

    def __getitem__(self, which: np.ndarray) -> "Response":
        return Response(*(array[which] for array in vars(self).values()))


@dataclass(frozen=True)
class Aperture(View):
    """A view whose positions count from their centroid."""

    # The bench's errors, (position, 4) in radians: a phase, and the wavenumber times the antenna's displacement.
    errors: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.position_m)

    @cached_property
    def offset_m(self) -> np.ndarray:
        """The phase centres (position, 3)."""
        displaced_m = 0.0 if self.errors is None else self.errors[:, 1:] / self.wavenumber
        return (self.position_m + displaced_m + self.phase_center_m * self.axes[:, 0]).astype(np.float32)

    @cached_property
    def radius_m(self) -> float:
        return float(np.linalg.norm(self.offset_m, axis=1).max())

    @cached_property
    def max_curvature(self) -> float:
        """A source stays well outside the array. Too few positions cannot show curvature at all."""
        return 0.5 / self.radius_m if len(self) > 4 and self.wavenumber * self.radius_m > 1 else 0.0

    @cached_property
    def resolution(self) -> np.ndarray:
        """The matrix (3, 3) that turns a small change of direction into resolution cells."""
        if self.turning:
            probes = self.axes[:: -(-len(self) // 8), 0].astype(float)
            response = self.respond(probes, np.zeros(len(probes)))
            length, level = self.slopes(response)
            change = (level - 1j * self.wavenumber * length)[:, : self.directions.rank]
            share = np.abs(response.weight[:, None]) ** 2
            variance = (share * np.abs(change) ** 2).sum(-1) - np.abs((share * change).sum(-1)) ** 2
            return np.eye(3) * np.sqrt(3 * np.median(variance.max(axis=1))) / np.pi
        variance, vectors = np.linalg.eigh(np.cov(self.offset_m.T, bias=True) if len(self) > 1 else np.zeros((3, 3)))
        return vectors * (self.wavenumber * np.sqrt(3 * np.maximum(variance, 0)) / np.pi) @ vectors.T

    @cached_property
    def beams(self) -> float:
        """About how many directions the array tells apart."""
        cells = np.linalg.eigvalsh(self.resolution)[3 - self.directions.rank :]
        return float(np.prod(1 + 2 * cells)) * (3 if isinstance(self.directions, Sphere | Ring) else 1)

    @cached_property
    def turns_on_the_spot(self) -> bool:
        """Directions then come from the pattern alone."""
        return self.turning and self.wavenumber * np.ptp(self.position_m, axis=0).max() < 2 * np.pi

    @cached_property
    def thin_axis(self) -> np.ndarray | None:
        """The normal (3,) of an array that has some depth, but too little to resolve a path from its mirror image."""
        if self.turning or not isinstance(self.directions, Sphere):
            return None
        cells, axes = np.linalg.eigh(self.resolution)
        return axes[:, 0] if cells[0] < THIN_CELLS else None

    def cells_apart(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Distances (first, second) between directions, in resolution cells."""
        one, other = first @ self.resolution, second @ self.resolution
        return np.sqrt(np.maximum((one**2).sum(1)[:, None] + (other**2).sum(1) - 2 * one @ other.T, 0))

    def part(self, rows: np.ndarray) -> "Aperture":
        """Some of the positions, still measured from the whole array's centroid."""
        errors = None if self.errors is None else self.errors[rows]
        return replace(self, position_m=self.position_m[rows], axes=self.axes[rows], errors=errors)

    def respond(self, direction: np.ndarray, curvature: np.ndarray) -> Response:
        """The response to sources at `direction / curvature`."""
        along = direction.astype(np.float32) @ self.offset_m.T
        if curvature.any():
            bend = curvature.astype(np.float32)[:, None]
            excess = bend * (self.offset_m**2).sum(1) - 2 * along
            stretch = np.sqrt(np.maximum(1 + bend * excess, 1e-12))
            length_m = excess / (1 + stretch)  # (stretch - 1) / curvature, in a form that holds for plane waves
        else:
            stretch, length_m = np.ones((len(direction), 1), np.float32), -along
        amplitude = np.broadcast_to(self._pattern_amplitude(direction, curvature) / stretch, along.shape)
        norm = np.sqrt(np.einsum("pm,pm->p", amplitude, amplitude))
        phase = np.float32(-self.wavenumber) * length_m
        weight = phasor(phase if self.errors is None else phase + self.errors[:, 0].astype(np.float32))
        weight *= (amplitude / norm[:, None]).astype(np.float32, copy=False)
        return Response(direction, curvature, weight, norm.astype(float), length_m, stretch)

    def slopes(self, response: Response) -> tuple[np.ndarray, np.ndarray]:
        """Derivatives (path, parameter, position) of path length and of log amplitude, before normalisation.

        The parameters are the steps of `Directions.moved`, and then curvature.
        """
        rank, paths = self.directions.rank, len(response.norm)
        length = np.empty((paths, rank + 1, len(self)), np.float32)
        tangents = self.directions.tangents(response.direction).astype(np.float32)
        length[:, :rank] = (tangents.reshape(-1, 3) @ -self.offset_m.T).reshape(paths, rank, len(self))
        length[:, rank] = ((self.offset_m**2).sum(1) - response.length_m**2) / 2
        shrink = 1 / response.stretch
        length *= shrink[:, None]
        level = length * (-response.curvature.astype(np.float32)[:, None] * shrink)[:, None]
        level[:, rank] -= response.length_m * shrink
        if self.turning:
            here = self._pattern_amplitude(response.direction, response.curvature)
            for index, step in enumerate(_NUDGE * np.eye(rank + 1)[: rank + bool(self.max_curvature)]):
                direction = self.directions.moved(response.direction, np.tile(step[:rank], (paths, 1)))
                there = self._pattern_amplitude(direction, response.curvature + step[rank])
                level[:, index] += np.log(there / here) / _NUDGE
        return length, level

    def _pattern_amplitude(self, direction: np.ndarray, curvature: np.ndarray) -> np.ndarray:
        """(path, position), or (path, 1) when it is the same everywhere."""
        if self.pattern is None:
            return np.ones((len(direction), 1), np.float32)
        axes = self.axes if self.turning or curvature.any() else self.axes[:1]
        seen = (direction @ axes.reshape(-1, 3).T).reshape(len(direction), len(axes), 3)
        if curvature.any():
            seen -= curvature[:, None, None] * np.einsum("mij,mj->mi", axes, self.offset_m)
            seen /= np.sqrt(np.einsum("pmi,pmi->pm", seen, seen))[..., None]
        return np.maximum(self.pattern.amplitude(seen), 1e-9)

"""The directions that an array can tell apart: how to list them, step between them and report them."""

from dataclasses import dataclass

import numpy as np

from processing.base.geometry import angles_deg

_GRID_CELLS = 0.5  # spacing of the search grid, in resolution cells
_UP = np.array([0.0, 0.0, 1.0])


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _spoken(vector: np.ndarray) -> str:
    """'+z' for a coordinate axis, else the three components."""
    axis = int(np.abs(vector).argmax())
    if abs(vector[axis]) > 0.9999:
        return f"{'+' if vector[axis] > 0 else '-'}{'xyz'[axis]}"
    return "({:.2f}, {:.2f}, {:.2f})".format(*vector)


def _steps(cells_per_unit: float) -> np.ndarray:
    """A grid over [-1, 1]."""
    return np.linspace(-1, 1, 2 * max(2, int(np.ceil(cells_per_unit / _GRID_CELLS))) + 1)


def _around(axis: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Unit vectors (path, 3) that circle the axis; any perpendicular one for a direction on the axis."""
    x, y, z = axis
    sideways = direction @ np.array([[0, z, -y], [-z, 0, x], [y, -x, 0]])
    on_axis = (sideways**2).sum(1) < 1e-18
    if on_axis.any():
        sideways[on_axis] = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    return _unit(sideways)


@dataclass(frozen=True)
class Directions:
    """One antenna, which sees no direction; and what every other kind of array must answer."""

    rank = 0  # how many angles can be observed

    @property
    def ambiguity(self) -> str:
        return "One antenna position gives delays only: no direction can be observed."

    def grid(self, resolution: np.ndarray) -> np.ndarray:
        """Directions (direction, 3) about half a resolution cell apart."""
        return np.zeros((1, 3))

    def nearest(self, direction: np.ndarray) -> np.ndarray:
        """What this array makes of vectors (path, 3)."""
        return np.zeros_like(direction)

    def tangents(self, direction: np.ndarray) -> np.ndarray:
        """The change (path, rank, 3) that the array sees for a unit step."""
        return np.zeros((len(direction), 0, 3))

    def moved(self, direction: np.ndarray, step: np.ndarray) -> np.ndarray:
        return self.nearest(direction + np.einsum("pr,pri->pi", step, self.tangents(direction)))

    def at_edge(self, direction: np.ndarray) -> np.ndarray:
        """Where (path,) the first step cannot be positive, because the wave already runs along the array."""
        return np.zeros(len(direction), bool)

    def angles(self, direction: np.ndarray, covariance: np.ndarray) -> dict[str, np.ndarray]:
        """The angle fields of Paths, given the steps' covariance (path, rank, rank)."""
        return {name: np.full(len(direction), np.nan) for name in ("azimuth_deg", "zenith_deg")}


def _angles_with_errors(direction: np.ndarray, tangents: np.ndarray, covariance: np.ndarray) -> dict[str, np.ndarray]:
    azimuth_deg, zenith_deg = angles_deg(direction)
    east = _around(_UP, direction)
    seen = np.einsum("pri,api->apr", tangents, [east, np.cross(east, direction)])
    across, down = np.degrees(np.sqrt(np.einsum("apr,prs,aps->ap", seen, covariance, seen)))
    return {
        "azimuth_deg": azimuth_deg,
        "zenith_deg": zenith_deg,
        "azimuth_std_deg": np.minimum(across / np.maximum(np.hypot(*direction.T[:2]), 1e-12), 180.0),
        "zenith_std_deg": np.minimum(down, 180.0),
    }


@dataclass(frozen=True)
class Cones(Directions):
    """A line array. A direction is the axis times the cosine of the cone angle."""

    axis: np.ndarray
    rank = 1

    @property
    def ambiguity(self) -> str:
        return (
            f"A line array sees only the angle between a path and its axis, {_spoken(self.axis)} (cone_deg): "
            "every direction on that cone fits as well."
        )

    def grid(self, resolution: np.ndarray) -> np.ndarray:
        return np.outer(_steps(self.axis @ resolution @ self.axis), self.axis)

    def nearest(self, direction: np.ndarray) -> np.ndarray:
        return np.outer(np.clip(direction @ self.axis, -1, 1), self.axis)

    def tangents(self, direction: np.ndarray) -> np.ndarray:
        return np.where(direction @ self.axis < 0, -1.0, 1.0)[:, None, None] * self.axis

    def at_edge(self, direction: np.ndarray) -> np.ndarray:
        return np.abs(direction @ self.axis) > 1 - 1e-9

    def angles(self, direction: np.ndarray, covariance: np.ndarray) -> dict[str, np.ndarray]:
        cosine, error = np.clip(direction @ self.axis, -1, 1), np.sqrt(covariance[:, 0, 0])
        cone_deg = np.degrees(np.arccos(cosine))
        cone_std_deg = np.degrees(error / np.sqrt(np.maximum(1 - cosine**2, error)))
        fields = super().angles(direction, covariance) | {"cone_deg": cone_deg, "cone_std_deg": cone_std_deg}
        if self.axis[2] > 1 - 1e-6:
            fields |= {"zenith_deg": cone_deg, "zenith_std_deg": cone_std_deg}
        return fields | {"line_axis": self.axis}


@dataclass(frozen=True)
class HalfSpace(Directions):
    """A planar array. Steps are taken in its plane, outwards and around, where the response is smooth."""

    normal: np.ndarray
    rank = 2

    @property
    def ambiguity(self) -> str:
        return (
            f"A planar array cannot tell its two sides apart. Paths are given on the {_spoken(self.normal)} side; "
            "the mirror image of each in the array's plane fits as well."
        )

    def grid(self, resolution: np.ndarray) -> np.ndarray:
        stretched = resolution + np.outer(self.normal, self.normal) * (1 + np.trace(resolution))
        cells, axes = np.linalg.eigh(
            stretched + np.diag([0, 0.01, 0.02])
        )  # so that rounding never picks a square's axes
        first, second = _steps(cells[0]), _steps(cells[1])
        u, v = (values.ravel() for values in np.meshgrid(first, second))
        # Points just outside the unit disc are pulled onto its rim, so that end-fire is covered.
        inside = np.hypot(np.abs(u) - (first[1] - first[0]) / 2, np.abs(v) - (second[1] - second[0]) / 2) < 1
        return self.nearest(np.stack([u, v], axis=1)[inside] @ axes[:, :2].T)

    def nearest(self, direction: np.ndarray) -> np.ndarray:
        flat = direction - np.outer(direction @ self.normal, self.normal)
        square = (flat**2).sum(1, keepdims=True)
        return flat / np.sqrt(np.maximum(square, 1)) + np.sqrt(np.maximum(1 - square, 0)) * self.normal

    def tangents(self, direction: np.ndarray) -> np.ndarray:
        around = _around(self.normal, direction)
        return np.stack([-_around(self.normal, around), around], axis=1)

    def at_edge(self, direction: np.ndarray) -> np.ndarray:
        return direction @ self.normal < 1e-6

    def angles(self, direction: np.ndarray, covariance: np.ndarray) -> dict[str, np.ndarray]:
        tangents = self.tangents(direction)
        # At end-fire the error out of the plane grows as a square root, not without bound.
        height = np.sqrt(np.maximum((direction @ self.normal) ** 2, np.sqrt(covariance[:, 0, 0])))
        tangents[:, 0] -= np.outer((direction * tangents[:, 0]).sum(1) / height, self.normal)
        return _angles_with_errors(direction, tangents, covariance)


@dataclass(frozen=True)
class Sphere(Directions):
    """An array with depth, or an antenna turned about two axes."""

    rank = 2

    @property
    def ambiguity(self) -> str:
        return "This array observes azimuth and zenith without a mirror image."

    def grid(self, resolution: np.ndarray) -> np.ndarray:
        step = 0.9 * _GRID_CELLS / max(float(np.linalg.norm(resolution, 2)), 1.0)
        count = int(4 * np.pi / step**2)
        height = 1 - (2 * np.arange(count) + 1) / count
        turn = np.pi * (3 - np.sqrt(5)) * np.arange(count)  # a Fibonacci lattice
        return np.stack([np.sqrt(1 - height**2) * np.cos(turn), np.sqrt(1 - height**2) * np.sin(turn), height], 1)

    def nearest(self, direction: np.ndarray) -> np.ndarray:
        return _unit(direction)

    def tangents(self, direction: np.ndarray) -> np.ndarray:
        east = _around(_UP, direction)
        return np.stack([np.cross(east, direction), east], axis=1)

    def angles(self, direction: np.ndarray, covariance: np.ndarray) -> dict[str, np.ndarray]:
        return _angles_with_errors(direction, self.tangents(direction), covariance)


@dataclass(frozen=True)
class Ring(Directions):
    """An antenna turned about one axis, on the spot. Paths are taken to lie on the circle that its boresight sweeps."""

    axis: np.ndarray
    height: float  # of the boresight along the axis
    rank = 1

    @property
    def _unseen(self) -> str:
        return "zenith" if self.axis[2] else "azimuth"

    @property
    def ambiguity(self) -> str:
        return (
            f"An antenna turned about one axis cannot observe {self._unseen}. "
            f"Gains hold for paths at the antenna's own {self._unseen}; any other path is stronger than stated."
        )

    def grid(self, resolution: np.ndarray) -> np.ndarray:
        turn = np.pi * _steps(np.pi * np.linalg.norm(resolution, 2))[1:, None]
        first = _around(self.axis, self.axis[None])
        return self.nearest(np.cos(turn) * first + np.sin(turn) * np.cross(self.axis, first))

    def nearest(self, direction: np.ndarray) -> np.ndarray:
        outwards = -_around(self.axis, _around(self.axis, direction))
        return np.sqrt(1 - self.height**2) * outwards + self.height * self.axis

    def tangents(self, direction: np.ndarray) -> np.ndarray:
        return _around(self.axis, direction)[:, None]

    def angles(self, direction: np.ndarray, covariance: np.ndarray) -> dict[str, np.ndarray]:
        fields = _angles_with_errors(direction, self.tangents(direction), covariance)
        return fields | {f"{self._unseen}{end}": np.full(len(direction), np.nan) for end in ("_deg", "_std_deg")}

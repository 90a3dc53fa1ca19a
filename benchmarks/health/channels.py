"""Still channels made of point sources. They share no code with the product."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import fresnel

C = 299_792_458.0
CENTER_HZ = 28e9


def grid(columns, rows, step_m=4.8e-3):
    """Positions (position, 3) about the origin, row by row and back and forth."""
    cells = [(x if y % 2 == 0 else columns - 1 - x, y, 0) for y in range(rows) for x in range(columns)]
    return (cells - np.mean(cells, axis=0)) * step_m


def white(rng, shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def _towards(rng, count):
    way = rng.standard_normal((count, 3))
    return way / np.linalg.norm(way, axis=1, keepdims=True)


def lone(rng):
    return 3 * _towards(rng, 1), np.ones(1)


def near(rng):
    return rng.uniform([-0.05, -0.05, 0.03], [0.05, 0.05, 0.2], (1, 3)), np.ones(1)


def two_paths(rng):
    """As over a floor or along a wall. Half of the time the fringes run along the scan's rows."""
    source_m = np.array([rng.uniform(2, 20), 0, 0]) + np.outer([1, -1], [0, 1, 0]) * rng.uniform(0.05, 1.5)
    source_m += [0, rng.uniform(0, 0.3), 0]
    turn = rng.choice([0, rng.uniform(0, np.pi)])
    about_z = np.array([[np.cos(turn), np.sin(turn), 0], [-np.sin(turn), np.cos(turn), 0], [0, 0, 1]])
    return source_m @ about_z, np.array([1, -rng.uniform(0.7, 1)])


def _box(size_m, source_m, centre_m, reflection, order):
    cell = np.array(sorted(product(range(-order, order + 1), repeat=3), key=lambda each: np.abs(each).sum()))
    cell = cell[np.abs(cell).sum(axis=1) <= order]
    image_m = cell * size_m + np.where(cell % 2, size_m - source_m, source_m)
    return image_m - centre_m, (-reflection) ** np.abs(cell).sum(axis=1)


def room(rng):
    size_m = np.array([7, 5, 3.0])
    source_m, centre_m = rng.uniform([0.6, 0.2, 0.3], 0.8, 3) * size_m, rng.uniform(0.2, [0.4, 0.8, 0.6], 3) * size_m
    return _box(size_m, source_m, centre_m, rng.uniform(0.3, 0.6), 2)


def corridor(rng):
    source_m = np.array([rng.uniform(20, 60), rng.choice([1, rng.uniform(0.5, 1.5)]), 1.5])
    return _box(np.array([200, 2, 3.0]), source_m, np.array([10, 1, 1.5]), rng.uniform(0.6, 0.9), 3)


def diffuse(rng):
    """A direct path that holds from 3 to 50% of the power, and a tail that can fill the range of delays."""
    distance_m = np.r_[3, 3 + rng.exponential(10 ** rng.uniform(-0.5, 1.3), 80)]
    gain = np.r_[1, white(rng, 80) * np.sqrt(10 ** rng.uniform(0, 1.5) / 80)]
    return _towards(rng, 81) * distance_m[:, None], gain * distance_m


def shadowed(rng):
    return lone(rng) if rng.random() < 0.5 else room(rng)


SOURCES = {
    "lone path": lone,
    "room": room,
    "two paths": two_paths,
    "corridor": corridor,
    "near field": near,
    "shadow edge": shadowed,
    "diffuse": diffuse,
}


@dataclass(frozen=True)
class Bench:
    span_hz: float = 2e9
    snr_db: float = 30.0  # at each frequency
    stage_error_m: float = 0.0
    phase_noise_deg: float = 0.0
    points: int = 101

    @property
    def frequency_hz(self):
        return CENTER_HZ + np.linspace(-0.5, 0.5, self.points) * self.span_hz

    def channel(self, rng, kind, position_m):
        """The direct path and the rest, each (position, frequency), with a mean power of one together."""
        source_m, gain = SOURCES[kind](rng)
        reached_m = position_m + self.stage_error_m * rng.standard_normal(position_m.shape)
        distance_m = np.linalg.norm(reached_m[:, None] - source_m, axis=-1)
        wavenumber = 2 * np.pi * self.frequency_hz / C
        waves = np.empty((self.points, *distance_m.shape), complex)
        waves[0] = gain / distance_m * np.exp(-1j * wavenumber[0] * distance_m)
        waves[1:] = np.exp(-1j * (wavenumber[1] - wavenumber[0]) * distance_m)
        waves = np.cumprod(waves, axis=0)
        direct, rest = waves[..., 0].T, waves[..., 1:].sum(axis=-1).T
        if kind == "shadow edge":
            direct = direct * _knife_edge(rng, position_m)[:, None]
        turn = np.exp(1j * np.radians(self.phase_noise_deg) * rng.standard_normal((len(position_m), 1)))
        turn /= np.sqrt(np.mean(np.abs(direct + rest) ** 2))
        return direct * turn, rest * turn

    def measured(self, rng, ctf):
        return ctf + 10 ** (-self.snr_db / 20) * white(rng, ctf.shape)


def _knife_edge(rng, position_m):
    """The field behind an edge 5 cm to 1 m away, whose shadow begins within the scan."""
    turn = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)]) + rng.choice([0, np.pi])
    across_m = position_m @ [np.cos(turn), np.sin(turn), 0]
    depth = (across_m - rng.choice(across_m)) * np.sqrt(2 * CENTER_HZ / C / 10 ** rng.uniform(-1.3, 0))
    sine, cosine = fresnel(depth)
    return (1 + 1j) / 2 * ((0.5 - cosine) - 1j * (0.5 - sine))

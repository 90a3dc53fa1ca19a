"""Every path as a point source that the moving antenna sees: the far antenna, its mirror images, and scatterers."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from processing.base.errors import InputError
from processing.models.channel import Channel, seen_everywhere

OfFrequency = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Sources:
    """Between isotropic antennas, at distance d, each gives strength * wavelength / (4 pi d) * exp(-jk (lead + d))."""

    position_m: np.ndarray
    """(source, 3)"""
    strength: np.ndarray
    """(source,), complex; 1 for the free direct path."""
    lead_m: np.ndarray
    """(source,): the way that the wave has come before it."""
    launch: np.ndarray
    """(source, 3): unit vector in which the path leaves the far antenna; zero where `mirror` tells it instead."""
    mirror: np.ndarray
    """(source, 3): for an image, -1 on the axes that it is mirrored in and +1 on the others; else zero."""
    visible_m: np.ndarray
    """(source, 2, 3): lowest and highest corner of the box from which it is seen."""
    spectrum: OfFrequency | None = None
    """Frequencies (frequency,) to a further factor (source, frequency), for sources that ring on."""

    def seen_from(self, position_m: np.ndarray) -> np.ndarray:
        """(place, source) for places (place, 3)."""
        place_m = position_m[:, None]
        return np.all((place_m >= self.visible_m[:, 0]) & (place_m <= self.visible_m[:, 1]), axis=-1)


def joined(first: Sources, second: Sources) -> Sources:
    """Both sets, neither of which has a spectrum."""
    arrays = ("position_m", "strength", "lead_m", "launch", "mirror", "visible_m")
    both: dict[str, Any] = {name: np.concatenate([getattr(first, name), getattr(second, name)]) for name in arrays}
    return Sources(**both)


def image_sources(
    antenna_m: np.ndarray, room_m: np.ndarray | None, reflections: int, wall_loss_db: float, direct_loss_db: float = 0.0
) -> Sources:
    """The antenna, first, and its images in a box with a corner at the origin. Each bounce inverts the wave.

    Allen and Berkley 1979, doi:10.1121/1.382599.
    """
    most = 0 if room_m is None else reflections
    cells = np.array(sorted(itertools.product(range(-most, most + 1), repeat=3), key=lambda cell: sum(map(abs, cell))))
    cells = cells[np.abs(cells).sum(axis=1) <= most]
    mirror = np.where(cells % 2, -1.0, 1.0)
    position_m = mirror * antenna_m + (cells + cells % 2) * (0.0 if room_m is None else room_m)
    strength = (-(10 ** (-wall_loss_db / 20))) ** np.abs(cells).sum(axis=1) + 0j
    strength[0] = 10 ** (-direct_loss_db / 20)
    count = len(cells)
    return Sources(position_m, strength, np.zeros(count), np.zeros((count, 3)), mirror, seen_everywhere(count))


def scatterer_sources(
    position_m: np.ndarray, power_db: np.ndarray, visible_m: np.ndarray, antenna_m: np.ndarray, center_m: np.ndarray
) -> Sources:
    """Points (scatterer, 3) lit by the antenna, whose echoes at `center_m` have this power relative to free space."""
    lead_m = np.linalg.norm(position_m - antenna_m, axis=1)
    distance_m = np.linalg.norm(position_m - center_m, axis=1)
    if (np.minimum(lead_m, distance_m) < 1e-3).any():
        raise InputError("A simulated scatterer sits on an antenna. Move it, or give it a longer delay.")
    strength = 10 ** (power_db / 20) * distance_m / np.linalg.norm(antenna_m - center_m) + 0j
    launch = (position_m - antenna_m) / lead_m[:, None]
    return Sources(position_m, strength, lead_m, launch, np.zeros_like(launch), visible_m)


def model_sources(channel: Channel, antenna_m: np.ndarray, center_m: np.ndarray) -> Sources:
    """A model's channel around `center_m`. A model knows no departures, so all its paths leave towards the array."""
    launch = np.tile((center_m - antenna_m) / np.linalg.norm(center_m - antenna_m), (len(channel.strength), 1))
    return Sources(
        channel.position_m + center_m,
        channel.strength,
        channel.lead_m,
        launch,
        np.zeros_like(launch),
        channel.visible_m + center_m,
        None if channel.spectrum is None else remember_last(channel.spectrum),
    )


def echo_position_m(direction: np.ndarray, excess_m: float, antenna_m: np.ndarray, center_m: np.ndarray) -> np.ndarray:
    """The point, in this direction from `center_m`, that makes the way to the antenna so much longer."""
    direct_m = antenna_m - center_m
    length_m = np.linalg.norm(direct_m) + excess_m
    return center_m + direction * (length_m**2 - direct_m @ direct_m) / (2 * (length_m - direction @ direct_m))


def remember_last(function: OfFrequency) -> OfFrequency:
    """The same function, computed again only when the frequencies change, which they seldom do."""
    last: dict[bytes, np.ndarray] = {}

    def remembering(frequency_hz: np.ndarray) -> np.ndarray:
        key = frequency_hz.tobytes()
        if key not in last:
            last.clear()
            last[key] = function(frequency_hz)
        return last[key]

    return remembering

"""A world for tests that have no campaign."""

import numpy as np

from sim_instruments.world.cables import Cables
from sim_instruments.world.link import World
from sim_instruments.world.scene import PlacedAntenna, Scene
from sim_instruments.world.sources import image_sources

MOVING_M = np.array([1.0, 2.0, 1.5])
FIXED_M = np.array([4.0, 2.0, 1.5])


def simple_world(clock, room_m=None, cables=None, **options):
    """Isotropic antennas, the fixed one 3 m along +x from the stage's origin, and 30 dB when back to back."""
    sources = image_sources(FIXED_M, None if room_m is None else np.array(room_m), 2, 8.0)
    scene = Scene(sources, PlacedAntenna(MOVING_M), PlacedAntenna(FIXED_M), np.zeros(3), 28e9)
    return World(clock, [[scene]], lambda f: np.full(len(f), 10 ** (-30 / 20)), cables or Cables(), **options)

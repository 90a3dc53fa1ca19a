"""What an isotropic antenna would have received, from the powers of a rotated one."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from processing.base.geometry import unit_vector
from processing.directional.beam import Beam
from processing.directional.pointings import Pointings
from processing.directional.powers import DirectionalPowers
from processing.statistics.profiles import DelayProfile

_BLOCK_PAIRS = 1 << 20
_PROBES = 1000
_BALANCING_ROUNDS = 100
_MAIN_LOBE_WIDTHS = 1.5


@dataclass(frozen=True, eq=False)
class Omni:
    weight: np.ndarray
    """(pointing,): with these, the beams add up to 0 dBi over the scanned directions."""
    ripple_db: tuple[float, float]
    """The lowest and highest that they really add up to there."""
    profile: DelayProfile | None
    """None without phase."""
    power: float
    """Of all delays, less the noise. NaN if nothing stands out of it."""


def omnidirectional(powers: DirectionalPowers) -> Omni:
    weight, ripple_db = beam_weights(powers.pointings, powers.beam)
    if not powers.has_delay:
        return Omni(weight, ripple_db, None, float(weight @ powers.received))
    profile = powers.profile(weight)
    power = float(powers.total(profile.power - profile.noise_power))
    return Omni(weight, ripple_db, profile, power if power > 0 and profile.signal(math.inf).any() else math.nan)


def beam_weights(pointings: Pointings, beam: Beam) -> tuple[np.ndarray, tuple[float, float]]:
    """Weights (pointing,) that undo the antenna's gain and the overlap of its beams, and the ripple that remains.

    Each weight is divided, again and again, by the gain that all pointings together have in its direction. That also
    allows for the crowding near a pole, for repeats and for holes.
    """
    overlap = _overlap(pointings, beam)
    weight = np.ones(len(pointings), np.float32)
    for _ in range(_BALANCING_ROUNDS):
        weight /= np.concatenate([block @ weight for block in overlap])
    # Beams that hardly overlap leave dips between them, so the level is set where paths really come from: anywhere.
    probes = _blocks(_probes(pointings), pointings)
    response = np.concatenate([beam.gain(pointings.axes, block[:, None]) @ weight for block in probes])
    low_db, high_db = 10 * np.log10(np.quantile(response, [0.005, 0.995]) / response.mean())
    return weight / response.mean(), (float(low_db), float(high_db))


def _overlap(pointings: Pointings, beam: Beam) -> list[Any]:
    """Sparse blocks of rows of the gains (direction, pointing) that the main lobes have towards each boresight."""
    from scipy.sparse import csr_array

    least_cosine = math.cos(math.radians(min(180.0, _MAIN_LOBE_WIDTHS * beam.width_deg)))
    blocks = []
    for block in _blocks(pointings.boresight, pointings):
        towards, pointing = np.nonzero(block @ pointings.boresight.T >= least_cosine)
        gain = beam.gain(pointings.axes[pointing], block[towards]).astype(np.float32)
        blocks.append(
            csr_array((gain, (towards.astype(np.int32), pointing.astype(np.int32))), (len(block), len(pointings)))
        )
    return blocks


def _blocks(direction: np.ndarray, pointings: Pointings) -> list[np.ndarray]:
    return np.array_split(direction, -(-len(direction) * len(pointings) // _BLOCK_PAIRS))


def _probes(pointings: Pointings) -> np.ndarray:
    """Unit vectors (probe, 3) strewn between the pointings."""
    rng = np.random.default_rng(0)
    angle_deg = pointings.angle_deg[rng.integers(len(pointings), size=_PROBES)]
    step_deg = np.array([pointings.azimuth.step_deg, pointings.zenith.step_deg])
    angle_deg = angle_deg + rng.uniform(-0.5, 0.5, angle_deg.shape) * step_deg
    return unit_vector(*angle_deg[pointings.depth_deg(*angle_deg.T) >= 0].T)

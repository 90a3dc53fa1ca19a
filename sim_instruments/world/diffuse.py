"""Diffuse scattering: a fixed field of weak rays that arrive from all sides after the direct path."""

from dataclasses import dataclass

import numpy as np

from processing.base.geometry import SPEED_OF_LIGHT_M_S, unit_vector
from processing.sounding.antennas import Pattern
from sim_instruments.world.sources import Sources

_RAYS = 6000  # with fewer, an array of 15 x 15 picks out dozens of them as paths


@dataclass(frozen=True, eq=False)
class DiffuseField:
    """Like a mirror image, each ray comes from a point that is as far away as its way is long."""

    position_m: np.ndarray
    """(3, ray), since sums over the first axis are the quick ones."""
    strength: np.ndarray
    """(ray,), as in `Sources`, but with the fixed antenna's gain."""


def diffuse_field(
    specular: Sources, center_m: np.ndarray, fixed: Pattern, share: float, decay_s: float, rng: np.random.Generator
) -> DiffuseField:
    """Between isotropic antennas, these rays carry `share` of all the power at `center_m`."""
    specular_m = np.linalg.norm(specular.position_m - center_m, axis=1)
    specular_power = np.sum(np.abs(specular.strength * specular.seen_from(center_m[None])[0] / specular_m) ** 2)
    # Half of the decay is in the rays' number and half in their power, so that neither early nor late ones stand out.
    left = 1 - (np.arange(_RAYS) + rng.random(_RAYS)) / _RAYS
    distance_m = specular_m[0] - 2 * decay_s * SPEED_OF_LIGHT_M_S * np.log(left)
    power = specular_power * share / (1 - share) * left / left.sum()
    direction = unit_vector(rng.uniform(-180, 180, _RAYS), np.degrees(np.arccos(rng.uniform(-1, 1, _RAYS))))
    # Each ray stands for many that left the fixed antenna in all directions. With one departure each, a narrow beam
    # would light only a handful, which would be paths and no longer diffuse.
    strength = np.sqrt(power * _mean_gain(fixed)) * distance_m * np.exp(2j * np.pi * rng.random(_RAYS))
    return DiffuseField(np.ascontiguousarray((center_m + distance_m[:, None] * direction).T), strength)


def _mean_gain(pattern: Pattern) -> float:
    """Over the sphere, on rings round boresight, which are close enough for a beam of one degree."""
    off_axis_deg = np.arange(0.1, 180, 0.2)
    rings = np.roll(unit_vector(np.arange(0, 360, 15)[:, None], off_axis_deg), 1, axis=-1)
    return float(np.average(np.mean(pattern.amplitude(rings) ** 2, axis=0), weights=np.sin(np.radians(off_axis_deg))))

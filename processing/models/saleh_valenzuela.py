"""The extended Saleh-Valenzuela model, with pre- and post-cursor rays (Wu et al. 2017, section IV)."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from processing.base.geometry import SPEED_OF_LIGHT_M_S, angles_deg, unit_vector
from processing.models.channel import (
    Channel,
    ChannelModel,
    Delay,
    Level,
    PositiveDelay,
    Shadowing,
    Spread,
    random_phasors,
    seen_everywhere,
)
from processing.models.observation import EVEN_SPREAD_DEG
from processing.models.tail import Tail, with_tail

MOST_CLUSTERS = 100
MOST_RAYS_A_SIDE = 1000
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


class Cursors(BaseModel):
    """The rays on one side of a cluster's central ray: a Poisson process whose amplitudes are Rayleigh distributed."""

    model_config = ChannelModel.model_config

    rate_per_s: Annotated[float, Field(gt=0)]
    decay_s: PositiveDelay | None
    """The mean amplitude falls by 1/e in this time (eq. 11). None if it does not fall."""
    k_factor_db: Annotated[float, Field(ge=-30, le=100)]
    """The central ray over the mean amplitude next to it (eq. 12)."""
    span_s: PositiveDelay
    """How far from the central ray they reach."""

    @model_validator(mode="after")
    def _check_count(self) -> Self:
        if self.rate_per_s * self.span_s > MOST_RAYS_A_SIDE:
            raise ValueError(f"rate times span gives over {MOST_RAYS_A_SIDE} rays a cluster. Both are in seconds")
        return self

    def draw(self, rng: np.random.Generator, clusters: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each ray's cluster, its distance in time from the central ray, and its power over that ray's."""
        cluster = np.repeat(np.arange(clusters), rng.poisson(self.rate_per_s * self.span_s, clusters))
        apart_s = rng.uniform(0, self.span_s, len(cluster))
        mean = mean_ray_power(self.k_factor_db, apart_s / (self.decay_s or np.inf))
        # The central ray is the strongest by definition, so the distribution ends there.
        return cluster, apart_s, -mean * np.log1p(rng.random(len(cluster)) * np.expm1(-1 / mean))


def mean_ray_power(k_factor_db: float, decays: np.ndarray) -> np.ndarray:
    """Of a Rayleigh amplitude, so many decay times from a central ray of power 1."""
    return 4 / np.pi * 10 ** (-k_factor_db / 10) * np.exp(-2 * np.minimum(decays, 100))


def seen_share(threshold: np.ndarray, k_factor_db: float, decays: np.ndarray) -> np.ndarray:
    """The share (cluster,) of the rays within so many decay times that top a threshold on their relative power."""
    mean = mean_ray_power(k_factor_db, np.outer(decays, _NODES + 1) / 2)
    return (1 - np.expm1(-threshold[:, None] / mean) / np.expm1(-1 / mean)) @ _WEIGHTS / 2


class SalehValenzuela(ChannelModel):
    """Azimuths are relative to the far end's. A cluster's delay, angles and power are those of its central ray."""

    model: Literal["saleh-valenzuela"] = "saleh-valenzuela"

    first_delay_s: Delay = 0.0
    first_azimuth_deg: float = 0.0
    first_zenith_deg: float = 0.0
    """Relative to the far end's, too."""
    first_power_db: Level = 0.0

    cluster_count: Annotated[float, Field(ge=1, le=MOST_CLUSTERS)]
    """The mean, with the first."""
    cluster_rate_per_s: Annotated[float, Field(ge=1e3)]
    cluster_decay_s: PositiveDelay | None
    """Their power falls by 1/e in this time. None if it does not fall."""
    cluster_power_db: Level = 0.0
    """Where that decay starts, relative to the first cluster."""
    cluster_shadowing_db: Shadowing = 0.0
    cluster_azimuth_deg: float = 0.0
    cluster_azimuth_spread_deg: Spread = EVEN_SPREAD_DEG
    cluster_zenith_deg: Annotated[float, Field(ge=0, le=180)] | None = None
    """None keeps them horizontal."""
    cluster_zenith_spread_deg: Spread | None = None

    precursors: Cursors | None = None
    postcursors: Cursors | None = None
    ray_azimuth_spread_deg: Spread | None = None
    ray_zenith_spread_deg: Spread | None = None

    diffuse: Tail | None = None

    def draw(self, rng: np.random.Generator, far_end_m: np.ndarray, region_m: np.ndarray) -> Channel:
        return with_tail(self.draw_labelled(rng, far_end_m)[0], self.diffuse, rng, far_end_m)

    def draw_labelled(self, rng: np.random.Generator, far_end_m: np.ndarray) -> tuple[Channel, np.ndarray]:
        """A channel without the diffuse tail, and the cluster (source,) of each ray."""
        delay_s, angle_deg, power = self._central_rays(rng, far_end_m)
        rays = [(np.arange(len(power)), np.zeros(len(power)), np.ones(len(power)))]
        for cursors, sign in ((self.precursors, -1), (self.postcursors, 1)):
            if cursors is not None:
                cluster, apart_s, relative = cursors.draw(rng, len(power))
                causal = delay_s[cluster] + sign * apart_s >= 0  # nothing overtakes the direct path
                rays.append((cluster[causal], sign * apart_s[causal], relative[causal]))
        cluster, offset_s, relative = map(np.concatenate, zip(*rays, strict=True))

        spread_deg = [self.ray_azimuth_spread_deg or 0.0, self.ray_zenith_spread_deg or 0.0]
        offset_deg = rng.normal(0, spread_deg, (len(cluster), 2))
        offset_deg[: len(power)] = 0
        direct_m = np.linalg.norm(far_end_m)
        length_m = direct_m + (delay_s[cluster] + offset_s) * SPEED_OF_LIGHT_M_S
        position_m = length_m[:, None] * unit_vector(*(angle_deg[cluster] + offset_deg).T)
        strength = np.sqrt(power[cluster] * relative) * length_m / direct_m * random_phasors(rng, len(cluster))
        return Channel(position_m, strength, np.zeros(len(cluster)), seen_everywhere(len(cluster))), cluster

    def _central_rays(self, rng: np.random.Generator, far_end_m: np.ndarray) -> tuple[np.ndarray, ...]:
        """Delays (cluster,), angles (cluster, 2) and powers (cluster,)."""
        later = rng.poisson(self.cluster_count - 1)
        after_s = np.cumsum(rng.exponential(1 / self.cluster_rate_per_s, later))
        level = 10 ** (rng.normal(self.cluster_power_db, self.cluster_shadowing_db, later) / 10)
        power = 10 ** (self.first_power_db / 10) * np.r_[1, level * np.exp(-after_s / (self.cluster_decay_s or np.inf))]
        azimuth_deg, zenith_deg = angles_deg(far_end_m)
        angle_deg = rng.normal(
            [
                azimuth_deg + self.cluster_azimuth_deg,
                90.0 if self.cluster_zenith_deg is None else self.cluster_zenith_deg,
            ],
            [self.cluster_azimuth_spread_deg, self.cluster_zenith_spread_deg or 0.0],
            (later, 2),
        )
        first_deg = [azimuth_deg + self.first_azimuth_deg, zenith_deg + self.first_zenith_deg]
        return self.first_delay_s + np.r_[0, after_s], np.vstack([first_deg, angle_deg]), power

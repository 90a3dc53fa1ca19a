"""The non-stationary twin-cluster model, with one antenna at the far end (Huang et al. 2017, eq. 25)."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from processing.base.errors import InputError
from processing.base.geometry import SPEED_OF_LIGHT_M_S, angles_deg, unit_vector
from processing.models.channel import (
    MOST_RAYS,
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


class TwinCluster(ChannelModel):
    """Rays reach the array as spherical waves from each cluster's last bounce. Its first bounce and the virtual link
    between the two make up the rest of the way. Azimuths are relative to the far end's.
    """

    model: Literal["twin-cluster"] = "twin-cluster"

    power_db: Level = 0.0
    """Of the line of sight and the clusters together."""
    k_factor_db: Level | None
    """None without a line of sight."""

    cluster_count: Annotated[float, Field(gt=0, le=1000)]
    """The mean number that one position sees."""
    death_rate_per_m: Annotated[float, Field(ge=0, le=1e4)] | None = None
    """A cluster survives a step d along x, y or z with probability exp(-rate d). None if they all last."""
    cluster_delay_spread_s: PositiveDelay
    cluster_delay_scaling: Annotated[float, Field(ge=1, le=1000)] = 2.3
    """The clusters' mean delay over their spread, as in WINNER II."""
    cluster_shadowing_db: Shadowing = 3.0
    cluster_azimuth_deg: float = 0.0
    cluster_azimuth_spread_deg: Spread = EVEN_SPREAD_DEG
    cluster_zenith_deg: Annotated[float, Field(ge=0, le=180)] = 90.0
    cluster_zenith_spread_deg: Spread = 0.0
    last_bounce_share: Annotated[float, Field(ge=0.001, le=1)] = 0.5
    """The distance to the last bounce over the length of the whole way."""

    ray_count: Annotated[int, Field(ge=1, le=1000)] = 20
    """In each cluster."""
    ray_delay_spread_s: Delay = 0.0
    ray_azimuth_spread_deg: Spread = 0.0
    ray_zenith_spread_deg: Spread = 0.0

    diffuse: Tail | None = None

    def draw(self, rng: np.random.Generator, far_end_m: np.ndarray, region_m: np.ndarray) -> Channel:
        # The centre's clusters come first, so that they do not depend on the size of the array.
        count = rng.poisson(self.cluster_count)
        reach_m = self._life_m(rng, (count, 2, 3)) * [[-1], [1]]
        central = self._clusters(rng, far_end_m, reach_m, normalised=True)
        others = self._clusters(rng, far_end_m, self._born_elsewhere_m(rng, region_m), normalised=False)
        scattered = 1.0 if self.k_factor_db is None else 1 / (1 + 10 ** (self.k_factor_db / 10))
        level = 10 ** (self.power_db / 20)
        channel = Channel(
            np.vstack([far_end_m, central.position_m, others.position_m]),
            level * np.r_[math.sqrt(1 - scattered), math.sqrt(scattered) * np.r_[central.strength, others.strength]],
            np.r_[0.0, central.lead_m, others.lead_m],
            np.concatenate([seen_everywhere(1), central.visible_m, others.visible_m]),
        )
        return with_tail(channel, self.diffuse, rng, far_end_m)

    def _life_m(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        return rng.exponential(1 / self.death_rate_per_m, shape) if self.death_rate_per_m else np.full(shape, np.inf)

    def _born_elsewhere_m(self, rng: np.random.Generator, region_m: np.ndarray) -> np.ndarray:
        """Boxes (cluster, 2, 3) of the clusters that the region sees, but not its centre.

        Each box has exponential sides, so along any axis the clusters follow a birth-death process in balance.
        """
        lowest_m, highest_m = np.minimum(region_m[0], 0), np.maximum(region_m[1], 0)
        births = (self.death_rate_per_m or 0.0) * (highest_m - lowest_m)
        mean_count = self.cluster_count * np.prod(1 + births)
        if mean_count * self.ray_count > MOST_RAYS:
            raise InputError(
                f"The twin-cluster model would need over {MOST_RAYS:,} rays for an array of this size. "
                "Lower death_rate_per_m, cluster_count or ray_count."
            )
        # Along each axis a box either holds the centre, or starts somewhere else and runs away from it.
        holds_center = rng.random((rng.poisson(mean_count), 3)) * (1 + births) < 1
        holds_center = holds_center[~holds_center.all(axis=1)]
        start_m = np.where(holds_center, 0.0, rng.uniform(lowest_m, highest_m, holds_center.shape))
        down_m, up_m = self._life_m(rng, (2, *start_m.shape))
        return np.stack([start_m - down_m * (start_m <= 0), start_m + up_m * (start_m >= 0)], axis=1)

    def _clusters(
        self, rng: np.random.Generator, far_end_m: np.ndarray, visible_m: np.ndarray, normalised: bool
    ) -> Channel:
        """The rays of clusters with these boxes. Their power is 1 in all if normalised, or else 1 in the mean."""
        count, scaling = len(visible_m), self.cluster_delay_scaling
        delay_s = rng.exponential(scaling * self.cluster_delay_spread_s, count)
        shadowing = self.cluster_shadowing_db * math.log(10) / 10
        decay = delay_s * (scaling - 1) / (scaling * self.cluster_delay_spread_s)
        log_power = rng.normal(-(shadowing**2) / 2, shadowing, count) - decay
        total = np.logaddexp.reduce(log_power) if normalised else math.log(self.cluster_count / scaling)
        mean_deg = [angles_deg(far_end_m)[0] + self.cluster_azimuth_deg, self.cluster_zenith_deg]
        angle_deg = rng.normal(mean_deg, [self.cluster_azimuth_spread_deg, self.cluster_zenith_spread_deg], (count, 2))

        cluster = np.repeat(np.arange(count), self.ray_count)
        ray_deg = rng.normal(angle_deg[cluster], [self.ray_azimuth_spread_deg, self.ray_zenith_spread_deg])
        ray_s = delay_s[cluster] + rng.exponential(self.ray_delay_spread_s, len(cluster))
        direct_m = np.linalg.norm(far_end_m)
        length_m = direct_m + ray_s * SPEED_OF_LIGHT_M_S
        distance_m = self.last_bounce_share * length_m
        gain = np.sqrt(np.exp(log_power - total)[cluster] / self.ray_count) * random_phasors(rng, len(cluster))
        position_m = distance_m[:, None] * unit_vector(*ray_deg.T)
        return Channel(position_m, gain * distance_m / direct_m, length_m - distance_m, visible_m[cluster])

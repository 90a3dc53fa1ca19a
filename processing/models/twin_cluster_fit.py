"""Fit the twin-cluster model to clustered paths, by their power-weighted moments."""

import math
from collections.abc import Sequence

import numpy as np

from processing.base.errors import InputError
from processing.base.geometry import SPEED_OF_LIGHT_M_S
from processing.models.observation import Observation, gaussian_azimuths_deg
from processing.models.tail import fit_tail
from processing.models.twin_cluster import TwinCluster
from processing.spatial.layout import WindowLayout
from processing.spatial.scatterers import single_bounce_m
from processing.statistics.spreads import delay_spread_s, linear_spread_deg

LEAST_CLUSTERS = 2


def fit_twin_cluster(observations: Sequence[Observation], death_rate_per_m: float | None = None) -> TwinCluster:
    """One model for all these windows. The far end is the first one's."""
    by_window = [[_moments(seen, members) for members in seen.members(seen.scattered)] for seen in observations]
    if max(map(len, by_window)) < LEAST_CLUSTERS:
        raise InputError(f"It needs at least {LEAST_CLUSTERS} clusters in a window, besides the line of sight.")
    moments = np.array([cluster for window in by_window for cluster in window])
    power, rays, delay_s, ray_spread_s, azimuth_deg, ray_azimuth_deg, zenith_deg, ray_zenith_deg = moments.T
    weight = power / power.sum()

    # Exponential delays with exponential powers make an exponential profile, whose mean is also its spread.
    spread_s = float(weight @ delay_s)
    if spread_s < 1e-12:
        raise InputError("Its clusters all arrive with the direct path, so they show no delay spread.")
    scaling = float(np.clip(delay_s.mean() / spread_s, 1.0, 1000.0))
    undecayed_db = 10 * np.log10(power) + 10 / math.log(10) * delay_s * (scaling - 1) / (scaling * spread_s)

    direct = sum(seen.power[seen.direct] for seen in observations if seen.direct is not None)
    scattered = sum(seen.power[seen.scattered].sum() for seen in observations)
    mean_azimuth_deg, azimuth_spread_deg = gaussian_azimuths_deg(azimuth_deg, weight)
    return TwinCluster(
        far_end_m=tuple(observations[0].far_end_m),
        power_db=10 * math.log10((direct + scattered) / len(observations)),
        k_factor_db=10 * math.log10(direct / scattered) if direct else None,
        cluster_count=len(power) / len(observations),
        death_rate_per_m=death_rate_per_m,
        cluster_delay_spread_s=spread_s,
        cluster_delay_scaling=scaling,
        cluster_shadowing_db=min(float(undecayed_db.std()), 60.0),
        cluster_azimuth_deg=mean_azimuth_deg,
        cluster_azimuth_spread_deg=azimuth_spread_deg,
        cluster_zenith_deg=float(weight @ zenith_deg),
        cluster_zenith_spread_deg=linear_spread_deg(zenith_deg, weight),
        last_bounce_share=_last_bounce_share(observations),
        ray_count=round(rays.mean()),
        ray_delay_spread_s=math.sqrt(weight @ ray_spread_s**2),
        ray_azimuth_spread_deg=math.sqrt(weight @ ray_azimuth_deg**2),
        ray_zenith_spread_deg=math.sqrt(weight @ ray_zenith_deg**2),
        diffuse=fit_tail(observations),
    )


def fit_death_rate_per_m(
    track: np.ndarray, window: np.ndarray, power: np.ndarray, layout: WindowLayout
) -> float | None:
    """How fast the power of tracked paths (sighting,) dies from window to window. None if nothing shows that.

    Weighing by power keeps the faint paths, which flicker at the estimator's threshold, from setting the rate.
    """
    rates = []
    for axis in layout.sliding_axes:
        before = after = 0.0
        for here, there in layout.neighbours(axis).T, layout.neighbours(axis).T[::-1]:
            following = np.full(len(layout), -1)
            following[here] = there
            followed = following[window] >= 0
            survives = np.isin(track * len(layout) + following[window], track * len(layout) + window)
            before, after = before + power[followed].sum(), after + power[followed & survives].sum()
        if after > 0 and np.isfinite(layout.step_m[axis]):
            rates.append(max(0.0, math.log(before / after)) / layout.step_m[axis])
    return float(np.mean(rates)) if rates else None


def _moments(seen: Observation, members: np.ndarray) -> list[float]:
    """A cluster's power and ray count, then the place and spread of its delay, azimuth and zenith."""
    power, delay_s, zenith_deg = seen.power[members], seen.delay_s[members], seen.zenith_deg[members]
    spread_s = delay_spread_s(delay_s, power)
    start_s = max(0.0, float(np.average(delay_s, weights=power)) - spread_s)  # its rays follow it by one spread
    zenith = float(np.average(zenith_deg, weights=power)), linear_spread_deg(zenith_deg, power)
    return [
        power.sum(),
        len(power),
        start_s,
        spread_s,
        *gaussian_azimuths_deg(seen.azimuth_deg[members], power),
        *zenith,
    ]


def _last_bounce_share(observations: Sequence[Observation]) -> float:
    """From the wavefront's curvature where that was measured, or else as if each path bounced once."""
    shares = []
    for seen in observations:
        bounce_m = single_bounce_m(seen.length_m / SPEED_OF_LIGHT_M_S, seen.direction, np.zeros(3), seen.far_end_m)
        distance_m = np.where(np.isfinite(seen.distance_m), seen.distance_m, np.linalg.norm(bounce_m, axis=1))
        shares.append((distance_m / seen.length_m)[seen.scattered])
    return float(np.clip(np.nanmedian(np.concatenate(shares)), 0.001, 1.0))

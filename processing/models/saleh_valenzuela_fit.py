"""Fit the extended Saleh-Valenzuela model to clustered paths."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from processing.base.errors import InputError
from processing.base.geometry import angles_deg, wrap_deg
from processing.models.observation import Observation, gaussian_azimuths_deg, offset_spread_deg
from processing.models.saleh_valenzuela import (
    MOST_CLUSTERS,
    MOST_RAYS_A_SIDE,
    Cursors,
    SalehValenzuela,
    mean_ray_power,
    seen_share,
)
from processing.models.saleh_valenzuela_clusters import regrouped
from processing.models.tail import fit_tail

LEAST_CLUSTERS = 3
LEAST_RAYS = 4
ROUNDS = 12

_DB_PER_NEPER = 10 / math.log(10)
_NEAR_SHARE, _MANY_RAYS = 0.9, 40
_NO_DECAY = 0.01  # decay times in the span
_LEAST_SEEN = 0.25  # of a cluster's rays. A few just above the threshold must not stand for thousands below it.


class _Cluster(NamedTuple):
    seen: Observation
    center: int
    others: np.ndarray


def fit_saleh_valenzuela(observations: Sequence[Observation], rounds: int = ROUNDS) -> SalehValenzuela:
    """One model for all these windows. The far end is the first one's.

    Their clusters are only the start: each round regroups the paths under the model so far, and fits it again
    (stochastic expectation-maximisation).
    """
    model, rng = _fit(observations), np.random.default_rng(0)
    for _ in range(rounds):
        if model.precursors is None and model.postcursors is None:
            break
        observations = [regrouped(seen, model, rng) for seen in observations]
        try:
            model = _fit(observations)
        except InputError:  # the new groups are too few or too many, so the last model stands
            break
    return model.model_copy(update={"diffuse": fit_tail(observations)})


def _fit(observations: Sequence[Observation]) -> SalehValenzuela:
    channels = [clusters for seen in observations if (clusters := _clusters(seen))]
    if max(map(len, channels), default=0) < LEAST_CLUSTERS:
        raise InputError(f"Its cluster arrivals and decay need at least {LEAST_CLUSTERS} clusters in a window.")
    clusters = [cluster for channel in channels for cluster in channel]
    if len(clusters) > MOST_CLUSTERS * len(channels):
        raise InputError(f"It would have over {MOST_CLUSTERS} clusters.")
    return SalehValenzuela(
        far_end_m=tuple(observations[0].far_end_m),
        **_first_arrival([channel[0] for channel in channels]),
        **_later_clusters(channels),
        **_ray_spreads(clusters),
        precursors=_cursors(clusters, -1),
        postcursors=_cursors(clusters, 1),
    )


def _clusters(seen: Observation) -> list[_Cluster]:
    """In order of arrival."""
    centers = [(int(members[np.argmax(seen.power[members])]), members) for members in seen.members()]
    clusters = [_Cluster(seen, center, members[members != center]) for center, members in centers]
    return sorted(clusters, key=lambda cluster: seen.delay_s[cluster.center])


def _central(clusters: Sequence[_Cluster], name: str) -> np.ndarray:
    return np.array([getattr(cluster.seen, name)[cluster.center] for cluster in clusters])


def _first_arrival(firsts: list[_Cluster]) -> dict[str, Any]:
    """Delay and angles are one real window's: a mean of two different paths would be neither."""
    seen, center, _ = firsts[np.argsort(_central(firsts, "delay_s"), kind="stable")[(len(firsts) - 1) // 2]]
    return {
        "first_delay_s": seen.delay_s[center],
        "first_azimuth_deg": seen.azimuth_deg[center],
        "first_zenith_deg": np.nan_to_num(seen.zenith_deg[center] - angles_deg(seen.far_end_m)[1]),
        "first_power_db": 10 * np.log10(np.median(_central(firsts, "power"))),
    }


def _later_clusters(channels: list[list[_Cluster]]) -> dict[str, Any]:
    later = [cluster for channel in channels for cluster in channel[1:]]
    firsts = [channel[0] for channel in channels for _ in channel[1:]]
    after_s = _central(later, "delay_s") - _central(firsts, "delay_s")
    power_db = 10 * np.log10(_central(later, "power") / _central(firsts, "power"))
    waited_s = sum(np.ptp(_central(channel, "delay_s")) for channel in channels)
    if np.ptp(after_s) < 1e-12:
        raise InputError("Its clusters all arrive at once, so they show no arrival rate or decay.")

    # Two later clusters would always lie on their own line, so then the line goes through the first.
    if max(map(len, channels)) > LEAST_CLUSTERS:
        slope, start_db = np.polyfit(after_s, power_db, 1)
    else:
        slope, start_db = after_s @ power_db / (after_s @ after_s), 0.0
    falls = -slope * np.ptp(after_s) > _NO_DECAY * _DB_PER_NEPER
    if not falls:
        slope, start_db = 0.0, power_db.mean()
    azimuth_deg, azimuth_spread_deg = gaussian_azimuths_deg(_central(later, "azimuth_deg"), np.ones(len(later)))
    zenith_deg = _central(later, "zenith_deg")
    known = np.isfinite(zenith_deg).all()
    return {
        "cluster_count": 1 + len(later) / len(channels),
        "cluster_rate_per_s": len(later) / waited_s,
        "cluster_decay_s": -_DB_PER_NEPER / slope if falls else None,
        "cluster_power_db": start_db,
        "cluster_shadowing_db": np.sqrt(np.mean((power_db - start_db - slope * after_s) ** 2)),
        "cluster_azimuth_deg": azimuth_deg,
        "cluster_azimuth_spread_deg": azimuth_spread_deg,
        "cluster_zenith_deg": zenith_deg.mean() if known else None,
        "cluster_zenith_spread_deg": zenith_deg.std() if known else None,
    }


def _offsets(clusters: list[_Cluster], name: str) -> np.ndarray:
    """Of all but the central rays, from their central ray."""
    return np.concatenate(
        [getattr(seen, name)[others] - getattr(seen, name)[center] for seen, center, others in clusters]
    )


def _ray_spreads(clusters: list[_Cluster]) -> dict[str, Any]:
    azimuth_deg, zenith_deg = wrap_deg(_offsets(clusters, "azimuth_deg")), _offsets(clusters, "zenith_deg")
    if not len(azimuth_deg):
        return {}
    return {
        "ray_azimuth_spread_deg": offset_spread_deg(azimuth_deg, np.ones(len(azimuth_deg))),
        "ray_zenith_spread_deg": np.sqrt(np.mean(zenith_deg**2)) if np.isfinite(zenith_deg).all() else None,
    }


def _cursors(clusters: list[_Cluster], sign: int) -> Cursors | None:
    """The rays before (-1) or after (1) the central ones. None if they are too few."""
    apart_s = sign * _offsets(clusters, "delay_s")
    power = np.concatenate([seen.power[others] / seen.power[center] for seen, center, others in clusters])
    # The weakest path sets the threshold, so it does not count as a ray above it.
    above = np.concatenate([seen.power[others] > seen.least_power for seen, _, others in clusters])
    apart_s, power = apart_s[above & (apart_s > 0)], power[above & (apart_s > 0)]
    if len(power) < LEAST_RAYS:
        return None
    threshold = np.array([cluster.seen.least_power for cluster in clusters]) / _central(clusters, "power")
    # Nothing comes before the direct path.
    room_s = _central(clusters, "delay_s") if sign < 0 else np.full(len(clusters), np.inf)

    # The furthest rays may be another cluster's, so they tell only how far the rays reach.
    furthest_s = apart_s.max() * (1 + 1 / len(power))
    reach_s = float(np.quantile(apart_s, _NEAR_SHARE)) if len(power) >= _MANY_RAYS else furthest_s
    near = apart_s <= reach_s
    k_factor_db, decays = _likeliest(apart_s[near] / reach_s, power[near], threshold, np.minimum(room_s / reach_s, 1))

    spans_s = np.linspace(reach_s, furthest_s, 12)
    listed_s = [
        seen_share(threshold, k_factor_db, decays * within_s / reach_s) @ within_s
        for within_s in np.minimum(room_s, spans_s[:, None])
    ]
    rate_per_s = near.sum() / listed_s[0]
    span_s = np.interp(len(power) / rate_per_s, listed_s, spans_s)
    if rate_per_s * span_s > MOST_RAYS_A_SIDE:
        raise InputError(f"Its clusters would have over {MOST_RAYS_A_SIDE} rays on one side.")
    decay_s = reach_s / decays if decays > _NO_DECAY else None
    return Cursors(rate_per_s=rate_per_s, decay_s=decay_s, k_factor_db=k_factor_db, span_s=span_s)


def _likeliest(apart: np.ndarray, power: np.ndarray, threshold: np.ndarray, room: np.ndarray) -> tuple[float, float]:
    """K-factor, and decay times in a unit of time, allowing for the rays that were too weak to be listed.

    `apart` and `power` are (ray,). `threshold` and `room`, the time in which rays were looked for, are (cluster,).
    """
    from scipy.optimize import minimize

    def cost(parameters: np.ndarray) -> float:
        k_factor_db, decays = parameters
        mean, share = mean_ray_power(k_factor_db, decays * apart), seen_share(threshold, k_factor_db, decays * room)
        misfit = np.mean(power / mean + np.log(-mean * np.expm1(-1 / mean))) + math.log(max(share @ room, 1e-300))
        return float(misfit + 1e3 * max(0.0, _LEAST_SEEN - share[room > 0].max()) ** 2)

    guess = np.clip(-10 * np.log10(power.mean()) - 3, 1, 79), 1.0
    best = minimize(cost, guess, method="Nelder-Mead", bounds=[(0, 80), (0, 30)], options={"xatol": 1e-3})
    return float(best.x[0]), float(best.x[1])

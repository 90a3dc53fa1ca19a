"""Regroup paths into the clusters that a Saleh-Valenzuela model finds likeliest.

K-means cuts a long cluster into pieces, and the pieces show rays that are too strong and too few.
"""

import math
from dataclasses import replace

import numpy as np

from processing.base.geometry import wrap_deg
from processing.models.observation import Observation
from processing.models.saleh_valenzuela import Cursors, SalehValenzuela, mean_ray_power, seen_share

_LEAST_SPREAD_DEG = 1.0
_SOFT_EDGE = 0.1  # of the span, so that one which started too short can grow
_TINY = 1e-300


def regrouped(seen: Observation, model: SalehValenzuela, rng: np.random.Generator) -> Observation:
    """The likeliest central rays, and each other path given to one of them with the chance that it came from there."""
    intensity, expected = _ray_intensity(seen, model)
    worth = _log_center_intensity(seen, model) - expected
    central = np.zeros(len(worth), bool)
    central[[members[np.argmax(seen.power[members])] for members in seen.members()]] = True
    fixed = [int(np.argmax(seen.power)), *([] if seen.direct is None else [seen.direct])]
    central[fixed] = True
    for _ in range(2 * len(worth)):
        gain = _gain_of_flipping(intensity, worth, central)
        gain[fixed] = 0.0
        if gain.max() < 1e-6:
            break
        central[np.argmax(gain)] ^= True
    centers = np.flatnonzero(central)
    chance = np.cumsum(intensity[centers], axis=0)
    cluster = np.argmax(chance >= rng.random(len(worth)) * chance[-1], axis=0)
    cluster[centers] = np.arange(len(centers))
    return replace(seen, cluster=cluster)


def _gain_of_flipping(intensity: np.ndarray, worth: np.ndarray, central: np.ndarray) -> np.ndarray:
    """How much the log-likelihood (path,) grows if a central ray becomes an ordinary one, or the other way round."""
    total = intensity[central].sum(axis=0) + _TINY
    sign = np.where(central, -1.0, 1.0)
    # What rounding leaves of a sole parent's intensity must not pass for another parent.
    changed = total[~central] + sign[:, None] * intensity[:, ~central]
    changed = np.where(changed > 1e-12 * total[~central], changed, _TINY)
    return np.sum(np.log(changed) - np.log(total[~central]), axis=1) + sign * (worth - np.log(total))


def _ray_intensity(seen: Observation, model: SalehValenzuela) -> tuple[np.ndarray, np.ndarray]:
    """Rays per second, neper and square degree (centre, path), and how many (centre,) would be listed."""
    apart_s, ratio = seen.delay_s - seen.delay_s[:, None], seen.power / seen.power[:, None]
    intensity, expected = np.zeros(ratio.shape), np.zeros(len(ratio))
    for cursors, sign in ((model.precursors or model.postcursors, -1), (model.postcursors or model.precursors, 1)):
        assert cursors is not None
        side = (sign * apart_s >= 0) & (ratio < 1)
        intensity[side] = _delay_and_power_intensity(cursors, np.abs(apart_s[side]), ratio[side])
        span_s = np.minimum(seen.delay_s if sign < 0 else np.full(len(ratio), np.inf), cursors.span_s)
        share = seen_share(seen.least_power / seen.power, cursors.k_factor_db, span_s / (cursors.decay_s or np.inf))
        expected += cursors.rate_per_s * span_s * share
    intensity *= _gaussian(wrap_deg(seen.azimuth_deg - seen.azimuth_deg[:, None]), model.ray_azimuth_spread_deg)
    if np.isfinite(seen.zenith_deg).all():
        intensity *= _gaussian(seen.zenith_deg - seen.zenith_deg[:, None], model.ray_zenith_spread_deg)
    return intensity, expected


def _delay_and_power_intensity(cursors: Cursors, apart_s: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    mean = mean_ray_power(cursors.k_factor_db, apart_s / (cursors.decay_s or np.inf))
    beyond = np.maximum(apart_s / cursors.span_s - 1, 0) / _SOFT_EDGE
    return cursors.rate_per_s * ratio / mean * np.exp(-ratio / mean - beyond) / -np.expm1(-1 / mean)


def _log_center_intensity(seen: Observation, model: SalehValenzuela) -> float:
    """In the same units, for central rays that may lie anywhere among the paths."""
    volume = max(np.ptp(seen.delay_s), 1e-9) * max(np.ptp(np.log(seen.power)), 1.0) * 360
    if np.isfinite(seen.zenith_deg).all():
        volume *= max(np.ptp(seen.zenith_deg), 2.5 * _LEAST_SPREAD_DEG)
    return math.log(model.cluster_count / volume)


def _gaussian(offset_deg: np.ndarray, spread_deg: float | None) -> np.ndarray:
    spread_deg = max(spread_deg or 0.0, _LEAST_SPREAD_DEG)
    return np.exp(-((offset_deg / spread_deg) ** 2) / 2) / (spread_deg * math.sqrt(2 * math.pi))

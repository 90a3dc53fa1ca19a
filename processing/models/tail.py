"""The diffuse power of a statistical model: many weak rays whose power falls exponentially."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import BaseModel, Field

from processing.base.geometry import SPEED_OF_LIGHT_M_S, angles_deg, unit_vector
from processing.models.channel import Channel, ChannelModel, Delay, Level, PositiveDelay, Spread, seen_everywhere
from processing.models.observation import EVEN_SPREAD_DEG, Observation, gaussian_azimuths_deg
from processing.statistics.spreads import delay_spread_s, linear_spread_deg

_RAYS = 1000
_DECAYS = 9.0  # the rays reach this far, which leaves out 0.5% of their delay spread


class Tail(BaseModel):
    """The diffuse power of a channel model. Azimuths are relative to the far end's."""

    model_config = ChannelModel.model_config

    power_db: Level
    delay_s: Delay = 0.0
    """When it sets in."""
    decay_s: PositiveDelay
    """Its power falls by 1/e in this time."""
    azimuth_deg: float = 0.0
    azimuth_spread_deg: Spread = EVEN_SPREAD_DEG
    zenith_deg: Annotated[float, Field(ge=0, le=180)] | None = None
    """None keeps it horizontal."""
    zenith_spread_deg: Spread | None = None


def with_tail(channel: Channel, tail: Tail | None, rng: np.random.Generator, far_end_m: np.ndarray) -> Channel:
    """The channel, and then the tail's rays."""
    if tail is None:
        return channel
    (rng,) = rng.spawn(1)  # so that the tail does not depend on how many rays the size of the array called for
    decays = (np.arange(_RAYS) + rng.random(_RAYS)) * _DECAYS / _RAYS
    gain = rng.normal(size=(_RAYS, 2)) @ [1, 1j] * np.exp(-decays / 2)
    gain *= 10 ** (tail.power_db / 20) / np.linalg.norm(gain)
    mean_deg = [angles_deg(far_end_m)[0] + tail.azimuth_deg, 90.0 if tail.zenith_deg is None else tail.zenith_deg]
    angle_deg = rng.normal(mean_deg, [tail.azimuth_spread_deg, tail.zenith_spread_deg or 0.0], (_RAYS, 2))
    direct_m = np.linalg.norm(far_end_m)
    length_m = direct_m + (tail.delay_s + decays * tail.decay_s) * SPEED_OF_LIGHT_M_S
    return Channel(
        np.vstack([channel.position_m, length_m[:, None] * unit_vector(*angle_deg.T)]),
        np.r_[channel.strength, gain * length_m / direct_m],
        np.r_[channel.lead_m, np.zeros(_RAYS)],
        np.concatenate([channel.visible_m, seen_everywhere(_RAYS)]),
    )


def fit_tail(observations: Sequence[Observation]) -> Tail | None:
    """The tail with the power, the mean delay and the spreads of the windows' diffuse power. None if they have none."""
    parts = [seen.diffuse for seen in observations]
    delay_s, power = (np.concatenate([getattr(part, name) for part in parts]) for name in ("delay_s", "power"))
    if not (decay_s := delay_spread_s(delay_s, power)) > 0:
        return None
    mean_s = float(np.average(delay_s, weights=power))
    if mean_s < decay_s:  # it cannot set in before the direct path, so it keeps its mean square delay instead
        mean_s = decay_s = math.sqrt((mean_s**2 + decay_s**2) / 2)
    weight = np.concatenate([part.share * part.power.sum() for part in parts])
    azimuth_deg, azimuth_spread_deg = gaussian_azimuths_deg(
        np.concatenate([part.azimuth_deg for part in parts]), weight
    )
    zenith_deg = np.concatenate([part.zenith_deg for part in parts])
    known = weight.sum() > 0 and np.isfinite(zenith_deg).all()
    return Tail(
        power_db=10 * math.log10(power.sum() / len(parts)),
        delay_s=mean_s - decay_s,
        decay_s=decay_s,
        azimuth_deg=azimuth_deg,
        azimuth_spread_deg=azimuth_spread_deg,
        zenith_deg=float(np.average(zenith_deg, weights=weight)) if known else None,
        zenith_spread_deg=linear_spread_deg(zenith_deg, weight) if known else None,
    )

"""The power that a channel holds besides its paths."""

from dataclasses import dataclass, field

import numpy as np


def _none() -> np.ndarray:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Diffuse:
    """How the diffuse power is spread over delay and over direction. Powers compare with the paths' `abs(gain)**2`."""

    # (delay,), rising, on the same axis as the paths' delays.
    delay_s: np.ndarray = field(default_factory=_none)
    power: np.ndarray = field(default_factory=_none)

    # (direction,). The shares sum to 1, and an angle that the geometry cannot observe is NaN.
    azimuth_deg: np.ndarray = field(default_factory=_none)
    zenith_deg: np.ndarray = field(default_factory=_none)
    cone_deg: np.ndarray = field(default_factory=_none)
    share: np.ndarray = field(default_factory=_none)

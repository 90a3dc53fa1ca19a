"""People who step into the direct path."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.base.geometry import SPEED_OF_LIGHT_M_S

_DETOUR_M = 0.03
_SWAY_PERIOD_S = 1.7


@dataclass(frozen=True)
class Person:
    start_s: float
    duration_s: float
    loss_db: float = 15.0


def shadow(people: Sequence[Person], frequency_hz: np.ndarray, elapsed_s: np.ndarray) -> np.ndarray | None:
    """The factor (frequency,) on the direct path, which bends round a swaying body; None when nobody is there."""
    factor = None
    for person in people:
        since_s = elapsed_s - person.start_s
        present = (since_s >= 0) & (since_s < person.duration_s)
        if present.any():
            detour_s = _DETOUR_M / SPEED_OF_LIGHT_M_S * np.sin(np.pi * since_s / _SWAY_PERIOD_S) ** 2
            bent = 10 ** (-person.loss_db / 20) * np.exp(-2j * np.pi * frequency_hz * detour_s)
            factor = np.where(present, bent, 1.0) * (1.0 if factor is None else factor)
    return factor

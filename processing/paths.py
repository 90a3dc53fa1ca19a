"""Propagation paths."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Paths:
    """Arrays (path,), strongest first. Delay and gain hold at the array's centroid, and phase at band centre."""

    delay_s: np.ndarray
    azimuth_deg: np.ndarray
    zenith_deg: np.ndarray
    gain: np.ndarray
    distance_m: np.ndarray

    def __len__(self) -> int:
        return len(self.delay_s)

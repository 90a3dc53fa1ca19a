"""A sweep's settings, and what is known of the N5227A without asking it."""

from dataclasses import dataclass

import numpy as np

LOWEST_HZ = 10e6
HIGHEST_SPECIFIED_HZ = 67e9
HIGHEST_HZ = 70e9
MOST_POINTS = 100_001
POWER_RANGE_DBM = (-90.0, 20.0)  # with the best options. A given unit's own range is narrower
COMPRESSION_DBM = 10.0
IF_BANDWIDTHS_HZ = (
    *(1, 2, 3, 5, 7),
    *(step * decade for decade in (10, 100, 1e3, 1e4) for step in (1, 1.5, 2, 3, 5, 7)),
    *(100e3, 150e3, 200e3, 280e3, 360e3, 600e3, 1e6, 1.5e6, 2e6, 3e6, 5e6, 7e6, 10e6, 15e6),
)

_TUNING_S = 50e-6
_RETRACE_S = 0.02


@dataclass(frozen=True)
class Stimulus:
    start_hz: float
    stop_hz: float
    points: int
    if_bandwidth_hz: float
    power_dbm: float
    averages: int = 1
    dwell_s: float = 0.0

    @property
    def frequency_hz(self) -> np.ndarray:
        return np.linspace(self.start_hz, self.stop_hz, self.points)

    @property
    def offered_bandwidth_hz(self) -> float:
        """The analyser rounds up to its next filter."""
        return float(next((each for each in IF_BANDWIDTHS_HZ if each >= self.if_bandwidth_hz), IF_BANDWIDTHS_HZ[-1]))

    @property
    def point_time_s(self) -> float:
        return self.averages / self.offered_bandwidth_hz + self.dwell_s + _TUNING_S

    def sweep_time_s(self, wait_s: float = 0.0) -> float:
        """An estimate, with `wait_s` at each point for an outside source."""
        return self.points * (self.point_time_s + wait_s) + _RETRACE_S

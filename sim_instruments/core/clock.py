"""The twins' time."""

import time
from typing import Protocol


class SimClock(Protocol):
    def now(self) -> float: ...

    def hurry(self, time_s: float) -> None:
        """A client is waiting for something that happens at this time. An instant clock jumps there."""


class VirtualClock:
    """For twins in the drivers' own process: time passes only when somebody waits. Drivers can sleep on it too."""

    def __init__(self, hurries: bool = True) -> None:
        self._time_s = 0.0
        self._hurries = hurries

    def now(self) -> float:
        return self._time_s

    def sleep(self, duration_s: float) -> None:
        self._time_s += duration_s

    def hurry(self, time_s: float) -> None:
        if self._hurries:
            self._time_s = max(self._time_s, time_s)


class ScaledClock:
    """For served twins: a simulated second takes `time_scale` real ones. At 0 it runs in real time, but skips waits."""

    def __init__(self, time_scale: float) -> None:
        self.time_scale = time_scale
        self._start_s = time.perf_counter()
        self._skipped_s = 0.0

    def now(self) -> float:
        return (time.perf_counter() - self._start_s) / (self.time_scale or 1.0) + self._skipped_s

    def hurry(self, time_s: float) -> None:
        if self.time_scale == 0:
            self._skipped_s += max(0.0, time_s - self.now())

"""What a rig knows of a network analyser, whoever made it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from drivers.core.access import Access
from drivers.core.errors import PassingFault


class SweepTimeout(PassingFault):
    """The analyser answers, but its sweep does not end."""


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


@dataclass(frozen=True, kw_only=True)
class AnalyserSpecs:
    """What is known of a model of analyser without asking it. `check` holds a campaign to this."""

    frequency_range_hz: tuple[float, float]
    most_points: int
    power_range_dbm: tuple[float, float]
    if_bandwidths_hz: Sequence[float]
    highest_specified_hz: float = float("inf")  # if it tunes further than its data sheet goes
    compression_dbm: float = 10.0
    tuning_s: float = 50e-6  # at each point
    retrace_s: float = 0.02

    def bandwidth_hz(self, stimulus: Stimulus) -> float:
        """The analyser rounds up to its next filter."""
        wide_enough = [each for each in self.if_bandwidths_hz if each >= stimulus.if_bandwidth_hz]
        return float(min(wide_enough, default=max(self.if_bandwidths_hz)))

    def point_time_s(self, stimulus: Stimulus) -> float:
        return stimulus.averages / self.bandwidth_hz(stimulus) + stimulus.dwell_s + self.tuning_s

    def sweep_time_s(self, stimulus: Stimulus, wait_s: float = 0.0) -> float:
        """An estimate, with `wait_s` at each point for an outside source."""
        return stimulus.points * (self.point_time_s(stimulus) + wait_s) + self.retrace_s


class Analyser(Protocol):
    """Measures S21 with its own source. After a passing fault it is closed, connected and set up again."""

    def connect(self) -> str:
        """Open the link and return the instrument's identity. Changes no setting."""

    def set_up(self, stimulus: Stimulus) -> dict[str, Any]:
        """Set up from any state, leaving RF off. Return the settings as read back, with `notes` for the user."""

    def show(self, text: str) -> None:
        """Put a short line of ASCII on the screen. Works before `set_up` too."""

    def rf_on(self) -> None:
        """Radiate, and check that the source is locked and levelled."""

    def sweep(self, expected_s: float) -> None:
        """Returns when one sweep has ended."""

    def read(self) -> np.ndarray:
        """That sweep (points,), complex, if nothing has gone wrong or changed since the set-up."""

    def rf_off(self) -> None:
        """From any state, reconnecting if need be."""

    def close(self) -> None:
        """Release the link. Never raises."""


class ReceivingAnalyser(Analyser, Protocol):
    """Can also measure an outside source against a sample of it at the reference receiver, a point at a time."""

    timeout_s: float

    def set_up_as_receiver(self, stimulus: Stimulus) -> dict[str, Any]:
        """As `set_up`, but its own source stays off."""

    def check_health(self) -> None: ...

    def has_outside_reference(self) -> bool:
        """Whether it is locked to another instrument's 10 MHz."""

    def step_by_command(self) -> None:
        """From now on, each point waits for `measure_point`."""

    def measure_point(self, expected_s: float) -> None: ...

    def step_by_cable(self, ready_is_positive: bool) -> None:
        """From now on, each point waits for the source's ready edge, and a pulse follows it."""

    def adjust(
        self,
        *,
        points: int | None = None,
        ready_is_positive: bool | None = None,
        handshake: bool | None = None,
        dwell_s: float | None = None,
    ) -> None:
        """Change what is given, to try out the trigger cables."""

    def sweep(self, expected_s: float, timeout_s: float | None = None) -> None:
        """Raises SweepTimeout if the sweep does not end."""

    def abort(self) -> None:
        """Give up the sweep in progress. The next trigger measures the first point."""

    def read_with_reference(self) -> tuple[np.ndarray, np.ndarray]:
        """The ratio, and the reference wave in square roots of mW. Each is (points,)."""


class AnalyserModel(Protocol):
    """What the registry holds, such as a driver's class."""

    @property
    def specs(self) -> AnalyserSpecs: ...

    def __call__(self, address: str, access: Access, timeout_s: float) -> Analyser:
        """Opens nothing yet."""

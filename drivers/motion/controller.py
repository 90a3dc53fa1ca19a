"""What the positioner asks of each stage controller, and what their drivers share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import IntEnum
from typing import Literal

from drivers.core.errors import PassingFault, SettingRefused, StoppingFault
from drivers.motion.drive import Drive
from drivers.motion.link import Link

Counts = Mapping[str, float]  # by motor

_STALLED_AFTER_S = 3.0
_POLL_RANGE_S = (0.002, 0.05)


class Standing(IntEnum):
    """How far a controller's count of its position can be trusted, from best to worst."""

    KEPT = 0
    LOST = 1  # by a restart or an unfinished homing, so homing cures it
    ALARMED = 2  # something is wrong on the bench


def decimal(value: float, places: int = 4) -> str:
    """Without an exponent or a negative zero, which controllers misread."""
    return f"{round(value, places) + 0.0:.{places}f}".rstrip("0").rstrip(".")


class Controller(ABC):
    """Positions are counts. `standing` only gets worse, across reconnections too, until the positioner resets it."""

    baud = 9600
    rtscts = False
    motors: tuple[str, ...] = ()  # its names for them; none where any name will do
    motors_by_axis = False  # whether x is on the first motor and zenith on the fifth, whichever axes there are
    steps_per_s: float | None = None  # the usual speed, if it counts steps and not mm or degrees
    moves: Literal["on a line", "side by side", "in turn"] = "side by side"
    homes_at_upper_end = False

    def __init__(self, link: Link, drives: Sequence[Drive]) -> None:
        self.link = link
        self.drives = {drive.motor: drive for drive in drives}
        self.standing = Standing.KEPT

    @staticmethod
    def problems(drive: Drive, homing: bool) -> list[str]:
        """What is known to be impossible before connecting."""
        return []

    @abstractmethod
    def connect(self) -> str:
        """Open the link, halt, refuse what the controller cannot do, and return its identity."""

    @abstractmethod
    def halt(self) -> None:
        """Come to rest from any state, discard half-sent commands and stale replies, and update `standing`."""

    @abstractmethod
    def home(self) -> None: ...

    @abstractmethod
    def zero(self) -> None:
        """Call the present place zero."""

    @abstractmethod
    def prepare(self) -> None:
        """Send the settings that moves rely on."""

    @abstractmethod
    def start(self, targets: Counts, settle_s: float) -> float:
        """Set off from the counts last read. Return how much of the settling time `finish` will have waited."""

    @abstractmethod
    def finish(self) -> None:
        """Block until the move is over."""

    @abstractmethod
    def counts(self) -> Counts:
        """What the controller says, whatever its standing."""

    @abstractmethod
    def checked_counts(self) -> Counts:
        """The same, but a fault is raised if it has restarted or has an alarm since `prepare`."""

    def close(self) -> None:
        self.link.close()

    def _demote(self, standing: Standing) -> None:
        self.standing = max(self.standing, standing)

    def _restarted(self) -> PassingFault:
        self._demote(Standing.LOST)
        return PassingFault(f"{self.link} has restarted and lost its position. Check its power supply.")

    def _alarm(self, what: str) -> StoppingFault:
        self._demote(Standing.ALARMED)
        return StoppingFault(f"{self.link} {what}. Look at the stage before it moves again.")

    def _stalled(self) -> StoppingFault:
        return self._alarm("has stalled: it reports motion, but its position does not change")

    def _refuse(self, problems: Iterable[str | None]) -> None:
        if found := [problem for problem in problems if problem]:
            raise SettingRefused(f"{self.link} does not fit the campaign: {'. '.join(found)}.")

    def _poll_until(self, done: Callable[[], bool], longest_s: float = float("inf")) -> None:
        """Ask at once, then at intervals of a hundredth of the time waited. Motion that gets nowhere is a stall."""
        clock = self.link.clock
        start_s, watch = clock.now(), StallWatch(self.link)
        while not done():
            if watch.due() and watch.stalled(self.counts()):
                raise self._stalled()
            waited_s = clock.now() - start_s
            if waited_s > longest_s:
                raise self._alarm(f"is still moving after {waited_s:.0f} s")
            clock.sleep(min(max(waited_s / 100, _POLL_RANGE_S[0]), _POLL_RANGE_S[1]))

    def _longest_homing_s(self, motor: str) -> float:
        """Generous, since the stage may be much longer than the limits, and homing is slow."""
        drive = self.drives[motor]
        return 300 + 5 * (drive.limits[1] - drive.limits[0]) / drive.speed


class StallWatch:
    def __init__(self, link: Link) -> None:
        self._clock = link.clock
        self._looked_s = self._clock.now()
        self._seen: Counts | None = None

    def due(self) -> bool:
        return self._clock.now() - self._looked_s >= _STALLED_AFTER_S

    def stalled(self, counts: Counts) -> bool:
        same = counts == self._seen
        self._looked_s, self._seen = self._clock.now(), counts
        return same

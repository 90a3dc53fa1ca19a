"""What the twins of all stage controllers share: one serial port, timed events, power cuts and injected faults."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from sim_instruments.core.clock import SimClock
from sim_instruments.core.faults import FaultSchedule
from sim_instruments.motion.motor import Mechanics, Motor

PASSING_FAULTS = ("timeout", "late_reply", "dropped_link", "reset", "idle_reset", "unplugged")
STOPPING_FAULTS = ("alarm", "limit_switch", "stall")

_BOOT_S = 1.0
_SLIP_STEPS = 40  # how far a motor drifts, uncounted, when it loses power or is stopped dead


class _Event(NamedTuple):
    time_s: float
    action: Callable[[], None]
    awaited: bool


class StageTwin(ABC):
    """Time is caught up with whenever somebody looks. `now_s` is the time of whatever is being handled."""

    def __init__(
        self, clock: SimClock, mechanics: Mapping[str, Mechanics], faults: FaultSchedule | None, late_s: float
    ) -> None:
        self.clock = clock
        self.motors = {name: Motor(each) for name, each in mechanics.items()}
        self.faults = faults or FaultSchedule()
        self.now_s = clock.now()
        self.reboots_on_open = False  # as an Arduino does
        self._late_s = late_s
        self._events: dict[str, _Event] = {}
        self._session: _Session | None = None
        self._unsent = bytearray()
        self._late_for: _Session | None = None  # the client whose replies are being held back
        self._mute = self._unplugged = self._booting = False

    @abstractmethod
    def _power_up(self) -> None:
        """Take the state that the firmware starts in."""

    @abstractmethod
    def _receive(self, data: bytes) -> None: ...

    @abstractmethod
    def _break_down(self, kind: str) -> None:
        """Suffer one of STOPPING_FAULTS, in the middle of a move."""

    def open(self) -> "_Session":
        """The newest client has the port."""
        self.catch_up()
        if self._unplugged:
            self._unplugged = False
            raise ConnectionRefusedError("the controller is unplugged")
        if self._late_for is None:
            self._unsent.clear()
        self._mute = False
        self._session = _Session(self)
        if self.reboots_on_open:
            self.power_cycle()
        return self._session

    def at_rest(self) -> bool:
        self.catch_up()
        return not self._moving()

    def carriage_at(self, motor: str, time_s: np.ndarray) -> np.ndarray:
        self.catch_up()
        return self.motors[motor].carriage_at(np.asarray(time_s, dtype=float))

    def power_cycle(self) -> None:
        self.catch_up()
        self._restart()

    def catch_up(self) -> None:
        time_s = self.clock.now()
        while self._events:
            name = min(self._events, key=lambda name: self._events[name].time_s)
            if self._events[name].time_s > time_s:
                break
            event = self._events.pop(name)
            self.now_s = max(self.now_s, event.time_s)
            event.action()
        self.now_s = time_s

    def _send(self, text: str) -> None:
        if not self._mute and self._session is not None:
            self._unsent += text.encode("ascii")
            if self._late_for is not None and "late" not in self._events:
                self._at(self.now_s + self._late_s, "late", self._release_replies)

    def _release_replies(self) -> None:
        self._late_for = None
        self._cancel("late")

    def _at(self, time_s: float, name: str, action: Callable[[], None], awaited: bool = False) -> None:
        """Plan an event, in place of any of that name. An instant clock jumps to one that a client awaits."""
        self._events[name] = _Event(time_s, action, awaited)

    def _cancel(self, *names: str) -> None:
        for name in names:
            self._events.pop(name, None)

    def _end_s(self) -> float:
        return max(self.now_s, *(motor.end_s for motor in self.motors.values()))

    def _moving(self) -> bool:
        return self._end_s() > self.now_s

    def _hurry(self, time_s: float) -> None:
        """A client polls for something that happens at this time."""
        if self._late_for is None:  # or the jump would deliver the late replies in time
            self.clock.hurry(time_s)
            self.catch_up()

    def _stop_dead(self, slips: bool) -> None:
        for motor in self.motors.values():
            slip = np.sign(motor.velocity(self.now_s)) * _SLIP_STEPS * motor.mechanics.step
            motor.stop_dead(self.now_s, float(slip) if slips else 0.0)

    def _count_move(self) -> None:
        """A move has just been planned: the occasion for a fault."""
        kind = self.faults.next_occasion()
        half_way_s = (self.now_s + self._end_s()) / 2
        if kind == "timeout":
            self._mute = True
        elif kind == "late_reply":
            self._late_for = self._session
        elif kind in ("dropped_link", "unplugged"):
            self._session, self._unplugged = None, kind == "unplugged"
        elif kind == "reset":
            self._at(half_way_s, "power cut", self._restart)
        elif kind == "idle_reset":
            self._at(self._end_s(), "power cut", self._restart_when_idle)
        elif kind is not None:
            self._at(half_way_s, "breakdown", lambda: self._break_down(kind))

    def _restart_when_idle(self) -> None:
        """Just after the move has been reported as done, which is when a sweep begins."""
        done_s = max([self.now_s, *(event.time_s for event in self._events.values() if event.awaited)])
        self._at(done_s + 0.01, "power cut", self._restart)

    def _restart(self) -> None:
        self._events.clear()
        self._release_replies()
        for motor in self.motors.values():
            inwards = 1 if motor.place(self.now_s) < sum(motor.mechanics.switches) / 2 else -1
            motor.stop_dead(self.now_s, inwards * _SLIP_STEPS * motor.mechanics.step)
            motor.zero = motor.end_place
        self._booting = True
        self._at(self.now_s + _BOOT_S, "boot", self._finish_booting, awaited=True)

    def _finish_booting(self) -> None:
        self._booting = False
        self._power_up()


class _Session:
    def __init__(self, twin: StageTwin) -> None:
        self._twin = twin

    def write(self, data: bytes) -> None:
        twin = self._twin
        twin.catch_up()
        if twin._session is self and not twin._booting:
            if twin._late_for is not self:  # late replies come at the worst moment: ahead of a new client's first
                twin._release_replies()
            twin._receive(data)

    def read(self) -> bytes:
        twin = self._twin
        twin.catch_up()
        if twin._session is not self:
            raise ConnectionResetError("the link to the controller is down")
        if twin._late_for is not None:
            return b""
        data = bytes(twin._unsent)
        twin._unsent.clear()
        return data

    def next_reply_s(self) -> float | None:
        return min((event.time_s for event in self._twin._events.values() if event.awaited), default=None)

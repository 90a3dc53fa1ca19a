"""The twin of a Newport ESP301. A move that is asked for during another starts when that one is over."""

import math
import re
from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from sim_instruments.core.clock import SimClock
from sim_instruments.core.faults import FaultSchedule
from sim_instruments.motion.motor import Mechanics, Motor
from sim_instruments.motion.twin import StageTwin

_COMMAND = re.compile(r"(\d{0,3})([A-Z]{2})(.*)", re.DOTALL)
_NUMBER = re.compile(r"[+-]?(?:\d{1,10}\.?\d*|\.\d+)(?:E[+-]?\d{1,2})?")
_LINE_END = re.compile(rb"[\r\n]")
_LONGEST_LINE = 80
_MILLIMETRES, _DEGREES = 2, 7
_SETTINGS = {"VA": "speed", "VU": "top_speed", "AC": "acceleration", "SL": "left", "SR": "right", "SN": "unit"}
_AXIS_COMMANDS = (*_SETTINGS, "DH", "ID", "MD", "MF", "MO", "OR", "PA", "PR", "ST", "TP", "TV", "WS")
_VERSION = "ESP301 Version 3.0.1 SIMULATED"
# No part of the controller's own command set, as far as we know. PyMeasure asks them all whenever it lists the axes.
_COMMON_REPLIES = {"*IDN?": _VERSION, "*OPC?": "1", "*OPT?": "0", "*STB?": "0", "SYST:ERR?": '0,"No error"'}
_GENERAL_ERRORS = {
    0: "NO ERROR DETECTED",
    4: "EMERGENCY STOP ACTIVATED",
    6: "COMMAND DOES NOT EXIST",
    7: "PARAMETER OUT OF RANGE",
    9: "AXIS NUMBER OUT OF RANGE",
    37: "AXIS NUMBER MISSING",
    38: "COMMAND PARAMETER MISSING",
}
_AXIS_ERRORS = {
    1: "PARAMETER OUT OF RANGE",
    3: "FOLLOWING ERROR THRESHOLD EXCEEDED",
    4: "POSITIVE HARDWARE LIMIT DETECTED",
    5: "NEGATIVE HARDWARE LIMIT DETECTED",
    6: "POSITIVE SOFTWARE LIMIT DETECTED",
    7: "NEGATIVE SOFTWARE LIMIT DETECTED",
    8: "MOTOR / STAGE NOT CONNECTED",
    10: "MAXIMUM VELOCITY EXCEEDED",
    13: "MOTOR NOT ENABLED",
    20: "HOMING ABORTED",
    30: "COMMAND NOT ALLOWED DURING HOMING",
}


class _Refused(Exception):
    """Its argument is the error's code."""


@dataclass
class _Axis:
    name: str
    motor: Motor
    speed: float
    top_speed: float
    acceleration: float
    left: float
    right: float
    unit: float
    on: bool = False

    def code(self, error: int) -> int:
        return 100 * int(self.name) + error


class Esp301Twin(StageTwin):
    """Motors are named 1 to 3. Each home switch is at place zero."""

    def __init__(
        self,
        clock: SimClock,
        mechanics: Mapping[str, Mechanics],
        faults: FaultSchedule | None = None,
        late_s: float = 6.0,
        *,
        rotary: Collection[str] = (),
    ) -> None:
        super().__init__(clock, mechanics, faults, late_s)
        self._rotary = rotary
        self._power_up()

    def _power_up(self) -> None:
        self._received = b""
        self._commands: deque[str] = deque()
        self._errors: deque[int] = deque(maxlen=10)
        self._axes = {}
        for name, motor in self.motors.items():
            each, unit = motor.mechanics, _DEGREES if name in self._rotary else _MILLIMETRES
            self._axes[name] = _Axis(
                name, motor, each.top_speed / 4, each.top_speed, each.acceleration, *each.switches, unit
            )

    def _receive(self, data: bytes) -> None:
        *lines, self._received = _LINE_END.split(self._received + data)
        for line in lines:
            if len(line) > _LONGEST_LINE:
                self._errors.append(6)
                continue
            self._commands += filter(None, "".join(line.decode("latin-1").upper().split()).split(";"))
            self._run_commands()

    def _run_commands(self) -> None:
        moved = False
        while self._commands and "wait" not in self._events:
            text = self._commands.popleft()
            if text in _COMMON_REPLIES:
                self._send(f"{_COMMON_REPLIES[text]}\r\n")
                continue
            command = _COMMAND.fullmatch(text)
            try:
                if command is None:
                    raise _Refused(6)
                reply = self._run(*command.groups())
            except _Refused as refusal:
                self._errors.append(refusal.args[0])
                continue
            if reply is not None:
                self._send(f"{reply}\r\n")
            elif command[2] in ("PA", "PR"):
                moved = True
        if moved:
            self._count_move()

    def _run(self, number: str, name: str, argument: str) -> str | None:
        if name == "VE":
            return _VERSION
        if name in ("TB", "TE"):
            code = self._errors.popleft() if self._errors else 0
            text = _GENERAL_ERRORS[code] if code < 100 else _AXIS_ERRORS[code % 100]
            return str(code) if name == "TE" else f"{code}, {round(self.now_s / 400e-6)}, {text}"
        if name == "AB":
            self._abort()
        elif name == "RS":
            self._commands.clear()
            self._restart()
        elif name == "ST" and not number:
            for axis in self._axes.values():
                self._stop(axis)
        elif name not in _AXIS_COMMANDS:
            raise _Refused(6)
        elif argument == "?" or name in ("TP", "TV", "MD", "ID"):
            return self._answer(self._axis(number), name)
        elif argument and not _NUMBER.fullmatch(argument):
            raise _Refused(7)
        else:
            self._obey(self._axis(number), name, float(argument) if argument else None)
        return None

    def _axis(self, number: str) -> _Axis:
        if not number or not 1 <= int(number) <= 3:
            raise _Refused(9 if number else 37)
        if str(int(number)) not in self._axes:
            raise _Refused(100 * int(number) + 8)
        return self._axes[str(int(number))]

    def _answer(self, axis: _Axis, name: str) -> str:
        if name == "MD":
            self._hurry(axis.motor.end_s)
            return str(int(axis.motor.end_s <= self.now_s))
        if name == "ID":
            return "SIMULATED, SN0"
        if name in ("MO", "MF", "SN"):
            return str(int(axis.unit if name == "SN" else axis.on))
        if name in _SETTINGS:
            value = getattr(axis, _SETTINGS[name])
        elif name in ("TP", "PA", "TV"):
            value = axis.motor.velocity(self.now_s) if name == "TV" else axis.motor.count(self.now_s)
        else:
            raise _Refused(7)
        return f"{round(value, 5) + 0.0:.5f}"

    def _obey(self, axis: _Axis, name: str, value: float | None) -> None:
        motor = axis.motor
        if name in ("MO", "MF"):
            axis.on = name == "MO"
            if not axis.on:
                self._stop(axis)
        elif name == "ST":
            self._stop(axis)
        elif name == "DH":
            motor.zero = motor.place(self.now_s) - (value or 0.0)
        elif name == "WS":
            until_s = max(motor.end_s, self.now_s) + max(value or 0.0, 0.0) / 1e3
            self._at(until_s, "wait", self._run_commands, awaited=True)
        elif name == "OR":
            self._home(axis, value or 0)
        elif value is None:
            raise _Refused(38)
        elif name in _SETTINGS:
            self._set(axis, name, value)
        else:
            self._move(axis, value + (motor.end_place - motor.zero if name == "PR" else 0.0))

    def _set(self, axis: _Axis, name: str, value: float) -> None:
        allowed = {"SL": value <= 0, "SR": value >= 0, "SN": value in range(12)}.get(name, value > 1e-6)
        if not allowed:
            raise _Refused(axis.code(1))
        if name == "VA" and value > axis.top_speed:
            raise _Refused(axis.code(10))
        setattr(axis, _SETTINGS[name], value)

    def _check_free(self, axis: _Axis) -> None:
        if not axis.on or f"home {axis.name}" in self._events:
            raise _Refused(axis.code(30 if axis.on else 13))

    def _move(self, axis: _Axis, count: float) -> None:
        self._check_free(axis)
        if not axis.left <= count <= axis.right:
            raise _Refused(axis.code(6 if count > axis.right else 7))
        start_s = max(self.now_s, axis.motor.end_s)
        axis.motor.go(start_s, axis.motor.place_of(count), axis.speed, axis.acceleration)
        if f"switch {axis.name}" not in self._events and (hit_s := axis.motor.switch_time_s(start_s)) is not None:
            self._at(hit_s, f"switch {axis.name}", lambda: self._hit_switch(axis))

    def _home(self, axis: _Axis, mode: float) -> None:
        if mode not in range(7):
            raise _Refused(axis.code(1))
        self._check_free(axis)
        axis.motor.go(self.now_s, 0.0, axis.top_speed / 2, axis.acceleration)
        self._at(max(axis.motor.end_s, self.now_s), f"home {axis.name}", lambda: setattr(axis.motor, "zero", 0.0))

    def _stop(self, axis: _Axis) -> None:
        if f"home {axis.name}" in self._events:
            self._errors.append(axis.code(20))
        self._cancel(f"home {axis.name}", f"switch {axis.name}")
        axis.motor.brake(self.now_s)

    def _hit_switch(self, axis: _Axis) -> None:
        self._errors.append(axis.code(4 if math.copysign(1, axis.motor.velocity(self.now_s)) > 0 else 5))
        axis.motor.stop_dead(self.now_s)

    def _abort(self) -> None:
        self._stop_dead(slips=False)  # the encoders keep count
        for axis in self._axes.values():
            self._stop(axis)
            axis.on = False

    def _break_down(self, kind: str) -> None:
        axis = max(self._axes.values(), key=lambda axis: axis.motor.end_s)
        if kind == "limit_switch":
            self._hit_switch(axis)
        elif kind == "stall":
            self._errors.append(axis.code(3))
            axis.motor.stop_dead(self.now_s)
            axis.on = False
        else:
            self._errors.append(4)
            self._abort()

"""The twin of a Velmex VXM: moves, speeds and zeroing in one program. Loops, pauses and outputs are not modelled."""

import re
from collections import deque
from collections.abc import Mapping
from functools import partial

from sim_instruments.core.clock import SimClock
from sim_instruments.core.faults import FaultSchedule
from sim_instruments.motion.motor import Mechanics, Motor
from sim_instruments.motion.twin import StageTwin

_INSTRUCTION = re.compile(r"(IA|I|SA|S|A)([1-4])M(-?\d{1,8})")
_POSITIONS = dict(zip("XYZT", "1234", strict=True))
_ONE_LETTER = "CDEFKNQRVXYZT"
_STEPS_PER_S = 2000
_TOP_STEPS_PER_S = 6000
_LONGEST_PROGRAM = 64


class VxmTwin(StageTwin):
    """Motors are named 1 to 4, and count steps."""

    def __init__(
        self,
        clock: SimClock,
        mechanics: Mapping[str, Mechanics],
        faults: FaultSchedule | None = None,
        late_s: float = 6.0,
    ) -> None:
        super().__init__(clock, mechanics, faults, late_s)
        self._power_up()

    def _power_up(self) -> None:
        self._on_line = self._echo = self._reports_limits = False
        self._pending = ""
        self._program: list[tuple[str, ...]] = []  # kept after a run, as in the controller
        self._to_run: deque[tuple[str, ...]] = deque()
        self._speeds = dict.fromkeys(self.motors, _STEPS_PER_S)

    @property
    def _busy(self) -> bool:
        return "move" in self._events

    def _receive(self, data: bytes) -> None:
        for character in data.decode("latin-1"):
            if self._echo and character.isascii() and not self._busy:
                self._send(character)
            if self._pending and character in ",\r":
                self._store(self._pending)
                self._pending = ""
            elif not self._pending and character in _ONE_LETTER:
                self._obey(character)
            elif character not in ", \r\n" and self._on_line and not self._busy:
                self._pending += character

    def _obey(self, letter: str) -> None:
        if letter == "V":
            if self._busy:
                self._hurry(self._events["move"].time_s)
            self._send("B" if self._busy else "R" if self._on_line else "J")
        elif letter in _POSITIONS:
            motor = self.motors.get(_POSITIONS[letter])
            if letter in "XY" or not self._busy:
                self._send(f"{round(motor.count(self.now_s)) if motor else 0:+08d}\r")
        elif letter == "K" and self._on_line:
            self._stop_dead(slips=True)
            self._cancel("move", "breakdown")
            self._to_run.clear()
            self._send("^")
        elif letter == "D" and self._busy:
            for motor in self.motors.values():
                motor.brake(self.now_s)
            self._cancel("breakdown")
            self._at(self._end_s(), "move", self._carry_on, awaited=True)
        elif not self._busy:
            self._obey_at_rest(letter)

    def _obey_at_rest(self, letter: str) -> None:
        if letter in "EFQ":
            self._on_line, self._echo = letter != "Q", letter == "E"
        elif letter == "N":
            for motor in self.motors.values():
                motor.zero = motor.end_place
        elif letter == "C" and self._on_line:
            self._program = []
        elif letter == "R" and self._on_line:
            self._to_run = deque(self._program)
            self._carry_on()
            if any(kind == "IA" and value != "-0" for kind, _, value in self._program):
                self._count_move()

    def _store(self, text: str) -> None:
        instruction = _INSTRUCTION.fullmatch(text)
        if text in ("O0", "O1"):
            self._reports_limits = text == "O1"
        elif instruction and instruction[2] in self.motors and len(self._program) < _LONGEST_PROGRAM:
            highest = {"S": _TOP_STEPS_PER_S, "SA": _TOP_STEPS_PER_S, "A": 127}.get(instruction[1])
            if highest is None or 1 <= int(instruction[3]) <= highest:
                self._program.append(instruction.groups())

    def _carry_on(self) -> None:
        while self._to_run:
            kind, name, value = self._to_run.popleft()
            motor = self.motors[name]
            if kind in ("S", "SA"):
                self._speeds[name] = int(value)
            elif kind == "IA" and value == "-0":
                motor.zero = motor.end_place
            elif kind != "A":
                self._move(name, self._place(motor, kind, value))
                return
        self._send("^")

    def _place(self, motor: Motor, kind: str, value: str) -> float:
        if kind == "IA":
            return motor.place_of(int(value))
        if int(value):
            return motor.end_place + int(value)
        low, high = motor.mechanics.switches  # a relative move of zero runs to a limit switch
        return low - 1e6 if value.startswith("-") else high + 1e6

    def _move(self, name: str, place: float) -> None:
        motor = self.motors[name]
        motor.go(self.now_s, place, self._speeds[name], motor.mechanics.acceleration)
        if (hit_s := motor.switch_time_s(self.now_s)) is None:
            self._at(self._end_s(), "move", self._carry_on, awaited=True)
        else:
            self._at(hit_s, "move", partial(self._break_down, "limit_switch"), awaited=True)

    def _break_down(self, kind: str) -> None:
        """A stall and the Stop button look alike: the move ends early, and nothing says why."""
        self._stop_dead(slips=False)
        self._cancel("move")
        if kind == "limit_switch" and self._reports_limits:
            self._send("O")
        self._carry_on()

"""Velmex VXM. Counts are steps. It runs one motor at a time, and sends `^` when a program is over."""

import re
from collections.abc import Sequence

from drivers.motion.controller import Controller, Counts, Standing
from drivers.motion.drive import Drive
from drivers.motion.link import Link, Silence

_POSITION_QUERIES = dict(zip("1234", "XYZT", strict=True))
_POSITION = re.compile(r"[+-]?\d{7}$")
_READY, _BUSY, _OFF_LINE, _JOGGING = "RBJb"
_MOST_STEPS = 8_388_607
_TOP_STEPS_PER_S = 6000
_HOMING_STEPS_PER_S = 600
_BACK_OFF_STEPS = 400


class Vxm(Controller):
    """Each program holds one move, so that `D` ends it. The controller is off line after a restart, which shows it."""

    motors = tuple("1234")
    steps_per_s = 2000  # its speed at power-up
    moves = "in turn"

    def __init__(self, link: Link, drives: Sequence[Drive]) -> None:
        super().__init__(link, drives)
        self._steps: dict[str, int] = {}  # of the present move and those after it
        self._last: Counts = {}

    @staticmethod
    def problems(drive: Drive, homing: bool) -> list[str]:
        """What no VXM can do. It cannot be asked, and would not complain."""
        found = [
            drive.travel_problem(0 if homing else -_MOST_STEPS, _MOST_STEPS),
            drive.speed_problem(_TOP_STEPS_PER_S),
        ]
        if abs(drive.scale) > 2 * drive.tolerance:
            half_step = drive.show(abs(drive.scale) / 2)
            found.append(f"a position can be half a step off, which is {half_step}. Set `tolerance` to more than that")
        return [problem for problem in found if problem]

    def connect(self) -> str:
        self.link.open()
        self.halt()
        return "Velmex VXM"

    def halt(self) -> None:
        self._steps = {}
        self.link.send(",D")  # the comma ends a value that was left half sent
        self._status()
        self._position("1")  # a reply of another shape, which marks the end of the stale ones
        self._poll_until(lambda: self._status() not in (_BUSY, _JOGGING), longest_s=60)
        if self._status() == _READY:
            self.link.send("K,C")  # at rest, this only clears the program and any error
            self._position("1")
        else:
            self._demote(Standing.LOST)

    def home(self) -> None:
        """Zero is a little way in from the negative limit switch."""
        self.link.send("F,O0,")
        for motor in self.drives:
            for program in (
                f"S{motor}M{_HOMING_STEPS_PER_S},I{motor}M-0",
                f"I{motor}M{_BACK_OFF_STEPS}",
                f"IA{motor}M-0",
            ):
                self._run(program)
                span = self.drives[motor].count_limits[1] + _BACK_OFF_STEPS
                self._await_end(self._longest_homing_s(motor) + 2 * span / _HOMING_STEPS_PER_S)

    def zero(self) -> None:
        self.link.send("F")
        self._run(",".join(f"IA{motor}M-0" for motor in self.drives))
        self._await_end()

    def prepare(self) -> None:
        self.link.send("F,O1,")  # on line without echo, and report limit switches
        self._run(",".join(f"S{motor}M{max(round(drive.count_speed), 1)}" for motor, drive in self.drives.items()))
        self._await_end()

    def start(self, targets: Counts, settle_s: float) -> float:
        self._steps = {motor: round(count) for motor, count in targets.items()}  # whole numbers, so never -0
        self._run_next()
        return 0.0

    def finish(self) -> None:
        while self._steps:
            motor, steps = next(iter(self._steps.items()))
            self._await_end(60 + 10 * abs(steps - self._last[motor]) / self.drives[motor].count_speed)
            del self._steps[motor]
            # The Stop button ends a move with the same `^`. The other motors must then stay where they are.
            if self._steps and self._position(motor) != steps:
                return
            self._run_next()

    def counts(self) -> Counts:
        return {motor: self._position(motor) for motor in self.drives}

    def checked_counts(self) -> Counts:
        self._last = self.counts()
        self._check(self._status(), _READY)
        return self._last

    def _run(self, program: str) -> None:
        self.link.send(f"C,{program},R")

    def _run_next(self) -> None:
        if self._steps:
            motor, steps = next(iter(self._steps.items()))
            self._run(f"IA{motor}M{steps}")

    def _await_end(self, longest_s: float = 0.0) -> None:
        give_up_s = self.link.deadline(longest_s)
        ended = False
        while not ended:
            try:
                ended = self._await_one_of("^") == "^"
            except Silence:
                self.link.send("V")
                reply = self._await_one_of("^RBJb")
                if ended := reply == "^":
                    reply = self._await_one_of("RBJb")
                self._check(reply, _READY, _BUSY)
                if reply == _READY and not ended:
                    raise
                if not ended and self.link.clock.now() > give_up_s:
                    raise self._alarm("has stalled: it is still busy long after the move should have ended") from None
        if self.standing is Standing.ALARMED:
            raise self._alarm("has run into a limit switch")

    def _check(self, status: str, *expected: str) -> None:
        if status == _OFF_LINE:
            raise self._restarted()
        if status not in expected:
            raise self._alarm("is moving, which was not asked for")

    def _status(self) -> str:
        self.link.send("V")
        return self._await_one_of("RBJb")

    def _position(self, motor: str) -> int:
        self.link.send(_POSITION_QUERIES[motor])
        deadline_s = self.link.deadline()
        while not (position := _POSITION.search(line := self.link.read_line(deadline_s, end=b"\r"))):
            self._note_limit(line)
        self._note_limit(line)
        return int(position[0])

    def _await_one_of(self, wanted: str) -> str:
        deadline_s = self.link.deadline()
        while (character := self.link.read_character(deadline_s)) not in wanted:
            self._note_limit(character)
        return character

    def _note_limit(self, text: str) -> None:
        if "O" in text:
            self._demote(Standing.ALARMED)

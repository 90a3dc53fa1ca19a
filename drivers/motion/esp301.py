"""Newport ESP301. Counts are in each stage's own unit. Only queries answer, and errors wait in a queue."""

import math
import re

from drivers.motion.controller import Controller, Counts, Standing, decimal
from drivers.motion.pose import LINEAR_AXES

_VERSION = re.compile(r"ESP ?\d{3}", re.IGNORECASE)
_ERROR = re.compile(r"(\d+) *,[^,]*, *(.*)")
_UNITS = ("counts", "steps", "mm", "um", "in", "mil", "uin", "deg", "grad", "rad", "mrad", "urad")
_QUEUE_LENGTH = 10
_MOTOR_OFF = 13
_GENERAL_ALARMS = (4, 8)  # emergency stop, cable interlock
_AXIS_ALARMS = (2, 3, 4, 5, 8, 9, 29)  # amplifier, following error, both switches, cable, feedback, interlock


class Esp301(Controller):
    """Polls with MD?, since WS would hold back a stop command. The motors are off after a restart, which shows it."""

    baud = 19200
    rtscts = True
    motors = tuple("123")
    _identity = ""
    _moving: tuple[str, ...] = ()

    def connect(self) -> str:
        self.link.open()
        self.halt()
        for motor, drive in self.drives.items():
            self._refuse([self._unit_problem(motor)])
            self._refuse([drive.speed_problem(*self._numbers(f"{motor}VU?"))])
        return self._identity

    def halt(self) -> None:
        # `#` spoils a line that was left half sent. The version marks the end of the stale replies.
        self.link.send(f"#\r{self._for_all('ST')}\rVE?\r")
        deadline_s = self.link.deadline()
        while not _VERSION.search(line := self._read(deadline_s)):
            pass
        self._identity = line
        self._await_rest(tuple(self.drives))
        if any(map(_is_alarm, self._errors())):
            self._demote(Standing.ALARMED)
        elif not all(self._numbers(*self._each("MO?"))):
            self._demote(Standing.ALARMED if any(self.counts().values()) else Standing.LOST)

    def home(self) -> None:
        self._command(self._for_all("MO"))
        for motor in self.drives:
            self._command(f"{motor}OR")  # in the mode that is stored for this stage
            self._await_rest((motor,), self._longest_homing_s(motor))
            self.checked_counts()

    def zero(self) -> None:
        self._command(self._for_all("DH"))

    def prepare(self) -> None:
        self._refuse(
            drive.travel_problem(*self._numbers(f"{motor}SL?", f"{motor}SR?")) for motor, drive in self.drives.items()
        )
        self._command(self._for_all("MO"))
        self._command(";".join(f"{motor}VA{decimal(drive.count_speed, 6)}" for motor, drive in self.drives.items()))

    def start(self, targets: Counts, settle_s: float) -> float:
        self._moving = tuple(targets)
        self.link.send(";".join(f"{motor}PA{decimal(count, 6)}" for motor, count in targets.items()) + "\r")
        return 0.0

    def finish(self) -> None:
        self._await_rest(self._moving)

    def counts(self) -> Counts:
        return dict(zip(self.drives, self._numbers(*self._each("TP")), strict=True))

    def checked_counts(self) -> Counts:
        *numbers, first_error = self._ask(*self._each("TP"), *self._each("MO?"), "TB?")
        values = [self._parse(reply) for reply in numbers]
        errors = self._errors(first_error)
        if complaints := [text for code, text in errors.items() if code < 100 or code % 100 != _MOTOR_OFF]:
            raise self._alarm(f"reports {'; '.join(complaints)}")
        if not all(values[len(self.drives) :]):
            if any(self.counts().values()):
                raise self._alarm("has had a motor switched off")
            raise self._restarted()
        return dict(zip(self.drives, values, strict=False))

    def _each(self, command: str) -> list[str]:
        return [f"{motor}{command}" for motor in self.drives]

    def _for_all(self, command: str) -> str:
        return ";".join(self._each(command))

    def _command(self, line: str) -> None:
        self.link.send(f"{line}\r")
        if errors := self._errors():
            raise self._alarm(f"refused {line!r} with {'; '.join(errors.values())}")

    def _await_rest(self, motors: tuple[str, ...], longest_s: float = math.inf) -> None:
        self._poll_until(lambda: all(self._numbers(*(f"{motor}MD?" for motor in motors))), longest_s)

    def _errors(self, first_reply: str | None = None) -> dict[int, str]:
        """Empty the queue."""
        errors: dict[int, str] = {}
        for _ in range(_QUEUE_LENGTH + 1):
            reply, first_reply = first_reply or self._ask("TB?")[0], None
            if (error := _ERROR.fullmatch(reply)) is None:
                raise self.link.garbled(reply)
            if int(error[1]) == 0:
                break
            errors[int(error[1])] = f"error {error[1]} ({error[2][:60].lower()})"
        return errors

    def _unit_problem(self, motor: str) -> str | None:
        drive, code = self.drives[motor], int(self._numbers(f"{motor}SN?")[0])
        unit = _UNITS[code] if 0 <= code < len(_UNITS) else f"unit {code}"
        usual_unit, usual_scale = ("mm", 1e-3) if drive.axis in LINEAR_AXES else ("deg", 1.0)
        if unit == usual_unit or abs(drive.scale) != usual_scale:
            return None
        return (
            f"motor {motor} counts in {unit}, not {usual_unit}. Give {drive.axis} its `motor` or `scale` under `axes`"
        )

    def _numbers(self, *queries: str) -> list[float]:
        return [self._parse(reply) for reply in self._ask(*queries)]

    def _parse(self, reply: str) -> float:
        try:
            value = float(reply)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.link.garbled(reply)
        return value

    def _ask(self, *queries: str) -> list[str]:
        """Each on a line of its own, but sent together."""
        self.link.send("".join(f"{query}\r" for query in queries))
        deadline_s = self.link.deadline()
        replies: list[str] = []
        while len(replies) < len(queries):
            if not _VERSION.search(reply := self._read(deadline_s)):  # which is owed to an earlier attempt to connect
                replies.append(reply)
        return replies

    def _read(self, deadline_s: float) -> str:
        return self.link.read_line(deadline_s, end=b"\r")


def _is_alarm(code: int) -> bool:
    return code in _GENERAL_ALARMS if code < 100 else code % 100 in _AXIS_ALARMS

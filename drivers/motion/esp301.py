"""Newport ESP301. Counts are in each stage's own unit. Only queries answer, and errors wait in a queue."""

import math
import re

from drivers.motion.controller import Controller, Counts, Standing, decimal
from drivers.pose import LINEAR_AXES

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
    _identity = ""
    _moving: tuple[str, ...] = ()

    def connect(self) -> str:
        self.link.open()
        self.halt()
        for motor, drive in self.drives.items():
            self._refuse([self._unit_problem(motor)])
            self._refuse([drive.speed_problem(self._number(f"{motor}VU?"))])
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
        elif not self._motors_on():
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
            drive.travel_problem(self._number(f"{motor}SL?"), self._number(f"{motor}SR?"))
            for motor, drive in self.drives.items()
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
        return {motor: self._number(f"{motor}TP") for motor in self.drives}

    def checked_counts(self) -> Counts:
        counts = self.counts()
        errors = self._errors()
        if complaints := [text for code, text in errors.items() if code < 100 or code % 100 != _MOTOR_OFF]:
            raise self._alarm(f"reports {'; '.join(complaints)}")
        if not self._motors_on():
            if any(self.counts().values()):
                raise self._alarm("has had a motor switched off")
            raise self._restarted()
        return counts

    def _for_all(self, command: str) -> str:
        return ";".join(f"{motor}{command}" for motor in self.drives)

    def _command(self, line: str) -> None:
        self.link.send(f"{line}\r")
        if errors := self._errors():
            raise self._alarm(f"refused {line!r} with {'; '.join(errors.values())}")

    def _await_rest(self, motors: tuple[str, ...], longest_s: float = math.inf) -> None:
        self._poll_until(lambda: all(self._number(f"{motor}MD?") for motor in motors), longest_s)

    def _motors_on(self) -> bool:
        return all(self._number(f"{motor}MO?") for motor in self.drives)

    def _errors(self) -> dict[int, str]:
        """Empty the queue."""
        errors: dict[int, str] = {}
        for _ in range(_QUEUE_LENGTH + 1):
            error = _ERROR.fullmatch(reply := self._ask("TB?"))
            if error is None:
                raise self.link.garbled(reply)
            if int(error[1]) == 0:
                break
            errors[int(error[1])] = f"error {error[1]} ({error[2][:60].lower()})"
        return errors

    def _unit_problem(self, motor: str) -> str | None:
        drive, code = self.drives[motor], int(self._number(f"{motor}SN?"))
        unit = _UNITS[code] if 0 <= code < len(_UNITS) else f"unit {code}"
        usual_unit, usual_scale = ("mm", 1e-3) if drive.axis in LINEAR_AXES else ("deg", 1.0)
        if unit == usual_unit or abs(drive.scale) != usual_scale:
            return None
        return (
            f"motor {motor} counts in {unit}, not {usual_unit}. Give {drive.axis} its `motor` or `scale` under `axes`"
        )

    def _number(self, query: str) -> float:
        reply = self._ask(query)
        try:
            value = float(reply)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.link.garbled(reply)
        return value

    def _ask(self, query: str) -> str:
        self.link.send(f"{query}\r")
        deadline_s = self.link.deadline()
        while _VERSION.search(reply := self._read(deadline_s)):  # owed to an earlier attempt to connect
            pass
        return reply

    def _read(self, deadline_s: float) -> str:
        return self.link.read_line(deadline_s, end=b"\r")


def _is_alarm(code: int) -> bool:
    return code in _GENERAL_ALARMS if code < 100 else code % 100 in _AXIS_ALARMS

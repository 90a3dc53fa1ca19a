"""GRBL's side of the conversation: acknowledgements, status reports, alarms and banners, in any order."""

import re
from dataclasses import dataclass

from drivers.core.errors import SettingRefused
from drivers.motion.link import Link

_NUMBERS = r"-?\d+(?:\.\d+)?(?:,-?\d+(?:\.\d+)?)*"
_REPORT = re.compile(rf"<([A-Za-z]+(?::\d+)?)\|([MW])Pos:({_NUMBERS})(\|.*)?>")
_OFFSET = re.compile(rf"\|WCO:({_NUMBERS})")
_OLD_REPORT = re.compile(r"<[A-Za-z]+,[MW]Pos:")
_BANNER = re.compile(r"Grbl(HAL)? \d", re.IGNORECASE)
_REPORTS_PER_OFFSET = 31

_ALARMS = {
    1: "a limit switch has tripped",
    2: "the move is beyond its soft limits",
    3: "it was reset or stopped while moving",
    6: "homing was interrupted",
    7: "the door was opened during homing",
    8: "homing could not pull off the switch",
    9: "homing did not find the switch",
    10: "the emergency stop is pressed",
    11: "it needs homing",
    12: "a limit switch is engaged",
    17: "a motor has stalled or failed",
}
_ERRORS = {
    5: "homing is switched off",
    8: "it is not idle",
    9: "it is locked by an alarm",
    15: "the move is beyond its travel",
    20: "it does not support this",
    22: "it has no feed rate",
}


@dataclass(frozen=True)
class GrblStatus:
    state: str  # such as Idle or Hold:0
    machine: tuple[float, ...]


class Banner(Exception):
    """The firmware has started afresh."""


class Complaint(Exception):
    """An alarm, or a line refused. The text follows the controller's name in a sentence."""


def numbers(text: str) -> tuple[float, ...]:
    return tuple(map(float, text.split(",")))


class Dialogue:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._work_offset: tuple[float, ...] | None = None
        self._unanswered: list[str] = []
        self._heard: list[str] = []

    def forget(self) -> None:
        self._unanswered.clear()
        self._work_offset = None

    def send(self, *lines: str) -> None:
        self._unanswered += lines
        self._heard = []
        self._link.send("".join(f"{line}\n" for line in lines))

    def await_answers(self, deadline_s: float, leaving: int = 0) -> None:
        while len(self._unanswered) > leaving:
            self._listen(deadline_s)

    def ask(self, line: str, extra_s: float = 0.0) -> list[str]:
        """The lines that come before the `ok`."""
        self.send(line)
        self.await_answers(self._link.deadline(extra_s))
        return self._heard

    def status(self) -> GrblStatus:
        for _ in range(_REPORTS_PER_OFFSET):
            self._link.send("?")
            deadline_s = self._link.deadline()
            while (report := self._listen(deadline_s)) is None:
                pass
            position = numbers(report[3])
            if report[2] == "M":
                return GrblStatus(report[1], position)
            if self._work_offset is not None:
                return GrblStatus(report[1], tuple(map(sum, zip(position, self._work_offset, strict=False))))
        raise SettingRefused(f"{self._link} does not report its machine position. Set $10=1 on it.")

    def await_banner(self, deadline_s: float) -> list[str]:
        """The lines that come before it."""
        lines: list[str] = []
        while not _BANNER.search(line := self._link.read_line(deadline_s)):
            lines.append(line)
        self.forget()
        return lines

    def get_in_step(self) -> list[str]:
        """Skip all that is owed to earlier commands, and return the build information.

        `#` spoils a line that was left half sent, and the empty line ends grblHAL's repeating of that error.
        """
        self._unanswered.clear()
        self._link.send("#\n\n$I\n")
        deadline_s = self._link.deadline()
        while not (line := self._link.read_line(deadline_s)).startswith("[VER:"):
            pass
        self._unanswered, self._heard = ["$I"], [line]
        self.await_answers(self._link.deadline())
        return self._heard

    def _listen(self, deadline_s: float) -> re.Match[str] | None:
        """Take one line. If it is a status report, return that."""
        line = self._link.read_line(deadline_s)
        if report := _REPORT.search(line):
            if offset := _OFFSET.search(report[4] or ""):
                self._work_offset = numbers(offset[1])
            return report
        if line == "ok":
            del self._unanswered[:1]
        elif line.startswith("error:") and self._unanswered:
            raise Complaint(f"refused {self._unanswered.pop(0)!r} with {_explained(line, _ERRORS)}")
        elif line.startswith("ALARM:"):
            raise Complaint(f"raised {_explained(line, _ALARMS)}")
        elif _BANNER.search(line):
            self.forget()
            raise Banner
        elif _OLD_REPORT.match(line):
            raise SettingRefused(f"{self._link} runs a GRBL older than 1.1. Update its firmware.")
        else:
            self._heard.append(line)
        return None


def _explained(line: str, meanings: dict[int, str]) -> str:
    code = line.partition(":")[2]
    return f"{line} ({meanings[int(code)]})" if code.isdecimal() and int(code) in meanings else line[:60]

"""G-code as GRBL 1.1 reads it: straight moves, dwells and coordinate systems. Arcs and probing are not modelled."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)")
_COMMENT = re.compile(r"\([^)]*\)?|;.*")
_IGNORED = re.compile(r"[\x00-\x20/]")
_GROUPS = {
    "once": (4, 10, 53, 92, 92.1),
    "motion": (0, 1, 80),
    "plane": (17, 18, 19),
    "units": (20, 21),
    "distance": (90, 91),
    "feed_mode": (93, 94),
    "system": (54, 55, 56, 57, 58, 59),
    "cutter": (40,),
    "tool_length": (49,),
}
_GROUP_OF = {code: group for group, codes in _GROUPS.items() for code in codes}
_MODAL = ("motion", "plane", "units", "distance", "feed_mode", "system")
_M_CODES = (3, 4, 5, 8, 9)

Vector = dict[str, float]


class GcodeError(Exception):
    """Its argument is the number in GRBL's `error:` reply."""


@dataclass(frozen=True)
class Modes:
    motion: float = 0
    plane: float = 17
    units: float = 21
    distance: float = 90
    feed_mode: float = 94
    system: float = 54
    feed: float = 0.0  # a minute


@dataclass(frozen=True)
class Action:
    target: Vector | None = None  # machine coordinates
    speed: float = math.inf  # along the path, a second
    dwell_s: float | None = None


def cleaned(line: str) -> str:
    return _IGNORED.sub("", _COMMENT.sub("", line)).upper()


class Interpreter:
    """A line that is refused changes nothing."""

    def __init__(self, origin: Vector) -> None:
        """`origin` is G54's, which is kept through power cuts."""
        self.origins: dict[float, Vector] = {system: dict.fromkeys(origin, 0.0) for system in _GROUPS["system"]}
        self.origins[54] = dict(origin)
        self.reset()

    def reset(self) -> None:
        self.modes = Modes()
        self.shift = dict.fromkeys(self.origins[54], 0.0)  # G92

    def work_offset(self, system: float | None = None) -> Vector:
        return {axis: value + self.shift[axis] for axis, value in self.origins[system or self.modes.system].items()}

    def run(self, line: str, position: Vector) -> Action:
        """`line` is cleaned. `position` is where the moves so far end, in machine coordinates."""
        codes, values = self._words(line)
        modes = replace(self.modes, **{group: codes[group] for group in _MODAL if group in codes})
        unit = 25.4 if modes.units == 20 else 1.0
        axes = {axis: values.pop(axis) * (unit if axis in "XYZ" else 1) for axis in position if axis in values}
        if "F" in values:
            modes = replace(modes, feed=values.pop("F") * (unit if modes.feed_mode == 94 else 1))
        elif modes.feed_mode == 93 or self.modes.feed_mode == 93:
            modes = replace(modes, feed=0.0)
        once = codes.get("once")
        needed = {4: "P", 10: "LP"}.get(int(once or 0), "")
        if not values.keys() >= set(needed):
            raise GcodeError(28)
        if values.keys() - set(needed + "NST"):
            raise GcodeError(36)
        if once in (10, 92):
            if "motion" in codes:
                raise GcodeError(24)
            self._set_origin(once, values, axes, position, modes)
            action = Action()
        else:
            action = replace(self._move(once, axes, position, modes), dwell_s=values.get("P"))
        if once == 92.1:
            self.shift = dict.fromkeys(self.shift, 0.0)
        self.modes = modes
        return action

    def _words(self, line: str) -> tuple[dict[str, float], dict[str, float]]:
        codes: dict[str, float] = {}
        values: dict[str, float] = {}
        index = 0
        while index < len(line):
            letter, number = line[index], _NUMBER.match(line, index + 1)
            if not "A" <= letter <= "Z":
                raise GcodeError(1)
            if number is None:
                raise GcodeError(2)
            value, index = float(number[0]), number.end()
            if letter == "G" and value in _GROUP_OF:
                if _GROUP_OF[value] in codes:
                    raise GcodeError(21)
                codes[_GROUP_OF[value]] = value
            elif letter in self.shift or letter in "FLNPST":
                if letter in values:
                    raise GcodeError(25)
                if value < 0 and letter in "FNPST":
                    raise GcodeError(4)
                values[letter] = value
            elif letter != "M" or value not in _M_CODES:
                raise GcodeError(20)
        return codes, values

    def _move(self, once: float | None, axes: Vector, position: Vector, modes: Modes) -> Action:
        if modes.motion == 80 and (axes or once == 53):
            raise GcodeError(30 if once == 53 else 31)
        if not axes:
            return Action()
        if once != 53:
            base = position if modes.distance == 91 else self.work_offset(modes.system)
            axes = {axis: base[axis] + value for axis, value in axes.items()}
        target = position | axes
        if modes.motion == 0:
            return Action(target)
        if modes.feed == 0:
            raise GcodeError(22)
        length = math.dist(list(target.values()), list(position.values()))
        return Action(target, max(modes.feed * (length if modes.feed_mode == 93 else 1), 1.0) / 60)

    def _set_origin(
        self, code: float, values: Mapping[str, float], axes: Vector, position: Vector, modes: Modes
    ) -> None:
        if not axes:
            raise GcodeError(26)
        if code == 92:
            origin = self.origins[modes.system]
            self.shift |= {axis: position[axis] - origin[axis] - value for axis, value in axes.items()}
            return
        if values["P"] > 6:
            raise GcodeError(29)
        if values["L"] not in (2, 20):
            raise GcodeError(20)
        if values["L"] == 20:
            axes = {axis: position[axis] - self.shift[axis] - value for axis, value in axes.items()}
        self.origins[53 + int(values["P"]) if values["P"] >= 1 else modes.system] |= axes

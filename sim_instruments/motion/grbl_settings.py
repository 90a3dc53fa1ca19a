"""What a GRBL twin keeps in its EEPROM and shows with `$$` and `$I`."""

import re
from collections.abc import Mapping

from sim_instruments.motion.gcode import GcodeError, Vector
from sim_instruments.motion.motor import Mechanics

REPORT_MASK, SOFT_LIMITS, HOMING, PULL_OFF = 10, 20, 22, 27
_STEPS, _TOP_RATE, _ACCELERATION, _TRAVEL = 100, 110, 120, 130  # each for X, and counting up for the other motors
_HOMING_CYCLE = 44
_ASSIGNMENT = re.compile(r"(\d{1,3})=([+-]?(?:\d{1,9}\.?\d*|\.\d+))")


def listed(vector: Vector) -> str:
    return ",".join(f"{round(value, 3) + 0.0:.3f}" for value in vector.values())


class Settings(dict[int, float]):
    def __init__(self, mechanics: Mapping[str, Mechanics], homing: bool, hal: bool) -> None:
        super().__init__({0: 10, 1: 255, 2: 0, 3: 0, 4: 0, 5: 0, 6: 0, REPORT_MASK: 1, 11: 0.01, 12: 0.002, 13: 0})
        self.update({SOFT_LIMITS: int(homing), 21: 1, HOMING: int(homing) * (5 if hal else 1), 23: 0})
        self.update({24: 25.0, 25: 500.0, 26: 250, PULL_OFF: 1.0, 30: 1000, 31: 0, 32: 0})
        self._index = {name: index for index, name in enumerate(mechanics)}
        self._hal = hal
        if hal:
            self[_HOMING_CYCLE] = 2 ** len(mechanics) - 1
        for index, each in enumerate(mechanics.values()):
            self[_STEPS + index] = 1 / each.step
            self[_TOP_RATE + index] = each.top_speed * 60.0
            self[_ACCELERATION + index] = float(each.acceleration)
            self[_TRAVEL + index] = float(each.switches[1] - each.switches[0])

    def top_speed(self, motor: str) -> float:
        return self[_TOP_RATE + self._index[motor]] / 60

    def acceleration(self, motor: str) -> float:
        return self[_ACCELERATION + self._index[motor]]

    def homes(self, motor: str) -> bool:
        return bool(int(self.get(_HOMING_CYCLE, -1)) >> self._index[motor] & 1)

    def allows(self, machine: Vector) -> bool:
        travels = (-self[_TRAVEL + self._index[motor]] <= value <= 0 for motor, value in machine.items())
        return not self[SOFT_LIMITS] or all(travels)

    def position_field(self, machine: Vector, work_offset: Vector) -> str:
        if int(self[REPORT_MASK]) & 1:
            return f"MPos:{listed(machine)}"
        return f"WPos:{listed({motor: value - work_offset[motor] for motor, value in machine.items()})}"

    def lines(self) -> list[str]:
        return [f"${key}={value:{'d' if isinstance(value, int) else '.3f'}}" for key, value in sorted(self.items())]

    def build_info(self) -> list[str]:
        if not self._hal:
            return ["[VER:1.1h.20190830:SIMULATED]", "[OPT:V,15,128]"]
        count, names = len(self._index), "".join(self._index)
        options = [f"[OPT:VNMSL,35,1024,{count},0]", f"[AXS:{count}:{names}]", "[FIRMWARE:grblHAL]"]
        return ["[VER:1.1f.20240402:SIMULATED]", *options]

    def store(self, command: str) -> None:
        assignment = _ASSIGNMENT.fullmatch(command)
        if assignment is None or int(assignment[1]) not in self:
            raise GcodeError(3)
        key, value = int(assignment[1]), float(assignment[2])
        if value < 0 or (value == 0 and _STEPS <= key < _TRAVEL):
            raise GcodeError(4)
        if key == SOFT_LIMITS and value and not self[HOMING]:
            raise GcodeError(10)
        self[key] = type(self[key])(value)

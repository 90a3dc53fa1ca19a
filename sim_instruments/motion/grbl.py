"""The twin of a GRBL 1.1 or grblHAL controller. Unlike the firmware, it stops between queued moves."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

from sim_instruments.core.clock import SimClock
from sim_instruments.core.faults import FaultSchedule
from sim_instruments.motion.gcode import Action, GcodeError, Interpreter, Vector, cleaned
from sim_instruments.motion.grbl_settings import HOMING, PULL_OFF, Settings, listed
from sim_instruments.motion.motor import Mechanics
from sim_instruments.motion.twin import StageTwin

_REAL_TIME = re.compile(rb"([?!~\x18\x80-\xff])")
_LINE_END = re.compile(rb"[\r\n]")
_LONGEST_LINE = 79
_DWELL_STEP_S = 0.05
_HARD_LIMIT, _SOFT_LIMIT, _RESET_IN_MOTION, _RESET_IN_HOMING, _EMERGENCY_STOP, _MOTOR_FAULT = 1, 2, 3, 6, 10, 17


class GrblTwin(StageTwin):
    """Homing puts machine zero on the upper switches. G54 is stored so that work coordinates are then true places."""

    def __init__(
        self,
        clock: SimClock,
        mechanics: Mapping[str, Mechanics],
        faults: FaultSchedule | None = None,
        late_s: float = 6.0,
        *,
        hal: bool = False,
        homing: bool = True,
    ) -> None:
        super().__init__(clock, mechanics, faults, late_s)
        self.hal = hal
        self.settings = Settings(mechanics, homing, hal)
        self.gcode = Interpreter({name: -each.switches[1] if homing else 0.0 for name, each in mechanics.items()})
        self._power_up()

    def _power_up(self) -> None:
        self._alarmed = bool(self.settings[HOMING])
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._received = b""
        self._planned: list[tuple[float, Action]] = []  # with the time at which each ends
        self._dwell_s: float | None = None
        self._held = self._homing = self._locked_up = False
        self._error = 0
        self._reported_offset: Vector | None = None
        self._reports = 0
        self.gcode.reset()
        self._say("", "GrblHAL 1.1f ['$' or '$HELP' for help]" if self.hal else "Grbl 1.1h ['$' for help]")
        if self._alarmed:
            self._say("[MSG:'$H'|'$X' to unlock]")

    def _say(self, *lines: str) -> None:
        self._send("".join(f"{line}\r\n" for line in lines))

    def _receive(self, data: bytes) -> None:
        for part in _REAL_TIME.split(data):
            if part == b"?":
                self._report()
            elif part == b"!":
                self._hold()
            elif part == b"~":
                self._resume()
            elif part == b"\x18":
                self._soft_reset()
            elif part and part[0] < 0x80:
                self._received += part
                self._run_lines()

    def _run_lines(self) -> None:
        while not (self._held or self._homing or self._locked_up or self._dwell_s is not None):
            line, *rest = _LINE_END.split(self._received, maxsplit=1)
            if not rest:
                return
            self._received = rest[0]
            try:
                self._run_line(cleaned(line.decode("ascii")))
            except GcodeError as error:
                self._say(f"error:{error.args[0]}")
            else:
                if not (self._homing or self._locked_up or self._dwell_s is not None):
                    self._say("ok")

    def _run_line(self, line: str) -> None:
        if len(line) > _LONGEST_LINE:
            raise GcodeError(11)
        if not line or line.startswith("$"):
            self._error = 0
            if line:
                self._run_system_command(line[1:])
            return
        if self._alarmed or self._error:
            raise GcodeError(9 if self._alarmed else self._error)
        try:
            action = self.gcode.run(line, {name: motor.end_place - motor.zero for name, motor in self.motors.items()})
        except GcodeError as error:
            self._error = error.args[0] if self.hal else 0  # grblHAL repeats it until an empty line or a `$` command
            raise
        if action.target is not None:
            if not self.settings.allows(action.target):
                self._alarm(_SOFT_LIMIT)
                return
            self._plan(action)
            self._count_move()
        if action.dwell_s is not None:
            self._dwell_s = math.ceil(round(action.dwell_s / _DWELL_STEP_S, 6)) * _DWELL_STEP_S
            self._time_dwell()

    def _run_system_command(self, command: str) -> None:
        if command == "":
            self._say("[HLP:$$ $# $G $I $N $x=val $Nx=line $J=line $SLP $C $X $H ~ ! ? ctrl-x]")
        elif command == "G":
            modes = self.gcode.modes
            codes = (modes.motion, modes.system, modes.plane, modes.units, modes.distance, modes.feed_mode)
            self._say(f"[GC:{' '.join(f'G{code:g}' for code in codes)} M5 M9 T0 F{modes.feed:g} S0]")
        elif self._moving():
            raise GcodeError(8)
        elif command == "$":
            self._say(*self.settings.lines())
        elif command == "#":
            self._say(*(f"[G{system:g}:{listed(origin)}]" for system, origin in self.gcode.origins.items()))
            self._say(f"[G92:{listed(self.gcode.shift)}]", "[TLO:0.000]")
        elif command == "I":
            self._say(*self.settings.build_info())
        elif command == "X":
            if self._alarmed:
                self._say("[MSG:Caution: Unlocked]")
            self._alarmed = False
        elif command == "H":
            self._home()
        else:
            self.settings.store(command)

    def _plan(self, action: Action) -> None:
        assert action.target is not None
        start_s = self._end_s()
        places = {name: motor.place_of(action.target[name]) for name, motor in self.motors.items()}
        distances = {name: abs(place - self.motors[name].end_place) for name, place in places.items()}
        length = math.hypot(*distances.values())
        shares = {name: distance / length for name, distance in distances.items() if distance > 1e-9}
        if not shares:
            return
        speed = min(action.speed, *(self.settings.top_speed(name) / share for name, share in shares.items()))
        acceleration = min(self.settings.acceleration(name) / share for name, share in shares.items())
        for name, share in shares.items():
            self.motors[name].go(start_s, places[name], speed * share, acceleration * share)
        self._planned = [*(each for each in self._planned if each[0] > self.now_s), (self._end_s(), action)]
        hits_s = [hit_s for name in shares if (hit_s := self.motors[name].switch_time_s(start_s)) is not None]
        if hits_s and "switch" not in self._events:
            self._at(min(hits_s), "switch", lambda: self._alarm(_HARD_LIMIT))

    def _time_dwell(self) -> None:
        if self._dwell_s is not None:
            self._at(self._end_s() + self._dwell_s, "done", self._acknowledge, awaited=True)

    def _acknowledge(self) -> None:
        self._dwell_s, self._homing = None, False
        self._say("ok")
        self._run_lines()

    def _home(self) -> None:
        if not self.settings[HOMING]:
            raise GcodeError(5)
        for name in filter(self.settings.homes, self.motors):
            motor = self.motors[name]
            switch = motor.mechanics.switches[1]
            for place in (switch, switch - self.settings[PULL_OFF]):
                motor.go(self.now_s, place, self.settings.top_speed(name), self.settings.acceleration(name))
        self._homing = True
        self._at(self._end_s(), "done", self._finish_homing, awaited=True)

    def _finish_homing(self) -> None:
        for name in filter(self.settings.homes, self.motors):
            self.motors[name].zero = self.motors[name].mechanics.switches[1]
        self._alarmed = False
        self._acknowledge()

    def _hold(self) -> None:
        if self._alarmed or self._homing or self._held:
            return
        self._held = True
        self._planned = [each for each in self._planned if each[0] > self.now_s]
        self._cancel("done", "switch", "breakdown")
        for motor in self.motors.values():
            motor.brake(self.now_s)

    def _resume(self) -> None:
        if not self._held or self._moving():
            return
        unfinished, self._planned, self._held = self._planned, [], False
        for _, action in unfinished:
            self._plan(replace(action, dwell_s=None))
        self._time_dwell()
        self._run_lines()

    def _soft_reset(self) -> None:
        if self._homing or self._moving():
            self._alarm(_RESET_IN_HOMING if self._homing else _RESET_IN_MOTION)
        self._cancel("done", "switch", "breakdown")
        self._start_afresh()

    def _alarm(self, code: int) -> None:
        self._stop_dead(slips=True)
        self._cancel("done", "switch", "breakdown")
        self._alarmed, self._homing, self._held = True, False, False
        self._say(f"ALARM:{code}")
        if code not in (_RESET_IN_MOTION, _RESET_IN_HOMING):
            self._locked_up = True
            self._say("[MSG:Reset to continue]")

    def _break_down(self, kind: str) -> None:
        if kind == "limit_switch":
            self._alarm(_HARD_LIMIT)
        elif self.hal:
            self._alarm(_EMERGENCY_STOP if kind == "alarm" else _MOTOR_FAULT)
        elif kind == "alarm":  # plain GRBL has its stop button on the reset pin
            self._soft_reset()
        else:
            self._stop_dead(slips=False)
            self._planned = []
            self._time_dwell()

    def _report(self) -> None:
        if not self.hal and (self._homing or self._locked_up):
            return
        machine = {name: motor.count(self.now_s) for name, motor in self.motors.items()}
        offset = self.gcode.work_offset()
        speed = math.hypot(*(motor.velocity(self.now_s) for motor in self.motors.values()))
        fields = [self._state(), self.settings.position_field(machine, offset), f"FS:{speed * 60:.0f},0"]
        if self._reports % 30 == 0 or offset != self._reported_offset:
            fields.append(f"WCO:{listed(offset)}")
        self._reports, self._reported_offset = self._reports + 1, offset
        self._say(f"<{'|'.join(fields)}>")
        if self._moving():
            self._hurry(self._end_s())

    def _state(self) -> str:
        if self._homing:
            return "Home"
        if self._alarmed:
            return "Alarm"
        if self._held:
            return f"Hold:{self._moving():d}"
        return "Run" if self._moving() else "Idle"

"""The made-up controller of docs/extending.md, and that page's plug-in as a file."""

from sim_instruments.motion.motor import Mechanics
from sim_instruments.motion.twin import StageTwin
from tests.support.plugins import write_example


def write_plugin(folder):
    return write_example(folder, "acme.py")


class AcmeTwin(StageTwin):
    def __init__(self, clock, names, faults=None, late_s=6.0):
        mechanics = Mechanics(switches=(-500, 500), start=-2, step=1e-3, top_speed=40, acceleration=100)
        super().__init__(clock, dict.fromkeys(names, mechanics), faults, late_s)
        self._power_up()

    def _power_up(self):
        self._received = b""
        self._states = dict.fromkeys(self.motors, "UNHOMED")

    def _receive(self, data):
        *lines, self._received = (self._received + data).split(b"\r\n")
        for line in lines:
            try:
                self._send(f"{self._answer(*line.decode().split())}\r\n")
            except (KeyError, TypeError, ValueError):
                self._send("ERR\r\n")

    def _answer(self, command, name=None, count=None, speed=None):
        if command == "ID?":
            return "Acme 2000 SIMULATED"
        motor = self.motors[name]
        if command == "POS?":
            return motor.count(self.now_s)
        if command == "STATE?":
            self._hurry(motor.end_s)
            return "MOVING" if motor.end_s > self.now_s else self._states[name]
        if command == "STOP":
            self._cancel(name)
            motor.brake(self.now_s)
        elif command == "HOME":
            self._states[name] = "UNHOMED"
            motor.go(self.now_s, 0.0, 40, 100)
            self._at(max(motor.end_s, self.now_s), name, lambda: self._finish_homing(name))
        elif command == "GOTO" and self._states[name] == "READY":
            motor.go(self.now_s, motor.place_of(float(count)), float(speed), 100)
            self._count_move()
        else:
            return "ERR"
        return "OK"

    def _finish_homing(self, name):
        self.motors[name].zero, self._states[name] = 0.0, "READY"

    def _break_down(self, kind):
        self._stop_dead(slips=True)
        self._states = dict.fromkeys(self.motors, "FAULT")

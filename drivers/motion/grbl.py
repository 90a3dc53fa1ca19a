"""GRBL 1.1 and grblHAL. Counts are G54 work coordinates; moves are sent in machine coordinates."""

import contextlib
import math
import re
from collections.abc import Iterator, Sequence

from drivers.core.errors import InstrumentError, PassingFault, SettingRefused, StoppingFault
from drivers.motion.controller import Controller, Counts, StallWatch, Standing, decimal
from drivers.motion.drive import Drive
from drivers.motion.grbl_dialogue import Banner, Complaint, Dialogue, GrblStatus, numbers
from drivers.motion.link import Link, Silence
from drivers.motion.pose import LINEAR_AXES

_BOOT_S = 3.0  # opening the port restarts an Arduino
_DWELL_STEP_S = 0.05  # the firmware rounds a dwell up to this
_BRAKING_POLL_S = 0.02
_LONGEST_BRAKING_S = 30.0
_SETTING = re.compile(r"\$(\d+)=(-?\d+\.?\d*)")
_ORIGIN = re.compile(r"\[G54:(-?[\d.]+(?:,-?[\d.]+)*)")
_INCHES, _SOFT_LIMITS, _HOMING, _HOMES_DOWNWARDS, _SEEK_RATE, _PULL_OFF = 13, 20, 22, 23, 25, 27
_HOMING_CYCLES = range(44, 50)
_TOP_RATE, _TRAVEL = 110, 130  # each for X, and counting up for the other motors


class Grbl(Controller):
    baud = 115200
    motors = tuple("XYZABC")
    motors_by_axis = True
    moves = "on a line"
    homes_at_upper_end = True

    def __init__(self, link: Link, drives: Sequence[Drive]) -> None:
        super().__init__(link, drives)
        self._dialogue = Dialogue(link)
        self._build_info: list[str] = []
        self._settings: dict[int, float] = {}
        self._index: dict[str, int] = {}  # of each motor in the controller's lists
        self._origin: Counts = {}
        self._last: Counts = {}
        self._feed = ""
        self._dwell_s = 0.0
        self._moving = self._homing = False

    def connect(self) -> str:
        self.link.open()
        self.halt()
        with self._translating():
            lines = self._dialogue.ask("$$", extra_s=1.0)
            self._settings = {int(match[1]): float(match[2]) for match in map(_SETTING.match, lines) if match}
            self._find_motors()
            self._read_origin()
        if self._settings.get(_INCHES):
            self._refuse(["it reports in inches. Set $13=0 on it"])
        self._refuse(drive.speed_problem(self._setting(_TOP_RATE, motor) / 60) for motor, drive in self.drives.items())
        firmware = "grblHAL" if self._info("FIRMWARE") == "grblHAL" else "Grbl"
        return f"{firmware} {self._info('VER').replace(':', ' ').strip()}"

    def halt(self) -> None:
        """Hold, wait until at rest, and only then reset, which drops the queue but keeps the position."""
        self._dialogue.forget()
        with self._translating():
            status = None if self._homing else self._come_to_rest()
            if status is not None and not any(status.machine):  # as after power-up
                self._demote(Standing.LOST)
            elif status is not None and status.state.startswith("Alarm") and self.standing is Standing.KEPT:
                self._demote(Standing.ALARMED)
            if status is not None and status.state == "Idle" and not self._moving:
                with contextlib.suppress(Silence):  # it may be in a long dwell
                    self._build_info = self._dialogue.get_in_step()
                    return
            self._reset(blindly=status is None)

    def home(self) -> None:
        if not int(self._settings.get(_HOMING, 1)) & 1:
            self._refuse(["its homing is switched off. Set $22=1 on it, or `homing: false` in the campaign"])
        travel = sum(value for key, value in self._settings.items() if _TRAVEL <= key < _TRAVEL + 8)
        seek_s = 2 * travel * 60 / (self._settings.get(_SEEK_RATE) or 500)
        self._homing = True
        with self._translating():
            self._dialogue.ask("$H", extra_s=seek_s + 120)
            self._homing = False
            self._dialogue.get_in_step()  # a status report may have been put off until now
            status = self._dialogue.status()
        self._refuse(self._unhomed_problem(motor, status) for motor in self.drives)
        self._refuse(self._travel_problem(motor, count) for motor, count in self._counts(status).items())

    def zero(self) -> None:
        with self._translating():
            self._dialogue.ask("$X")
            self._dialogue.ask("G92.1")
            self._dialogue.ask("G10 L20 P1 " + " ".join(f"{motor}0" for motor in self.drives))
            self._read_origin()

    def prepare(self) -> None:
        with self._translating():
            if self._dialogue.status().state.startswith("Alarm"):
                raise StoppingFault(
                    f"{self.link} is locked by an alarm. Look at the stage, then let it home, or put it back on its "
                    "zero and run `chansounder home --here`."
                )
            self._dialogue.ask("G21 G90 G94")
        self._feed = ""

    def start(self, targets: Counts, settle_s: float) -> float:
        words = [f"{motor}{decimal(count + self._origin[motor])}" for motor, count in targets.items()]
        distances = {motor: max(abs(count - self._last[motor]), 1e-6) for motor, count in targets.items()}
        slowest_s = max(distance / self.drives[motor].count_speed for motor, distance in distances.items())
        feed = f"F{decimal(60 * math.hypot(*distances.values()) / slowest_s)}"
        if feed != self._feed:
            words.append(feed)
        self._feed, self._moving = feed, True
        self._dwell_s = math.floor(settle_s / _DWELL_STEP_S + 1e-9) * _DWELL_STEP_S
        with self._translating():
            # A move's `ok` means queued. The dwell's comes when the move is over and the mast has settled.
            self._dialogue.send(f"G53 G1 {' '.join(words)}", f"G4 P{decimal(self._dwell_s)}")
            self._dialogue.await_answers(self.link.deadline(), leaving=1)
        return self._dwell_s

    def finish(self) -> None:
        watch, deadline_s = StallWatch(self.link), self.link.deadline(self._dwell_s)
        idle = False
        with self._translating():
            while True:
                try:
                    self._dialogue.await_answers(deadline_s)
                    break
                except Silence:
                    if idle:
                        raise
                status = self._dialogue.status()
                self._check_state(status, "Idle", "Run")
                idle, deadline_s = status.state == "Idle", self.link.deadline(self._dwell_s)
                if not idle and watch.due() and watch.stalled(self._counts(status)):
                    raise self._stalled()
        self._moving = False

    def counts(self) -> Counts:
        with self._translating():
            return self._counts(self._dialogue.status())

    def checked_counts(self) -> Counts:
        with self._translating():
            status = self._dialogue.status()
            if status.state == "Run":  # the state can trail the last step
                self.link.clock.sleep(_BRAKING_POLL_S)
                status = self._dialogue.status()
        self._check_state(status, "Idle")
        self._last = self._counts(status)
        return self._last

    @contextlib.contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except Banner:
            self._moving = self._homing = False
            raise self._explain_banner() from None
        except Complaint as complaint:
            raise self._alarm(str(complaint)) from None

    def _explain_banner(self) -> InstrumentError:
        """A loss of power clears the position. The reset pin, which is where a stop button goes, does not."""
        with contextlib.suppress(Banner, Complaint, PassingFault):
            if any(self._dialogue.status().machine):
                return self._alarm("was reset, as by its stop button")
        return self._restarted()

    def _come_to_rest(self) -> GrblStatus | None:
        """None if only a reset will do: GRBL does not answer while it homes, or after a limit alarm."""
        holding = self._moving
        if holding:
            self.link.send("!")
        deadline_s = self.link.deadline(_LONGEST_BRAKING_S)
        while self.link.clock.now() < deadline_s:
            try:
                status = self._dialogue.status()
            except Banner:
                continue
            except Complaint:
                self._demote(Standing.ALARMED)
                return None
            except Silence:
                self.link.send("!")
                return None
            if status.state == "Home":
                self._demote(Standing.LOST)
                return None
            if status.state not in ("Run", "Jog", "Hold:1", "Door:2", "Door:3"):
                return status
            if holding:
                self.link.clock.sleep(_BRAKING_POLL_S)
            else:
                self.link.send("!")
                holding = True
        return None

    def _reset(self, blindly: bool) -> None:
        self.link.send("\x18")
        before = self._dialogue.await_banner(self.link.deadline(_BOOT_S))
        self._moving = self._homing = False
        with contextlib.suppress(Complaint):  # grblHAL says again why it is locked
            self._dialogue.status()
        self._build_info = self._dialogue.get_in_step()
        status = self._dialogue.status()
        if not any(status.machine) or any(line in ("ALARM:3", "ALARM:6") for line in before):
            self._demote(Standing.LOST)
        elif status.state.startswith("Alarm"):
            self._demote(Standing.ALARMED if blindly and self.standing is Standing.KEPT else Standing.LOST)

    def _check_state(self, status: GrblStatus, *expected: str) -> None:
        if status.state in expected:
            return
        if status.state.startswith("Alarm") and not any(status.machine):
            raise self._restarted()
        raise self._alarm(f"is in the state {status.state}, which was not asked for")

    def _info(self, key: str) -> str:
        return next((line[len(key) + 2 : -1] for line in self._build_info if line.startswith(f"[{key}:")), "")

    def _find_motors(self) -> None:
        count = len(self._dialogue.status().machine)
        names = (self._info("AXS").partition(":")[2] or "XYZABC")[:count]
        for motor, drive in self.drives.items():
            if motor not in names:
                raise SettingRefused(
                    f"{self.link} has the motors {', '.join(names)}, but {drive.axis} is on {motor}. "
                    f"Name its motor, like axes: {{{drive.axis}: {{motor: {names[-1]}}}}}."
                )
        self._index = {motor: names.index(motor) for motor in self.drives}

    def _read_origin(self) -> None:
        found = [numbers(match[1]) for match in map(_ORIGIN.match, self._dialogue.ask("$#")) if match]
        self._origin = self._by_motor(found[0]) if found else dict.fromkeys(self.drives, 0.0)

    def _by_motor(self, values: tuple[float, ...]) -> Counts:
        if len(values) <= max(self._index.values()):
            raise PassingFault(f"{self.link} listed {len(values)} motors, which is too few. Check its cable.")
        return {motor: values[index] for motor, index in self._index.items()}

    def _counts(self, status: GrblStatus) -> Counts:
        return {motor: value - self._origin[motor] for motor, value in self._by_motor(status.machine).items()}

    def _setting(self, first_key: int, motor: str) -> float:
        return self._settings.get(first_key + self._index[motor]) or math.inf

    def _unhomed_problem(self, motor: str, status: GrblStatus) -> str | None:
        """grblHAL lists the motors that it homes. On GRBL, one that was left out still reads zero, unlike the rest."""
        index = self._index[motor]
        if masks := [int(self._settings[key]) for key in _HOMING_CYCLES if key in self._settings]:
            homed = any(mask >> index & 1 for mask in masks)
        else:
            homed = bool(status.machine[index]) or not any(status.machine)
        return None if homed else f"its homing cycle leaves out motor {motor}. Add it, or set `homing: false`"

    def _travel_problem(self, motor: str, home: float) -> str | None:
        """A slide ends at its home switch. The other end is known only if the soft limits are in use."""
        drive, soft_limits = self.drives[motor], self._settings.get(_SOFT_LIMITS)
        travel = self._setting(_TRAVEL, motor) if soft_limits else math.inf
        if _HOMES_DOWNWARDS not in self._settings or (drive.axis not in LINEAR_AXES and travel == math.inf):
            return None
        inwards = 1 if int(self._settings[_HOMES_DOWNWARDS]) >> self._index[motor] & 1 else -1
        switch = home - inwards * self._settings.get(_PULL_OFF, 0.0)
        return drive.travel_problem(home, switch + inwards * travel)

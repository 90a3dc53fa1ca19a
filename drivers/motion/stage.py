"""The five-axis positioner, on one controller or several."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from drivers.core.clock import Clock
from drivers.core.errors import InstrumentError, PassingFault, SettingRefused, StoppingFault
from drivers.motion.controller import Controller, Standing
from drivers.motion.drive import legs_to
from drivers.motion.pose import AXES, Axis, Pose

Coordinates = dict[Axis, float]

_STOP_ATTEMPTS = 3


@dataclass(frozen=True)
class Unit:
    controller: Controller
    homing: bool


class Stage:
    """A `drivers.motion.pose.Positioner`. After a stopping fault, nothing moves until `establish` is called."""

    def __init__(self, units: Mapping[str, Unit], settle_s: float, clock: Clock) -> None:
        self._units = units
        self._controllers = [unit.controller for unit in units.values()]
        self._drives = {drive.axis: drive for each in self._controllers for drive in each.drives.values()}
        self._settle_s = settle_s
        self._clock = clock
        self._reached: list[Controller] = []  # those that have ever been connected
        self._ready = False
        self._stopped_by: StoppingFault | None = None
        self._goal: Coordinates = {}  # where the legs started so far end
        self._approached: set[Axis] = set()  # axes that a whole move has brought to their goal
        self._legs: list[Coordinates] = []  # not yet started
        self._under_way: list[Controller] = []
        self._unsettled_s = 0.0

    def connect(self) -> dict[str, str]:
        self._ready = False
        identities = {}
        for name, unit in self._units.items():
            identities[name] = unit.controller.connect()
            if unit.controller not in self._reached:
                self._reached.append(unit.controller)
        return identities

    def establish(self) -> None:
        self._take_charge([unit.controller for unit in self._units.values() if unit.homing])

    def zero(self) -> None:
        """Make the present place the zero of each controller that a run would not home."""
        for unit in self._units.values():
            if not unit.homing:
                unit.controller.zero()
                unit.controller.prepare()

    def unreferenced(self) -> list[str]:
        """The controllers that have lost their position, and that a run would home."""
        return [
            name for name, unit in self._units.items() if unit.homing and unit.controller.standing is not Standing.KEPT
        ]

    def cautions(self) -> list[str]:
        """What the operator should know between `connect` and `establish`, about controllers that will not be homed."""
        return [
            f"{unit.controller.link} is not homed (`homing: false`), and may have restarted or been stopped hard. "
            "If it has restarted, its zero is wherever it stood then, shifted by any work offset that it stores: put "
            "the stage back on its zero, and run `chansounder home --here`."
            for unit in self._units.values()
            if not unit.homing and unit.controller.standing is not Standing.KEPT
        ]

    def establish_if_needed(self) -> None:
        self._take_charge([self._units[name].controller for name in self.unreferenced()])

    def recover(self) -> None:
        self._refuse_after_stop()
        with self._minding_faults():
            self.connect()
            for unit in self._units.values():
                link, standing = unit.controller.link, unit.controller.standing
                if standing is Standing.ALARMED:
                    raise StoppingFault(f"{link} has an alarm. Look at the stage before it moves again.")
                if standing is Standing.LOST and not unit.homing:
                    raise StoppingFault(
                        f"{link} may have lost its position, and the campaign has `homing: false`. Put the stage "
                        "back on its zero, and run `chansounder home --here`."
                    )
        self.establish_if_needed()

    def start_move(self, pose: Pose) -> None:
        """Raises if the stage has not stayed where `wait` left it, so that the sweep taken there is not stored."""
        for axis, value, usual in zip(AXES, pose, Pose(), strict=True):
            if axis not in self._drives and not abs(value - usual) < 1e-9:
                raise SettingRefused(f"The positioner has no axis {axis}. Give its limits in the campaign.")
        self.start_axes({axis: float(pose[AXES.index(axis)]) for axis in self._drives})

    def start_axes(self, target: Coordinates) -> None:
        """The same for some of the axes. The others stay where they are."""
        for axis, value in target.items():
            if problem := self._drives[axis].limit_problem(value):
                raise SettingRefused(problem)
        self._check_ready()
        with self._minding_faults():
            self._finish_legs()
            self._read_back()
            start = {axis: self._goal[axis] for axis in self._approached}
            self._legs = legs_to(list(self._drives.values()), start, target)
            self._approached |= target.keys()
            self._start_leg()

    def wait(self) -> Pose:
        self._check_ready()
        with self._minding_faults():
            self._finish_legs()
            if self._unsettled_s > 0:
                self._clock.sleep(self._unsettled_s)
                self._unsettled_s = 0.0
            return _pose(self._read_back())

    def position(self) -> Pose:
        """What the controllers say, homed or not."""
        return _pose(self._coordinates(checked=False))

    def stop(self) -> None:
        self._ready = False
        failures: dict[Controller, InstrumentError] = {}
        waiting = sorted(self._reached, key=lambda controller: controller not in self._under_way)
        for attempt in range(_STOP_ATTEMPTS):
            failures = {}
            for controller in waiting:
                try:
                    if attempt == 0:
                        controller.halt()
                    else:
                        controller.connect()
                except InstrumentError as error:
                    failures[controller] = error
            waiting = list(failures)
        if failures:
            raise PassingFault(f"The stage may still be moving. {' '.join(map(str, failures.values()))}")

    def close(self) -> None:
        self._ready = False
        for controller in self._controllers:
            controller.close()

    def _take_charge(self, to_home: list[Controller]) -> None:
        self._stopped_by = None
        with self._minding_faults():
            for controller in to_home:
                controller.standing = Standing.LOST
            for controller in self._controllers:
                if controller in to_home:
                    controller.home()
                controller.prepare()
                controller.standing = Standing.KEPT
            self._goal = self._coordinates(checked=True)
        self._approached, self._legs, self._under_way = set(), [], []
        self._unsettled_s = self._settle_s
        self._ready = True

    @contextlib.contextmanager
    def _minding_faults(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self._ready = False
            if isinstance(error, StoppingFault):
                self._stopped_by = error
            raise

    def _refuse_after_stop(self) -> None:
        if self._stopped_by is not None:
            raise StoppingFault(str(self._stopped_by))

    def _check_ready(self) -> None:
        self._refuse_after_stop()
        if not self._ready:
            raise PassingFault("The stage's position has not been established since it was connected or stopped.")

    def _start_leg(self) -> None:
        if not self._legs:
            return
        leg = self._legs.pop(0)
        self._goal |= leg
        settle_s = 0.0 if self._legs else self._settle_s
        self._unsettled_s = 0.0
        for controller in self._controllers:
            drives = controller.drives.items()
            if targets := {motor: drive.to_count(leg[drive.axis]) for motor, drive in drives if drive.axis in leg}:
                self._under_way.append(controller)
                self._unsettled_s = max(self._unsettled_s, settle_s - controller.start(targets, settle_s) - 1e-9)

    def _finish_legs(self) -> None:
        while self._under_way:
            self._under_way[0].finish()
            del self._under_way[0]
            if self._legs and not self._under_way:
                self._read_back()
                self._start_leg()

    def _coordinates(self, checked: bool) -> Coordinates:
        coordinates: Coordinates = {}
        for controller in self._controllers:
            counts = controller.checked_counts() if checked else controller.counts()
            coordinates |= {drive.axis: drive.from_count(counts[motor]) for motor, drive in controller.drives.items()}
        return coordinates

    def _read_back(self) -> Coordinates:
        coordinates = self._coordinates(checked=True)
        for controller in self._controllers:
            for drive in controller.drives.values():
                found, goal = coordinates[drive.axis], self._goal[drive.axis]
                if not abs(found - goal) <= drive.tolerance:
                    raise StoppingFault(
                        f"{controller.link} has {drive.axis} at {drive.show(found)} instead of {drive.show(goal)}. "
                        "Look for a stall, an obstacle or a limit switch. If its steps are this coarse, raise the "
                        "axis's `tolerance`."
                    )
        return coordinates


def _pose(coordinates: Coordinates) -> Pose:
    return Pose(*(coordinates.get(axis, usual) for axis, usual in zip(AXES, Pose(), strict=True)))

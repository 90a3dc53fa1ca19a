"""From the campaign's section to a positioner, and what can be found wrong before one is connected."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from acquisition.campaign.instruments.positioner import ControllerSection, PositionerSection
from acquisition.common.notices import PlanCode
from acquisition.keys.section import Key, Problem, suggest
from acquisition.positioner.timing import first_move_time_s, move_times_s
from drivers.core.access import Access
from drivers.core.errors import SettingRefused
from drivers.motion.controller import Controller
from drivers.motion.drive import Drive
from drivers.motion.grbl import Grbl
from drivers.motion.link import Link
from drivers.motion.plugin import REQUIRED_METHODS, PluginController
from drivers.motion.pose import AXES, LINEAR_AXES
from drivers.motion.registry import STAGES, traits_of
from drivers.motion.stage import Stage, Unit

__all__ = ["approach_problems", "build", "first_move_time_s", "move_times_s", "problems", "stand_in_drives"]

_KEY: Key = ("instruments", "positioner")


def build(section: PositionerSection, access: Access) -> Stage:
    """Opens nothing yet."""
    drives = section.drives_by_name()
    units = {
        name: Unit(_controller(name, controller, drives[name], access), bool(controller.homing))
        for name, controller in section.controllers_by_name().items()
    }
    return Stage(units, section.settle_s, access.clock)


def problems(section: PositionerSection) -> list[Problem]:
    found = []
    for index, (name, controller) in enumerate(section.controllers_by_name().items()):
        if message := _model_problem(controller.model):
            key = (*_KEY, "controllers", index) if section.controllers else _KEY
            found.append(Problem((*key, "model"), message))
        for drive in section.drives_by_name()[name]:
            messages = traits_of(controller.model).problems(drive, bool(controller.homing))
            found += [Problem((*_KEY, "axes", drive.axis), message) for message in messages]
    return found


def approach_problems(section: PositionerSection, poses: np.ndarray) -> list[Problem]:
    """A warning for each axis whose limits leave no room to overshoot some of the poses (pose, 5)."""
    found = []
    for drive in section.drives():
        values = np.asarray(poses)[:, AXES.index(drive.axis)]
        nearest = values.min() if drive.approach > 0 else values.max()
        if drive.approach and not drive.allows(nearest - drive.approach):
            message = (
                f"the limits leave no room to overshoot {drive.axis} = {drive.show(nearest)} by "
                f"{drive.show(abs(drive.approach))}, so backlash may show there. Widen the limits or move the scan"
            )
            found.append(Problem((*_KEY, "axes", drive.axis, "approach"), message, PlanCode.NO_OVERSHOOT))
    return found


def stand_in_drives(drives: Sequence[Drive]) -> list[Drive]:
    """A plug-in's axes, rewired for the grblHAL twin that plays its controller in a simulation."""
    return [
        replace(drive, motor=motor, scale=math.copysign(1e-3 if drive.axis in LINEAR_AXES else 1.0, drive.scale))
        for drive, motor in zip(drives, Grbl.motors, strict=False)
    ]


def _controller(name: str, section: ControllerSection, drives: list[Drive], access: Access) -> Controller:
    def link(driver: type) -> Link:
        assert section.timeout_s is not None
        baud, rtscts = getattr(driver, "baud", Controller.baud), getattr(driver, "rtscts", False)
        return Link(name, section.port, access, section.baud or baud, section.timeout_s, rtscts)

    if driver := STAGES.built_in(section.model):
        return driver(link(driver), drives)
    plugin = STAGES.plugin(section.model)
    if plugin is None:
        raise SettingRefused(f"The {name}: {_unknown_model(section.model)}.")
    if access.addresses is not None:  # a plug-in could open its address by other means, so it is not even made
        return Grbl(link(Grbl), stand_in_drives(drives))
    return PluginController(link(plugin), drives, plugin)


def _model_problem(model: str) -> str | None:
    plugin = STAGES.plugin(model)
    if STAGES.built_in(model):
        return f"{model!r} names a built-in driver, so give the plug-in another `model`" if plugin else None
    if plugin is None:
        return _unknown_model(model)
    missing = [method for method in REQUIRED_METHODS if not callable(getattr(plugin, method, None))]
    return f"the plug-in's class {plugin.__name__} needs the method(s) {', '.join(missing)}" if missing else None


def _unknown_model(model: str) -> str:
    advice = suggest(model, STAGES.built_in_names).rstrip(".")
    return f"no driver is called {model!r}. {advice} For your own, add --plugin FILE.py"

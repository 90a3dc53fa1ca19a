"""Give each of a campaign's stage controllers a twin that fits its limits, and mount the antenna on them."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from acquisition.campaign.instruments.positioner import ControllerSection
from acquisition.campaign.schema import Campaign
from acquisition.positioner.build import stand_in_drives
from drivers.motion.drive import Drive
from drivers.motion.pose import LINEAR_AXES, Axis
from drivers.motion.registry import STAGES, traits_of
from sim_instruments.core.clock import SimClock
from sim_instruments.core.faults import FaultSchedule
from sim_instruments.core.session import Endpoint
from sim_instruments.motion.esp301 import Esp301Twin
from sim_instruments.motion.grbl import GrblTwin
from sim_instruments.motion.motor import Mechanics
from sim_instruments.motion.twin import PASSING_FAULTS, STOPPING_FAULTS, StageTwin
from sim_instruments.motion.vxm import VxmTwin
from sim_instruments.world.link import World

# In counts: one step, and the room between the limits and the switches.
_GRBL_SIZES = (1 / 800, 3)
_SIZES = {"esp301": (1e-4, 3), "vxm": (1, 400)}
_SPARE_GRBL_MOTOR = Mechanics(switches=(-10, 1), start=0, step=_GRBL_SIZES[0], top_speed=50, acceleration=100)
_LATE_BY = 3  # timeouts


def endpoints(campaign: Campaign, world: World, faults: Mapping[str, FaultSchedule]) -> list[Endpoint]:
    section = campaign.instruments.positioner
    if section is None:
        return []
    backlash = campaign.simulation.backlash.given() if campaign.simulation.backlash else {}
    found = []
    for name, controller in section.controllers_by_name().items():
        drives = section.drives_by_name()[name]
        if controller.model not in STAGES.built_in_names:
            drives = stand_in_drives(drives)
        twin = _twin(controller, drives, backlash, world.clock, faults[name])
        for drive in drives:
            world.mount(drive.axis, partial(_coordinate_at, twin, drive))
        found.append(Endpoint(name, "serial", controller.port, twin))
    return found


def fault_kinds(campaign: Campaign) -> dict[str, tuple[str, ...]]:
    section = campaign.instruments.positioner
    return dict.fromkeys(section.addresses() if section else (), PASSING_FAULTS + STOPPING_FAULTS)


def _coordinate_at(twin: StageTwin, drive: Drive, time_s: np.ndarray) -> np.ndarray:
    return drive.offset + drive.scale * twin.carriage_at(drive.motor, time_s)


def _twin(
    controller: ControllerSection,
    drives: list[Drive],
    backlash: Mapping[Axis, float],
    clock: SimClock,
    faults: FaultSchedule,
) -> StageTwin:
    mechanics = {drive.motor: _mechanics(controller, drive, backlash.get(drive.axis, 0.0)) for drive in drives}
    late_s = _LATE_BY * (controller.timeout_s or 0.0)
    if controller.model == "vxm":
        return VxmTwin(clock, mechanics, faults, late_s)
    if controller.model == "esp301":
        rotary = [drive.motor for drive in drives if drive.axis not in LINEAR_AXES]
        return Esp301Twin(clock, mechanics, faults, late_s, rotary=rotary)
    names = traits_of("grblhal").motors
    count = max(3, *(names.index(motor) + 1 for motor in mechanics))
    mechanics = dict.fromkeys(names[:count], _SPARE_GRBL_MOTOR) | mechanics
    hal = controller.model != "grbl" or count > 3
    return GrblTwin(clock, mechanics, faults, late_s, hal=hal, homing=bool(controller.homing))


def _mechanics(controller: ControllerSection, drive: Drive, backlash: float) -> Mechanics:
    """A stage that homes starts a little way from its home, so that homing is both needed and quick."""
    step, margin = _SIZES.get(controller.model, _GRBL_SIZES)
    low, high = drive.count_limits
    switches = (math.floor(min(low, 0)) - margin, math.ceil(max(high, 0)) + margin)
    home = 0 if controller.model in _SIZES else switches[1]
    start = home - margin / 2 if controller.homing else 0.0
    return Mechanics(
        switches, start, step, 2 * drive.count_speed, drive.count_acceleration, backlash / abs(drive.scale)
    )

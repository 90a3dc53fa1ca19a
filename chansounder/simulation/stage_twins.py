"""Give each of a campaign's stage controllers a twin that fits its limits, and mount the antenna on them."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from acquisition.campaign.schema import Campaign
from acquisition.positioner.build import stand_in_drives
from acquisition.positioner.section import MOTORS, ControllerSection
from drivers.motion.drive import Drive
from sim_instruments.clock import SimClock
from sim_instruments.faults import FaultSchedule
from sim_instruments.motion.grbl import GrblTwin
from sim_instruments.motion.motor import Mechanics
from sim_instruments.motion.twin import PASSING_FAULTS, STOPPING_FAULTS, StageTwin
from sim_instruments.session import Endpoint
from sim_instruments.world.link import World

_MARGIN = 3  # counts between the limits and the switches
_GRBL_STEP = 1 / 800
_SPARE_MOTOR = Mechanics(switches=(-10, 1), start=0, step=_GRBL_STEP, top_speed=50, acceleration=100)


def endpoints(campaign: Campaign, world: World, faults: Mapping[str, FaultSchedule]) -> list[Endpoint]:
    section = campaign.instruments.positioner
    if section is None:
        return []
    found = []
    for name, controller in section.controllers_by_name().items():
        drives = section.drives_by_name()[name]
        if controller.model not in MOTORS:
            drives = stand_in_drives(drives)
        twin = _grbl_twin(controller, drives, world.clock, faults[name])
        for drive in drives:
            world.mount(drive.axis, partial(_coordinate_at, twin, drive))
        found.append(Endpoint(name, "serial", controller.port, twin))
    return found


def fault_kinds(campaign: Campaign) -> dict[str, tuple[str, ...]]:
    section = campaign.instruments.positioner
    return dict.fromkeys(section.addresses() if section else (), PASSING_FAULTS + STOPPING_FAULTS)


def _coordinate_at(twin: StageTwin, drive: Drive, time_s: np.ndarray) -> np.ndarray:
    return drive.offset + drive.scale * twin.carriage_at(drive.motor, time_s)


def _grbl_twin(controller: ControllerSection, drives: list[Drive], clock: SimClock, faults: FaultSchedule) -> GrblTwin:
    names = MOTORS["grblhal"]
    count = max(3, *(names.index(drive.motor) + 1 for drive in drives))
    mechanics = dict.fromkeys(names[:count], _SPARE_MOTOR)
    for drive in drives:
        low, high = drive.count_limits
        switches = (math.floor(min(low, 0)) - _MARGIN, math.ceil(max(high, 0)) + _MARGIN)
        start = switches[1] - 2.0 if controller.homing else 0.0
        mechanics[drive.motor] = Mechanics(switches, start, _GRBL_STEP, 2 * drive.count_speed, drive.count_acceleration)
    hal = controller.model != "grbl" or count > 3
    return GrblTwin(
        clock, mechanics, faults, 1.5 * (controller.timeout_s or 0), hal=hal, homing=bool(controller.homing)
    )

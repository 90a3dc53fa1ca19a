"""`instruments.positioner`: the stage's limits, its controllers, and which motor drives which axis."""

import re
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from acquisition.keys.quantities import (
    Acceleration,
    Angle,
    AngularAcceleration,
    AngularSpeed,
    Duration,
    Length,
    Speed,
)
from acquisition.keys.section import CampaignSection, KeyProblem, Text
from drivers.motion.drive import Drive
from drivers.motion.pose import AXES, LINEAR_AXES, Axis
from drivers.motion.registry import traits_of


def _ordered(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError("the lower limit comes first, and must be below the upper one")
    return limits


def _plus_or_minus_one(sign: int) -> int:
    if sign not in (1, -1):
        raise ValueError("this must be 1 or -1")
    return sign


def _serial_port(port: str) -> str:
    if "::" in port and "://" not in port:
        raise ValueError("this is a VISA address. Write a port like COM3, /dev/ttyUSB0 or socket://192.168.0.5:23")
    if "://" not in port:
        return port
    if not re.match(r"(socket|rfc2217)://", port, re.IGNORECASE):
        raise ValueError("a port on the network starts with socket:// or rfc2217://")
    parts = urlsplit(port)
    if not parts.hostname or not parts.port:
        raise ValueError("this needs a host and a port number, like socket://192.168.0.5:23")
    return port


Model = Annotated[Text, AfterValidator(str.lower)]
Port = Annotated[Text, AfterValidator(_serial_port)]
Baud = Annotated[int, Field(ge=50, le=12_000_000)]
Timeout = Annotated[Duration, Field(gt=0, le=600)]
LengthRange = Annotated[tuple[Length, Length], AfterValidator(_ordered)]
AngleRange = Annotated[tuple[Angle, Angle], AfterValidator(_ordered)]


class Limits(CampaignSection):
    """The lowest and highest stage coordinate of each axis that the bench has."""

    x_m: LengthRange | None = None
    """Like `[-300 mm, 300 mm]`."""
    y_m: LengthRange | None = None
    """Like `[0 mm, 600 mm]`."""
    z_m: LengthRange | None = None
    """Like `[0 mm, 300 mm]`."""
    azimuth_deg: AngleRange | None = None
    """As far as the cable may wind, like `[-180 deg, 180 deg]`."""
    zenith_deg: AngleRange | None = None
    """From straight up, like `[30 deg, 150 deg]`."""


class _Wiring(CampaignSection):
    controller: Annotated[int, Field(ge=1)] = 1
    """Which of the `controllers` drives this axis, counted from 1."""
    motor: Text | None = None
    """The controller's name for the motor. GRBL: X, Y, Z, A, B for the five axes. ESP301 and VXM: 1, 2... in order."""
    sign: Annotated[int, AfterValidator(_plus_or_minus_one)] = 1
    """-1 if the controller counts down while the stage coordinate goes up."""


class LinearAxis(_Wiring):
    """Stage coordinate = offset + sign x scale x the controller's position."""

    scale_m: Annotated[Length, Field(ge=1e-12)] | None = None
    """Travel per unit of the controller: 1 mm unless given. A VXM counts steps, and needs it."""
    offset_m: Length = 0.0
    """The stage coordinate at which the controller reads zero."""
    speed_m_s: Annotated[Speed, Field(ge=1e-6)] | None = None
    """20 mm/s unless given; on a VXM, 2000 steps a second."""
    acceleration_m_s2: Annotated[Acceleration, Field(ge=1e-6)] = 0.1
    """What the controller is set to. It is used to predict times, and is not sent."""
    approach_m: Length = 0.0
    """Against backlash: reach every position going up (down, if negative), after overshooting by this much."""
    tolerance_m: Annotated[Length, Field(gt=0)] = 50e-6
    """The run stops if the position read back is further than this from the one commanded."""


class RotaryAxis(_Wiring):
    """Stage coordinate = offset + sign x scale x the controller's position."""

    scale_deg: Annotated[Angle, Field(ge=1e-9)] | None = None
    """Turn per unit of the controller: 1 deg unless given. A VXM counts steps, and needs it."""
    offset_deg: Angle = 0.0
    """The stage coordinate at which the controller reads zero."""
    speed_deg_s: Annotated[AngularSpeed, Field(ge=1e-3)] | None = None
    """20 deg/s unless given; on a VXM, 2000 steps a second."""
    acceleration_deg_s2: Annotated[AngularAcceleration, Field(ge=1e-3)] = 100.0
    """What the controller is set to. It is used to predict times, and is not sent."""
    approach_deg: Angle = 0.0
    """Against backlash: reach every angle going up (down, if negative), after overshooting by this much."""
    tolerance_deg: Annotated[Angle, Field(gt=0)] = 0.05
    """The run stops if the angle read back is further than this from the one commanded."""


class Axes(CampaignSection):
    """How each axis is wired and driven."""

    x: LinearAxis | None = None
    """The stage's x axis."""
    y: LinearAxis | None = None
    """The stage's y axis."""
    z: LinearAxis | None = None
    """The stage's z axis."""
    azimuth: RotaryAxis | None = None
    """The turn about the vertical, from +x towards +y."""
    zenith: RotaryAxis | None = None
    """The tilt, from straight up."""


class ControllerSection(CampaignSection):
    """One of several controllers."""

    model: Model
    """grbl, grblhal, esp301, vxm, or the name of a plug-in."""
    port: Port
    """Like COM3, /dev/ttyUSB0 or socket://192.168.0.5:23."""
    baud: Baud | None = None
    """Unless given: GRBL 115200, ESP301 19200 (its USB port needs 921600), VXM 9600."""
    timeout_s: Timeout | None = None
    """The positioner's, unless given."""
    homing: bool | None = None
    """The positioner's, unless given."""


class PositionerSection(CampaignSection):
    """The stage that carries the moving antenna. Give `model` and `port`, or else `controllers`."""

    model: Model | None = None
    """grbl, grblhal, esp301, vxm, or the name of a plug-in."""
    port: Port | None = None
    """Like COM3, /dev/ttyUSB0 or socket://192.168.0.5:23."""
    baud: Baud | None = None
    """Unless given: GRBL 115200, ESP301 19200 (its USB port needs 921600), VXM 9600."""
    controllers: list[ControllerSection] = Field(default_factory=list, max_length=len(AXES))
    """For axes that are spread over several controllers."""
    limits: Limits
    """Nothing is ever commanded outside these. An axis without limits is one that the bench lacks."""
    axes: Axes | None = None
    """Needed only where an axis differs from the defaults."""
    settle_s: Annotated[Duration, Field(ge=0, le=600)] = 0.5
    """The wait after each move, for the mast to stop swaying."""
    timeout_s: Timeout = 2.0
    """How long a plain reply may take. Moves and homing get the time that they need on top."""
    homing: bool = True
    """Home before a run, and after a controller has lost its position. If false, such a loss stops the run."""

    def limits_by_axis(self) -> dict[Axis, tuple[float, float]]:
        """In m and degrees, for the axes that the bench has."""
        given = {axis: getattr(self.limits, f"{axis}_{_unit(axis)}") for axis in AXES}
        return {axis: limits for axis, limits in given.items() if limits is not None}

    def controllers_by_name(self) -> dict[str, ControllerSection]:
        """With `timeout` and `homing` filled in."""
        listed = self.controllers or [
            ControllerSection.model_validate({"model": self.model, "port": self.port, "baud": self.baud})
        ]
        return {
            f"positioner{number if len(listed) > 1 else ''}": controller.model_copy(
                update={
                    "timeout_s": controller.timeout_s or self.timeout_s,
                    "homing": self.homing if controller.homing is None else controller.homing,
                }
            )
            for number, controller in enumerate(listed, 1)
        }

    def addresses(self) -> dict[str, str]:
        return {name: controller.port for name, controller in self.controllers_by_name().items()}

    def drives_by_name(self) -> dict[str, list[Drive]]:
        """Each controller's axes, with every default filled in."""
        drives = {}
        for number, (name, controller) in enumerate(self.controllers_by_name().items(), 1):
            axes = [axis for axis in self.limits_by_axis() if self.wiring(axis).controller == number]
            drives[name] = [self._drive(axis, controller.model, place) for place, axis in enumerate(axes, 1)]
        return drives

    def drives(self) -> list[Drive]:
        return [drive for drives in self.drives_by_name().values() for drive in drives]

    def wiring(self, axis: Axis) -> LinearAxis | RotaryAxis:
        return getattr(self.axes, axis, None) or (LinearAxis() if axis in LINEAR_AXES else RotaryAxis())

    def _drive(self, axis: Axis, model: str, place: int) -> Drive:
        wiring, unit, traits = self.wiring(axis), _unit(axis), traits_of(model)
        usual_scale = 1e-3 if axis in LINEAR_AXES else 1.0
        scale = getattr(wiring, f"scale_{unit}")
        if scale is None and traits.steps_per_s:
            example = f"axes: {{{axis}: {{scale: {'6.35 um' if axis in LINEAR_AXES else '0.01 deg'}}}}}"
            advice = f"give the travel of one step of {axis}, like {example}"
            raise KeyProblem(f"a {model.upper()} counts steps, so {advice}", "axes")
        if not traits.motors:
            motor = wiring.motor or axis
        else:
            usual_motor = traits.motors[AXES.index(axis)] if traits.motors_by_axis else str(place)
            motor = (wiring.motor or usual_motor).upper()
        usual_speed = traits.steps_per_s * scale if traits.steps_per_s else 20 * usual_scale
        return Drive(
            axis=axis,
            motor=motor,
            limits=self.limits_by_axis()[axis],
            scale=wiring.sign * (scale or usual_scale),
            offset=getattr(wiring, f"offset_{unit}"),
            speed=getattr(wiring, f"speed_{unit}_s") or usual_speed,
            acceleration=getattr(wiring, f"acceleration_{unit}_s2"),
            approach=getattr(wiring, f"approach_{unit}"),
            tolerance=getattr(wiring, f"tolerance_{unit}"),
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_controllers()
        self._check_axes()
        for index, (name, drives) in enumerate(self.drives_by_name().items()):
            if not drives:
                advice = f"Give one `controller: {index + 1}` under `axes`"
                raise KeyProblem(f"no axis is on this controller. {advice}", "controllers", index)
            _check_motors(self.controllers_by_name()[name].model, drives)
        return self

    def _check_controllers(self) -> None:
        for key in ("model", "port", "baud"):
            if self.controllers and getattr(self, key) is not None:
                raise KeyProblem(f"with `controllers`, each of them has its own `{key}`. Remove this one", key)
            if not self.controllers and key != "baud" and getattr(self, key) is None:
                raise KeyProblem("this is missing. Give `model` and `port`, or a list of `controllers`", key)
        ports = [controller.port for controller in self.controllers]
        for index, port in enumerate(ports):
            if port in ports[:index]:
                raise KeyProblem("two controllers cannot share a port", "controllers", index, "port")

    def _check_axes(self) -> None:
        limits = self.limits_by_axis()
        if not limits:
            raise KeyProblem("give the limits of at least one axis, like {x: [0 mm, 600 mm]}", "limits")
        count = len(self.controllers) or 1
        for axis in AXES:
            if axis not in limits and getattr(self.axes, axis, None) is not None:
                raise KeyProblem(f"{axis} has no limits. Add them under `limits`", "axes", axis)
            if self.wiring(axis).controller > count:
                raise KeyProblem(f"there is no such controller: the last is {count}", "axes", axis, "controller")


def _unit(axis: Axis) -> str:
    return "m" if axis in LINEAR_AXES else "deg"


def _check_motors(model: str, drives: list[Drive]) -> None:
    taken: dict[str, Axis] = {}
    for drive in drives:
        key = ("axes", drive.axis, "motor")
        if (known := traits_of(model).motors) and drive.motor not in known:
            motors = ", ".join(known)
            raise KeyProblem(f"{drive.axis} is on motor {drive.motor}, but the {model} has only {motors}", *key)
        if taken.setdefault(drive.motor, drive.axis) != drive.axis:
            raise KeyProblem(f"{taken[drive.motor]} and {drive.axis} are both on motor {drive.motor}", *key)

"""The commands that set a positioner up: home, move and position."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from acquisition.common.notices import RunCode
from chansounder.cli.options import CampaignFile, Plugins, Simulate

if TYPE_CHECKING:
    from acquisition.campaign.instruments.positioner import PositionerSection
    from drivers.motion.pose import Axis, Pose
    from drivers.motion.stage import Stage


def _coordinate(axis: str, example: str) -> Any:
    return typer.Option(f"--{axis}", metavar="VALUE", help=f"Like {example}.", show_default=False)


def home(
    campaign: CampaignFile,
    here: Annotated[bool, typer.Option("--here", help="Do not move: make the present place the zero.")] = False,
    simulate: Simulate = False,
    plugin: Plugins = None,
) -> None:
    """Run each axis to its home switch."""
    from processing.base.errors import InputError

    section, connected = _prepare(campaign, simulate, plugin)
    homing = [controller.homing for controller in section.controllers_by_name().values()]
    if not here and not any(homing):
        raise InputError(
            "The campaign has `homing: false`. Remove that, or make the present place the zero with --here."
        )
    if here and all(homing):
        raise InputError("--here is for a stage without switches, but this one is homed. Set `homing: false` first.")
    with connected as stage:
        if here:
            stage.zero()
        else:
            stage.establish()
        _show(section, stage.position())


def move(
    campaign: CampaignFile,
    x: Annotated[str | None, _coordinate("x", "-20mm")] = None,
    y: Annotated[str | None, _coordinate("y", "0.3m")] = None,
    z: Annotated[str | None, _coordinate("z", "100mm")] = None,
    azimuth: Annotated[str | None, _coordinate("azimuth", "45deg")] = None,
    zenith: Annotated[str | None, _coordinate("zenith", "90deg")] = None,
    relative: Annotated[bool, typer.Option("--relative", help="Move by these amounts, not to them.")] = False,
    simulate: Simulate = False,
    plugin: Plugins = None,
) -> None:
    """Move the axes named, in stage coordinates. The others stay where they are."""
    from chansounder.base.printing import say, warn
    from drivers.motion.pose import AXES
    from processing.base.errors import InputError

    section, connected = _prepare(campaign, simulate, plugin)
    values = _parse(section, dict(zip(AXES, (x, y, z, azimuth, zenith), strict=True)), relative)
    with connected as stage:
        for caution in stage.cautions():
            warn(RunCode.STAGE_NOT_HOMED.notice(caution))
        if lost := stage.unreferenced():
            if relative:
                raise InputError(f"The {lost[0]} is not homed, so it has no position to move from. Run `home` first.")
            say(f"Homing the {' and the '.join(lost)} first.")
        stage.establish_if_needed()
        present = dict(zip(AXES, stage.position(), strict=True))
        stage.start_axes({axis: value + (present[axis] if relative else 0.0) for axis, value in values.items()})
        _show(section, stage.wait())


def position(campaign: CampaignFile, simulate: Simulate = False, plugin: Plugins = None) -> None:
    """Read the position. Nothing moves."""
    from chansounder.base.printing import warn

    section, connected = _prepare(campaign, simulate, plugin)
    with connected as stage:
        _show(section, stage.position())
        for caution in stage.cautions():
            warn(RunCode.STAGE_NOT_HOMED.notice(caution))
        for name in stage.unreferenced():
            warn(
                RunCode.STAGE_NOT_HOMED.notice(
                    f"The {name} is not homed, so its position may be wrong. Run `chansounder home`."
                )
            )


def _prepare(
    path: Path, simulate: bool, plugins: list[Path] | None
) -> tuple["PositionerSection", contextlib.AbstractContextManager["Stage"]]:
    """Check the campaign. Nothing is opened until the second value is entered."""
    from acquisition.plan.loader import load_campaign
    from acquisition.positioner.build import build, problems
    from chansounder.measuring.bench import open_access
    from drivers.core.errors import InstrumentError
    from drivers.core.registry import load_plugin_files
    from processing.base.errors import InputError

    load_plugin_files(plugins or ())
    campaign = load_campaign(path)
    section = campaign.instruments.positioner
    if section is None:
        raise InputError(f"{path} has no positioner. Add one under `instruments`.")
    if errors := [problem for problem in problems(section) if not problem.only_warning]:
        raise campaign.source.refusal(errors)

    @contextlib.contextmanager
    def connected() -> Iterator["Stage"]:
        with open_access(campaign, simulate) as access, contextlib.closing(build(section, access)) as stage:
            try:
                stage.connect()
                yield stage
            except BaseException as error:
                try:
                    stage.stop()
                except InstrumentError as failure:
                    error.add_note(str(failure))
                raise

    return section, connected()


def _parse(section: "PositionerSection", texts: dict["Axis", str | None], relative: bool) -> dict["Axis", float]:
    from acquisition.keys.quantities import ANGLE, LENGTH, parse_quantity, split_quantity
    from drivers.motion.pose import LINEAR_AXES
    from processing.base.errors import InputError

    drives = {drive.axis: drive for drive in section.drives()}
    values = {}
    for axis, text in texts.items():
        if text is None:
            continue
        if axis not in drives:
            raise InputError(f"The positioner has no axis {axis}. It has {', '.join(drives)}.")
        dimension = LENGTH if axis in LINEAR_AXES else ANGLE
        try:
            values[axis] = parse_quantity(text, dimension)
        except ValueError as error:
            raise InputError(f"--{axis}: {error}.") from None
        if dimension is LENGTH and values[axis] and not split_quantity(text, LENGTH)[1]:
            raise InputError(f"--{axis} needs a unit, like {text.strip()}mm.")
        if not relative and (problem := drives[axis].limit_problem(values[axis])):
            raise InputError(problem)
    if not values:
        raise InputError("Name an axis to move, like --x 20mm or --azimuth 45deg.")
    return values


def _show(section: "PositionerSection", pose: "Pose") -> None:
    from chansounder.base.printing import say
    from drivers.motion.pose import AXES

    drives = {drive.axis: drive for drive in section.drives()}
    say(", ".join(f"{axis} = {drives[axis].show(pose[AXES.index(axis)])}" for axis in AXES if axis in drives))


COMMANDS = {"home": home, "move": move, "position": position}

"""From named values in any unit to hertz, metres and degrees. Where the unit is in doubt, nothing is guessed."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np

from acquisition.common.notices import ImportCode
from acquisition.common.wording import listed, quoted, refusal
from acquisition.formats.parsing.headings import LENGTH_ROLES, POSE_ROLES, Heading, Renames, unit_in
from acquisition.formats.parsing.numbers import NUMBER
from acquisition.keys.quantities import ANGLE, FREQUENCY, LENGTH, Dimension
from drivers.motion.pose import AXES, Axis, Pose
from processing.base.errors import InputError
from processing.base.notices import Notice

Coordinates = dict[Axis, np.ndarray]

_SURELY_HZ = 1e8
_FARTHEST = 1e7  # metres or degrees
_STATED = re.compile(rf"[!#%\s]*(?:VAR\s+)?([^=:;,\t]{{1,40}})[=:;,\t]\s*({NUMBER})\s*([^\s\d;,]*)[\s;,]*")


class StatedPose(NamedTuple):
    coordinates: Coordinates  # each (1,)
    notes: tuple[Notice, ...]


def in_doubt(path: Path, line: int | None, heading: Heading, doubt: str, meaning: str) -> InputError:
    """The meaning `-` is to ignore it."""
    remedy = "Remove it, or have import ignore it" if meaning == "-" else f"Rename it like {meaning}, or tell import so"
    option = f"--columns {quoted(f'{heading.text}={meaning}')}"
    return refusal(path, line, f"{quoted(heading.text)} {doubt}. {remedy} with {option}")


def to_hertz(heading: Heading, values: np.ndarray, path: Path, line: int | None) -> np.ndarray:
    if heading.unit in FREQUENCY.factors:
        return _scaled(values, FREQUENCY, heading.unit)
    if heading.unit or not np.any(values >= _SURELY_HZ):
        raise in_doubt(path, line, heading, "has no unit of frequency", "freq_ghz")
    return values


def to_coordinates(
    named: Sequence[tuple[Heading, np.ndarray]], path: Path, line: int | None, lines: np.ndarray | None = None
) -> Coordinates:
    """`line` is that of the headings, and `lines` those of the values."""
    coordinates: Coordinates = {}
    taken: dict[Axis, Heading] = {}
    roles = {heading.role for heading, _ in named}
    _check_length_units(named, path, line)
    for heading, values in named:
        if heading.role == "theta" and "azimuth" not in roles:
            raise in_doubt(path, line, heading, "may be an azimuth or a zenith angle", "azimuth_deg")
        axis = _axis(heading.role)
        if taken.setdefault(axis, heading) is not heading:
            raise in_doubt(path, line, heading, f"and {quoted(taken[axis].text)} both give {axis}", "-")
        converted = _in_base_unit(heading, values, path, line)
        low, high = (0.0, 180.0) if axis == "zenith" else (-_FARTHEST, _FARTHEST)
        if len(bad := np.flatnonzero(~((converted >= low - 1e-3) & (converted <= high + 1e-3)))):
            hint = ". Zenith runs from 0 (up) to 180 deg, and elevation from -90 to 90" if axis == "zenith" else ""
            message = f"{quoted(heading.text)} cannot be {values.flat[bad[0]]:g}{hint}"
            raise refusal(path, line if lines is None else lines[bad[0]], message)
        coordinates[axis] = converted + 0.0  # no negative zero
    return coordinates


def stated_pose(comments: Iterable[str], renames: Renames, path: Path) -> StatedPose:
    """The pose in comments such as `! x = 4 mm` or `# azimuth_deg: 10`. Each needs its unit."""
    found: dict[Axis, dict[Heading, np.ndarray]] = {}
    for comment in comments:
        if len(comment) < 200 and (match := _STATED.fullmatch(comment)) and (not match[3] or unit_in(match[3])):
            heading = renames.heading(match[1].strip(), match[3])
            units = LENGTH.factors if heading.role in LENGTH_ROLES else ANGLE.factors
            if heading.role in POSE_ROLES and heading.role != "theta" and heading.unit in units:
                found.setdefault(_axis(heading.role), {})[heading] = np.array([float(match[2].replace(",", "."))])
    named: list[tuple[Heading, np.ndarray]] = []
    notes = []
    for axis, stated in found.items():
        if len(stated) == 1:
            named += stated.items()
        else:  # such as the elevations of both ends
            names = [heading.text for heading in stated]
            notes.append(
                ImportCode.POSE_AMBIGUOUS.notice(
                    f"The comments {listed([quoted(name) for name in names])} each give {axis}, so none was taken. "
                    f"Keep one by ignoring the rest, like --columns {quoted(f'{names[-1]}=-')}."
                )
            )
    try:
        return StatedPose(to_coordinates(named, path, None), tuple(notes))
    except InputError:  # comments are free text, and may mean something else
        return StatedPose({}, tuple(notes))


def as_poses(coordinates: Coordinates, count: int) -> np.ndarray:
    """(pose, 5), at rest on the axes that are not given."""
    columns = [np.broadcast_to(coordinates.get(axis, rest), count) for axis, rest in zip(AXES, Pose(), strict=True)]
    return np.column_stack(columns).astype(float)


def describe_pose(pose: Sequence[float] | np.ndarray, axes: Iterable[Axis]) -> str:
    return ", ".join(f"{axis} = {describe_value(axis, pose[AXES.index(axis)])}" for axis in AXES if axis in axes)


def describe_value(axis: Axis, value: float) -> str:
    return f"{round(value * 1e3, 4) + 0:g} mm" if axis in LENGTH_ROLES else f"{round(value, 4) + 0:g} deg"


def _axis(role: str) -> Axis:
    name = {"angle": "azimuth", "elevation": "zenith", "theta": "zenith"}.get(role, role)
    return AXES[AXES.index(name)]


def _check_length_units(named: Sequence[tuple[Heading, np.ndarray]], path: Path, line: int | None) -> None:
    """Zeros need no unit."""
    bare = [h for h, values in named if h.role in LENGTH_ROLES and h.unit not in LENGTH.factors and values.any()]
    if bare:
        option = quoted(",".join(f"{heading.text}={heading.role}_mm" for heading in bare))
        remedy = f"Rename it like {bare[0].role}_mm or {bare[0].role}_m, or tell import so with --columns {option}"
        raise refusal(path, line, f"{quoted(bare[0].text)} has no unit of length. {remedy}")


def _in_base_unit(heading: Heading, values: np.ndarray, path: Path, line: int | None) -> np.ndarray:
    if heading.role in LENGTH_ROLES:
        return _scaled(values, LENGTH, heading.unit) if values.any() else values
    like_radians = np.all(np.abs(values) < 6.3) and np.any(np.abs(values * 4 - np.rint(values * 4)) > 1e-6)
    if heading.unit not in ANGLE.factors and (heading.unit or like_radians):
        meaning = heading.role if heading.role == "elevation" else _axis(heading.role)
        raise in_doubt(path, line, heading, "may be in degrees or in radians", f"{meaning}_deg")
    degrees = _scaled(values, ANGLE, heading.unit or "deg")
    return 90.0 - degrees if heading.role == "elevation" else degrees


def _scaled(values: np.ndarray, dimension: Dimension, unit: str) -> np.ndarray:
    """Dividing by 1000 gives the float nearest to the true value, which multiplying by 0.001 does not."""
    factor = Decimal(dimension.factors[unit])
    with np.errstate(over="ignore"):
        return values / float(1 / factor) if factor < 1 else values * float(factor)

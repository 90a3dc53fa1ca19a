"""Join the columns or variables that are parts of one trace: real and imaginary, or magnitude and phase."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from acquisition.common.wording import quoted, refusal
from acquisition.formats.parsing.coordinates import in_doubt
from acquisition.formats.parsing.headings import PART_ROLES, Heading
from acquisition.formats.sweeps import UNNAMED, from_pairs

Parts = Mapping[str, int]  # from a role to an index of the headings

_RIVAL = "rival"  # a second part of one role, in a trace without a name


def group_parts(headings: Sequence[Heading]) -> dict[str, Parts]:
    """The parts of each trace. A trace that comes twice is named apart, such as `S21` and `S21 #2`."""
    groups: dict[str, dict[str, int]] = {}
    # Beside a magnitude, a power is that of the source.
    for index, heading in sorted(enumerate(headings), key=lambda item: item[1].role == "power"):
        if heading.role not in PART_ROLES:
            continue
        role = "magnitude" if heading.role == "power" else heading.role
        name = next((name for name in groups if name.casefold() == heading.trace.casefold()), heading.trace)
        earlier = headings[groups[name][role]] if role in groups.get(name, ()) else None
        if earlier and (earlier.role, earlier.unit) == (heading.role, heading.unit):
            name, role = (f"{name} #2", role) if name else (name, _RIVAL)
        groups.setdefault(name, {}).setdefault(role, index)
    _adopt_lone_phase(groups)
    usable = {name: parts for name, parts in groups.items() if _has_level(parts)}
    if not usable and len(groups) == 1:
        usable = groups  # reading it says which half is missing
    phased = {name: parts for name, parts in usable.items() if len(parts) > 1 or re.match(r"S\d", name)}
    return {name or UNNAMED: parts for name, parts in (phased or usable).items()}


def _has_level(parts: Parts) -> bool:
    return bool({"magnitude", "value"} & set(parts)) or {"real", "imaginary"} <= set(parts)


def _adopt_lone_phase(groups: dict[str, dict[str, int]]) -> None:
    """In `S21 (dB), Phase`, the phase is that of S21."""
    lacking = [name for name, parts in groups.items() if set(parts) in ({"magnitude"}, {"value"})]
    if set(groups.get("", ())) == {"phase"} and len(lacking) == 1:
        groups[lacking[0]] |= groups.pop("")


def join_parts(
    parts: Parts, headings: Sequence[Heading], read: Callable[[int], np.ndarray], path: Path, line: int | None
) -> tuple[np.ndarray, str]:
    """The values, and the form that they had. They are real if there is no phase."""
    if _RIVAL in parts:
        rival = headings[parts[_RIVAL]]
        raise in_doubt(path, line, rival, f"is not the only column that may be the trace's {rival.role}", "-")
    if {"real", "imaginary"} <= set(parts):
        real, imaginary = read(parts["real"]), read(parts["imaginary"])
        _check_shapes(real, imaginary, headings[parts["real"]], path)
        return from_pairs(real, imaginary, "RI"), "real and imaginary"
    index = parts.get("magnitude", parts.get("value"))
    if index is None:
        lone = headings[next(iter(parts.values()))]
        raise refusal(
            path, line, f"{quoted(lone.text)} is only half of a trace. Save real and imaginary parts, or dB and phase"
        )
    magnitude, form = _linear(headings[index], read(index), path, line)
    if "phase" not in parts:
        return magnitude, f"{form} without phase"
    phase_deg, unit = _degrees(headings[parts["phase"]], read(parts["phase"]), path, line)
    _check_shapes(magnitude, phase_deg, headings[index], path)
    return from_pairs(magnitude, phase_deg, "MA"), f"{form} and {unit}"


def _check_shapes(first: np.ndarray, second: np.ndarray, heading: Heading, path: Path) -> None:
    if first.shape != second.shape:
        message = f"{quoted(heading.text)} has the shape {first.shape}, but its other half has {second.shape}"
        raise refusal(path, None, message)


def _linear(heading: Heading, values: np.ndarray, path: Path, line: int | None) -> tuple[np.ndarray, str]:
    unmarked = not heading.unit and heading.role != "value"
    negative = np.any(values < 0)
    if heading.unit == "db" or (negative and not heading.unit and (unmarked or np.all(values < -1))):
        with np.errstate(over="ignore"):
            return 10 ** (values / 20), "dB"
    linear = heading.unit == "linear" or (unmarked and heading.role == "magnitude" and not np.any(values > 1))
    if linear and not negative:
        return (np.sqrt(values), "linear power") if heading.role == "power" else (values, "linear magnitude")
    doubt = "may be in dB or linear" + (", and has no phase" if heading.role == "value" else "")
    raise in_doubt(path, line, heading, doubt, f"{heading.trace or 'mag'}_db")


def _degrees(heading: Heading, values: np.ndarray, path: Path, line: int | None) -> tuple[np.ndarray, str]:
    if heading.unit == "rad":
        return np.degrees(values), "radians"
    largest = np.max(np.abs(values), initial=0, where=np.isfinite(values))
    # Unwrapped radians can be of any size, but only wrapped degrees jump by more than a turn of radians.
    wraps = any(np.any(np.abs(np.diff(values, axis=axis)) > 7) for axis in range(values.ndim))
    if heading.unit == "deg" or largest == 0 or wraps:
        return values, "degrees"
    raise in_doubt(path, line, heading, "may be in degrees or in radians", f"{heading.trace or 'phase'}_deg")

"""Sweeps in the named arrays of an .npz or .mat file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from acquisition.common.notices import ImportCode
from acquisition.common.wording import listed, quoted, refusal
from acquisition.formats.limits import MAX_PORTS
from acquisition.formats.parsing.coordinates import in_doubt, to_coordinates, to_hertz
from acquisition.formats.parsing.headings import ANGLE_ROLES, PART_ROLES, POSE_ROLES, Heading, Renames, s_name
from acquisition.formats.readers.containers import Container, read_container
from acquisition.formats.readers.parts import group_parts, join_parts
from acquisition.formats.sweeps import CTF, FileSweeps, Traces

_MATRIX_NAMES = ("s", "sparam", "sparams", "s_params", "sparameters", "s_parameters", "parameters")
_BUNDLES = {"position": ("x", "y", "z"), "pointing": ("azimuth", "zenith")}

_Named = list[tuple[Heading, np.ndarray]]
_Read = Callable[[], tuple[np.ndarray, str]]


@dataclass(frozen=True, eq=False)
class _File:
    path: Path
    container: Container
    real: _Named
    frequency_hz: np.ndarray


def read_arrays(path: Path, renames: Renames) -> Traces:
    container = read_container(path)
    named = [(_heading(name, renames), array) for name, array in container.arrays.items() if array.size]
    real = [(heading, array.astype(float)) for heading, array in named if array.dtype.kind != "c" and heading.role]
    file = _File(path, container, real, _frequency_hz(real, container, path))
    reads: dict[str, _Read] = {}
    for heading, array in named:
        if array.dtype.kind == "c" and renames.by_heading.get(heading.text.casefold()) != "-":
            reads |= _complex_traces(heading, array, len(file.frequency_hz))
    parts = [(heading, array) for heading, array in real if heading.role in PART_ROLES]
    parts = [(heading, array) for heading, array in parts if len(file.frequency_hz) in (array.shape or (1,))]
    headings = [heading for heading, _ in parts]
    for name, group in group_parts(headings).items():
        if not reads or len(group) > 1:
            reads.setdefault(name, partial(join_parts, group, headings, lambda index: parts[index][1], path, None))
    if not reads:
        raise refusal(path, None, f"there is no complex array such as ctf or S21. {_contents(container)}")
    return {name: partial(_sweeps, file, name, read) for name, read in reads.items()}


def _heading(name: str, renames: Renames) -> Heading:
    short = name if name.casefold() in renames.by_heading else name.rpartition(".")[2]
    return replace(renames.heading(short), text=name)


def _short_name(heading: Heading) -> str:
    """Without the struct that it lies in."""
    return heading.text.rpartition(".")[2].lower()


def _contents(container: Container) -> str:
    names = [f"{name} {array.shape}" for name, array in container.arrays.items()] + container.skipped
    return f"The file holds {listed(names) or 'nothing'}"


def _frequency_hz(real: _Named, container: Container, path: Path) -> np.ndarray:
    axes = [(heading, array) for heading, array in real if heading.role == "frequency"]
    axes = [(heading, array.ravel()) for heading, array in axes if array.size == max(array.shape, default=1)]
    axes = [axis for axis in axes if _short_name(axis[0]) == "frequency_hz"] or axes
    if not axes:
        remedy = "Name the frequencies so, or tell import which they are with --columns 'NAME=freq_hz'"
        raise refusal(path, None, f"there is no vector frequency_hz. {_contents(container)}. {remedy}")
    heading, values = max(axes, key=lambda axis: (len(axis[1]), bool(axis[0].unit)))
    frequency_hz = to_hertz(heading, values, path, None)
    for other, values in axes:
        if len(values) == len(frequency_hz) and not np.allclose(values * frequency_hz[-1], frequency_hz * values[-1]):
            raise in_doubt(path, None, other, f"and {quoted(heading.text)} hold different frequencies", "-")
    return frequency_hz


def _complex_traces(heading: Heading, array: np.ndarray, points: int) -> dict[str, _Read]:
    """One trace, or all those of a matrix of S-parameters (frequency, port, port) or (port, port, frequency)."""
    if _short_name(heading) in _MATRIX_NAMES and not heading.role and array.ndim == 3:
        ports = array.shape[1]
        shapes = [array.shape == shape for shape in ((points, ports, ports), (ports, ports, points))]
        if sum(shapes) == 1 and ports <= MAX_PORTS:
            matrix = array if shapes[0] else np.moveaxis(array, -1, 0)
            pairs = np.ndindex(ports, ports)
            return {s_name(to + 1, by + 1): partial(_as_read, matrix[:, to, by]) for to, by in pairs}
    name = heading.trace if heading.role == "value" else heading.text
    return {CTF if name.lower() == CTF else name: partial(_as_read, array)}


def _as_read(array: np.ndarray) -> tuple[np.ndarray, str]:
    return array, "complex"


def _sweeps(file: _File, name: str, read: _Read) -> FileSweeps:
    values, form = read()
    values = _frequency_last(values, name, file)
    grid = values.shape[:-1]
    posed, ignored = _pose_arrays(file.real, grid)
    named = [pair for heading, array in posed for pair in _unbundled(heading, array, grid, file.path)]
    flat = [(heading, _per_sweep(heading, array, grid, file.path)) for heading, array in named]
    if len(grid) > 1 and not flat:
        message = f"{quoted(name)} is a grid of {grid} sweeps, whose order is in doubt"
        raise refusal(file.path, None, f"{message}. Add x_mm and y_mm of that shape, or make it (position, frequency)")
    values = values.reshape(-1, len(file.frequency_hz))
    flags = file.container.arrays.get("flags", np.empty(0)).ravel()
    ours = bool(file.container.info_json) and len(flags) == len(values) and flags.dtype.kind == "u"
    return FileSweeps(
        file.frequency_hz,
        values,
        f"{file.container.format}, {form}",
        coordinates=to_coordinates(flat, file.path, None),
        listed_poses=True,
        notes=(ImportCode.COLUMNS_IGNORED.notice(f"Variables that were not taken as poses: {listed(ignored)}."),)
        if ignored
        else (),
        flags=flags if ours else None,
        info_json=file.container.info_json,
    )


def _frequency_last(values: np.ndarray, name: str, file: _File) -> np.ndarray:
    points = len(file.frequency_hz)
    values = np.squeeze(values)[..., None] if points == 1 else np.squeeze(values)
    axes = [axis for axis, length in enumerate(values.shape) if length == points]
    if not axes:
        message = f"{quoted(name)} has the shape {values.shape}, but there are {points:,} frequencies"
        raise refusal(file.path, None, f"{message}. It must be (position, frequency)")
    if len(axes) > 1 and name != CTF:
        doubt = f"has the shape {values.shape}, so either axis may be frequency. Put frequency last"
        raise in_doubt(file.path, None, Heading(name), doubt, CTF)
    return np.moveaxis(values, axes[-1], -1)


def _pose_arrays(real: _Named, grid: tuple[int, ...]) -> tuple[_Named, list[str]]:
    """Those that give poses, and the names of those that only sound so, such as `tx_position_m` or a path's angles."""
    named = [(heading, array) for heading, array in real if heading.role in (*POSE_ROLES, *_BUNDLES)]
    plain = any(_short_name(heading) == "position_m" for heading, _ in named)

    def gives_poses(heading: Heading, array: np.ndarray) -> bool:
        if not plain:
            return heading.role != "position" or array.size > 3 or not grid
        for_each_sweep = heading.role in ANGLE_ROLES and bool(grid) and np.squeeze(array).shape == grid
        return _short_name(heading) in ("position_m", "pointing_deg") or for_each_sweep

    return [pair for pair in named if gives_poses(*pair)], [pair[0].text for pair in named if not gives_poses(*pair)]


def _unbundled(heading: Heading, array: np.ndarray, grid: tuple[int, ...], path: Path) -> _Named:
    """The coordinates in one array: its own, or the columns of `position_m` or `pointing_deg`."""
    if heading.role not in _BUNDLES:
        return [(heading, array)]
    roles, array = _BUNDLES[heading.role], np.squeeze(array)
    if heading.role == "position" and not heading.unit and array.any():
        raise in_doubt(path, None, heading, "has no unit of length", "position_mm")
    for candidate in (array, np.moveaxis(np.atleast_1d(array), 0, -1)):
        fits = candidate.shape[:-1] == grid or (heading.role == "pointing" and candidate.ndim == 1)
        if candidate.ndim and fits and 2 <= candidate.shape[-1] <= len(roles):
            columns = np.moveaxis(candidate, -1, 0)
            return [(replace(heading, role=role), column) for role, column in zip(roles, columns, strict=False)]
    shape = (*grid, len(roles))
    raise refusal(path, None, f"{quoted(heading.text)} has the shape {array.shape}, but these sweeps need {shape}")


def _per_sweep(heading: Heading, array: np.ndarray, grid: tuple[int, ...], path: Path) -> np.ndarray:
    """(sweep,) from one value, from one for each sweep, or from one for each step along an axis of the grid."""
    array = np.squeeze(array)
    if array.shape not in ((), grid):
        axes = [axis for axis, length in enumerate(grid) if array.shape == (length,)]
        if len(axes) != 1:
            cause = "may run along either axis of" if axes else "does not fit"
            message = f"{quoted(heading.text)} has the shape {array.shape}, which {cause} the {grid} sweeps"
            raise refusal(path, None, f"{message}. Give one value for each sweep, in that shape")
        array = np.expand_dims(array, [axis for axis in range(len(grid)) if axis != axes[0]])
    return np.broadcast_to(array, grid).ravel()

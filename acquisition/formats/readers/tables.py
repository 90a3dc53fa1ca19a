"""Sweeps in tables: a file for each pose, a row for each pose and frequency, or an analyser's CSV in blocks."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from acquisition.common.notices import ImportCode
from acquisition.common.wording import listed, quoted, refusal
from acquisition.formats.parsing.coordinates import (
    Coordinates,
    StatedPose,
    as_poses,
    describe_pose,
    in_doubt,
    stated_pose,
    to_coordinates,
    to_hertz,
)
from acquisition.formats.parsing.headings import POSE_ROLES, Renames
from acquisition.formats.parsing.table import TextTable, read_table
from acquisition.formats.readers.parts import Parts, group_parts, join_parts
from acquisition.formats.sweeps import FileSweeps, Traces
from acquisition.keys.quantities import format_frequency

BLOCK_START = re.compile(r'[\s"]*BEGIN(?:[ _]+(\w+))?[\s";,]*', re.IGNORECASE)
_BLOCK_END = re.compile(r'[\s"]*END[\s";,]*', re.IGNORECASE)


def read_sweep_table(lines: list[str], path: Path, renames: Renames) -> Traces:
    table = read_table(lines, path, ["frequency"], renames)
    return _traces(table, "table", stated_pose(table.titles, renames, path))


def read_blocks(lines: list[str], path: Path, renames: Renames) -> Traces:
    """Tables between `BEGIN CH1_DATA` and `END`. A trace that several channels have is named like `CH2:S21`."""
    starts = [(index, match) for index, line in enumerate(lines) if (match := BLOCK_START.fullmatch(line))]
    stated = stated_pose(lines[: starts[0][0]], renames, path)
    found = []
    for (start, match), limit in zip(starts, [index for index, _ in starts[1:]] + [len(lines)], strict=True):
        end = next((index for index in range(limit - 1, start, -1) if _BLOCK_END.fullmatch(lines[index])), None)
        if end is None:
            message = f"the file is cut off: the block that begins on line {start + 1} has no END. Copy it again"
            raise refusal(path, limit - (not lines[limit - 1]), message)
        table = read_table([*lines[start + 1 : end], ""], path, ["frequency"], renames, first_line=start + 2)
        channel = (match[1] or "").upper().removesuffix("_DATA")
        found += [(channel, name, read) for name, read in _traces(table, "PNA CSV", stated).items()]
    names = [name for _, name, _ in found]
    traces = {name if names.count(name) == 1 else f"{channel}:{name}": read for channel, name, read in found}
    if len(traces) < len(found):
        raise refusal(path, starts[-1][0] + 1, "this block repeats an earlier one. Keep one sweep in a file")
    return traces


def _traces(table: TextTable, kind: str, stated: StatedPose) -> Traces:
    table = _settle_angle(table)
    groups = group_parts(table.headings)
    if not groups:
        raise refusal(
            table.path,
            table.heading_line,
            f"none of the columns {listed([quoted(heading.text) for heading in table.headings])} holds "
            "a whole trace. Head two like S21_re and S21_im, or S21_db and S21_deg, or name all in order with "
            "--columns freq_hz,S21_re,S21_im. For several poses, give a row for each pose and frequency",
        )
    return {name: partial(_sweeps, table, parts, kind, stated) for name, parts in groups.items()}


def _settle_angle(table: TextTable) -> TextTable:
    """A column `angle` is the phase if it changes with frequency, and otherwise the turntable's azimuth."""
    headings = list(table.headings)
    for column in [] if table.columns("phase", "imaginary") else table.columns("angle"):
        frequency, angle = table.numbers([table.columns("frequency")[0], column]).T
        on_grid = len(np.unique(frequency)) * len(np.unique(angle)) <= 2 * len(angle)
        if not on_grid:
            headings[column] = replace(headings[column], role="phase")
    return replace(table, headings=headings)


def _sweeps(table: TextTable, parts: Parts, kind: str, stated: StatedPose) -> FileSweeps:
    path, line, headings = table.path, table.heading_line, table.headings
    values = table.complex_numbers(parts["value"]) if set(parts) == {"value"} else None
    frequency_columns, pose_columns = table.columns("frequency"), table.columns(*POSE_ROLES)
    columns = [*frequency_columns, *pose_columns, *(parts.values() if values is None else ())]
    numbers = dict(zip(columns, table.numbers(columns).T, strict=True))
    frequency_hz, *others = (to_hertz(headings[column], numbers[column], path, line) for column in frequency_columns)
    if len(bad := np.flatnonzero(~np.isfinite(frequency_hz))):
        raise refusal(path, table.lines[bad[0]], f"the frequency cannot be {frequency_hz[bad[0]]}")
    if not all(np.allclose(other, frequency_hz, rtol=1e-4, atol=0) for other in others):
        raise in_doubt(path, line, headings[frequency_columns[-1]], "is a second column of other frequencies", "-")
    form = "complex"
    if values is None:
        values, form = join_parts(parts, headings, numbers.__getitem__, path, line)
    named = [(headings[column], numbers[column]) for column in pose_columns]
    coordinates = to_coordinates(named, path, line, table.lines)
    rows = _rows_by_pose(table, coordinates, frequency_hz) if coordinates else _rows_in_blocks(frequency_hz)
    unknown = [quoted(heading.text) for heading in headings if heading.role in ("", "position") and heading.text]
    return FileSweeps(
        frequency_hz[rows[0]],
        values[rows],
        f"{kind}, {form}",
        table.lines[rows],
        coordinates={axis: np.repeat(value, len(rows)) for axis, value in stated.coordinates.items()}
        | {axis: column[rows[:, 0]] for axis, column in coordinates.items()},
        notes=stated.notes
        + ((ImportCode.COLUMNS_IGNORED.notice(f"Columns that were ignored: {listed(unknown)}."),) if unknown else ()),
    )


def _rows_in_blocks(frequency_hz: np.ndarray) -> np.ndarray:
    """Rows (sweep, frequency) of a table without poses, in which one sweep may follow another."""
    rows = np.arange(len(frequency_hz))
    points = len(np.unique(frequency_hz))
    if points > 1 and len(rows) % points == 0:
        blocks = rows.reshape(-1, points)
        if (frequency_hz[blocks] == frequency_hz[:points]).all():
            return blocks
    return rows[None]


def _rows_by_pose(table: TextTable, coordinates: Coordinates, frequency_hz: np.ndarray) -> np.ndarray:
    """Rows (sweep, frequency), with the poses in the order in which they first appear."""
    code = np.zeros(len(frequency_hz), dtype=np.int64)
    for column in coordinates.values():
        level = np.unique(column, return_inverse=True)[1]
        _, first, code = np.unique(code * (level.max() + 1) + level, return_index=True, return_inverse=True)
    sweep = np.argsort(np.argsort(first))[code]
    order = np.lexsort((frequency_hz, sweep))
    counts = np.bincount(sweep)
    if (counts == counts[0]).all():
        rows = order.reshape(len(counts), -1)
        axis_hz = frequency_hz[rows[0]]
        tolerance_hz = np.minimum(1e-6 * axis_hz, 0.01 * np.min(np.diff(axis_hz), initial=np.inf))
        if (np.diff(axis_hz) > 0).all() and (np.abs(frequency_hz[rows] - axis_hz) <= tolerance_hz).all():
            return rows
    groups = np.split(order, np.cumsum(counts)[:-1])
    row, problem = _first_fault(groups, frequency_hz, table.lines)
    pose = describe_pose(as_poses({axis: column[row] for axis, column in coordinates.items()}, 1)[0], coordinates)
    raise refusal(table.path, table.lines[row], f"the pose {pose} {problem}")


def _first_fault(groups: list[np.ndarray], frequency_hz: np.ndarray, lines: np.ndarray) -> tuple[int, str]:
    """A row of a pose whose frequencies are not those of the others, and what is wrong."""
    for rows in groups:
        if len(twice := np.flatnonzero(np.diff(frequency_hz[rows]) == 0)):
            first, second = rows[twice[0]], rows[twice[0] + 1]
            shown = format_frequency(frequency_hz[first])
            return second, f"is doubled: it has {shown} on line {lines[first]} too. Remove one of the two"
    fullest = max(groups, key=len)
    axis_hz = frequency_hz[fullest]
    for rows in groups:
        differs = np.flatnonzero(~np.isclose(frequency_hz[rows], axis_hz[: len(rows)], rtol=1e-9, atol=0))
        if len(rows) < len(fullest):
            point = differs[0] if len(differs) else len(rows)
            return rows[min(point, len(rows) - 1)], (
                f"has {len(rows):,} of the {len(fullest):,} frequencies, and lacks {format_frequency(axis_hz[point])}. "
                "The file is cut off, or rows are missing"
            )
        if len(differs):
            return rows[differs[0]], (
                f"has the frequency {format_frequency(frequency_hz[rows[differs[0]]])} where line "
                f"{lines[fullest[differs[0]]]} has {format_frequency(axis_hz[differs[0]])}. All must have the same"
            )
    return fullest[0], "has frequencies that cannot be told apart"

"""Tables of poses."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from acquisition.common.limits import MAX_POSES
from acquisition.common.wording import quoted, refusal
from acquisition.formats.parsing.coordinates import as_poses, to_coordinates
from acquisition.formats.parsing.headings import NO_RENAMES, POSE_ROLES, Renames
from acquisition.formats.parsing.numbers import read_lines
from acquisition.formats.parsing.table import TextTable, read_table
from acquisition.formats.registry import kind_of
from drivers.motion.pose import AXES, Axis

_OTHER_LINES = 1000
_NUMBERING = re.compile(r"(file|meas\w*|point|pose?|position|sweep)?[ _]?(#|n|nr|no|num|number|i|id|idx|index)?\.?")


@dataclass(frozen=True, eq=False)
class PoseTable:
    poses: np.ndarray  # (pose, 5), at rest on the axes that the table lacks
    axes: tuple[Axis, ...]  # those that it has
    lines: np.ndarray  # (pose,)
    files: list[str] | None  # the sweep file of each row, if a column names them
    numbers: np.ndarray | None  # (pose,), if a column numbers the rows
    ignored: list[str]  # headings that were not understood


def read_pose_table(path: Path, renames: Renames = NO_RENAMES) -> PoseTable:
    lines = read_lines(path)
    if len(lines) > 3 * MAX_POSES + _OTHER_LINES:  # spares parsing what cannot fit, even with empty rows between
        raise refusal(path, None, f"the table has {len(lines):,} lines, and the limit is {MAX_POSES:,} poses")
    table = read_table(lines, path, POSE_ROLES, renames)
    if len(table.rows) > MAX_POSES:
        raise refusal(path, None, f"the table has {len(table.rows):,} poses, and the limit is {MAX_POSES:,}")
    columns = table.columns(*POSE_ROLES)
    named = list(zip([table.headings[column] for column in columns], table.numbers(columns).T, strict=True))
    coordinates = to_coordinates(named, path, table.heading_line, table.lines)
    file_column = _file_column(table)
    number_column, numbers = _row_numbers(table)
    used = [*columns, file_column, number_column]
    return PoseTable(
        as_poses(coordinates, len(table.rows)),
        tuple(axis for axis in AXES if axis in coordinates),
        table.lines,
        None if file_column is None else table.texts(file_column),
        numbers,
        [quoted(heading.text) for column, heading in enumerate(table.headings) if column not in used and heading.text],
    )


def _row_numbers(table: TextTable) -> tuple[int | None, np.ndarray | None]:
    """A column such as `index` or `No.` that has another whole number in each row, and those numbers."""
    for column, heading in enumerate(table.headings):
        if heading.text and _NUMBERING.fullmatch(heading.text.lower()):
            texts = table.texts(column)
            if all(re.fullmatch("[0-9]{1,12}", text) for text in texts) and len(set(map(int, texts))) == len(texts):
                return column, np.array(texts, dtype=np.int64)
    return None, None


def _file_column(table: TextTable) -> int | None:
    """The column headed so, or else one whose first cell has the extension of a sweep file."""
    if named := table.columns("file"):
        return named[0]
    cells = table.first_row()
    return next((column for column, cell in enumerate(cells) if kind_of(Path(cell)) is not None), None)

"""Poses that are given apart from the sweeps: by a table, a pattern of names, or a campaign's scan."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.common.notices import ImportCode
from acquisition.common.wording import counted, listed, place, quoted, refusal
from acquisition.formats.parsing.coordinates import Coordinates
from acquisition.formats.pose_table import PoseTable
from acquisition.importers.poses.name_pattern import NamePattern
from acquisition.scans.scan import Scan
from drivers.motion.pose import AXES
from processing.base.errors import InputError
from processing.base.notices import Notice


@dataclass(frozen=True, eq=False)
class GivenPoses:
    origin: str  # in words
    coordinates: Coordinates
    per_file: bool  # each value is that of a file, and otherwise that of a sweep, in order
    table: Path | None = None
    lines: np.ndarray | None = None  # in the table
    notes: tuple[Notice, ...] = ()
    scan: dict[str, Any] | None = None  # as a capture records it
    face: np.ndarray | None = None
    center_m: np.ndarray | None = None  # (3,) of a campaign's scan

    def __len__(self) -> int:
        return len(next(iter(self.coordinates.values())))

    def where(self, index: int) -> str:
        return "" if self.table is None or self.lines is None else f" ({place(self.table, self.lines[index])})"

    def check_count(self, sweeps: int, files: Sequence[Path]) -> None:
        if self.per_file or sweeps == len(self):
            return
        if sweeps < len(self):
            cause = f"a sweep is missing{self.where(sweeps)}. {numbering_gaps(files) or 'Check the inputs.'}"
        else:
            extra = f", such as {files[len(self)]}" if len(files) == sweeps else ""
            cause = f"a pose is missing, or an input is one too many{extra}."
        raise InputError(
            f"There are {counted(len(self), 'pose')} in {self.origin}, but {counted(sweeps, 'sweep')}: {cause}"
        )


def from_pattern(pattern: NamePattern, files: Sequence[Path]) -> GivenPoses:
    return GivenPoses(f"the names, by the pattern {pattern.text}", pattern.coordinates(files), per_file=True)


def from_scan(scan: Scan, kind: str, campaign: Path) -> GivenPoses:
    coordinates = dict(zip(AXES, scan.poses.T, strict=True))
    record = {"kind": kind, "axes": list(scan.axes), "description": scan.description}
    return GivenPoses(
        f"the scan of {campaign}", coordinates, per_file=False, scan=record, face=scan.face, center_m=scan.center_m
    )


def from_table(table: PoseTable, path: Path, files: Sequence[Path]) -> GivenPoses:
    """Without a column of file names, the rows count in the order of their numbers, or else as they stand."""
    rows = np.arange(len(table.poses)) if table.numbers is None else np.argsort(table.numbers)
    rows = rows if table.files is None else FileColumn(table, path).rows_of(files)
    coordinates = {axis: table.poses[rows, AXES.index(axis)] for axis in table.axes}
    notes = (
        (ImportCode.COLUMNS_IGNORED.notice(f"Columns of {path} that were ignored: {listed(table.ignored)}."),)
        if table.ignored
        else ()
    )
    return GivenPoses(str(path), coordinates, table.files is not None, path, table.lines[rows], notes)


class FileColumn:
    """Finds a file's row by its name, in any case and with or without extension, and by as many folders as it takes."""

    def __init__(self, table: PoseTable, path: Path) -> None:
        self._path, self._lines, self._names = path, table.lines, table.files or []
        self._rows: dict[tuple[str, ...], list[int]] = {}
        seen: dict[tuple[str, ...], int] = {}
        for row, name in enumerate(self._names):
            parts = _parts(name)
            if not parts:
                raise refusal(path, table.lines[row], "this row names no file")
            if seen.setdefault(parts, row) != row:
                message = f"{quoted(name)} is doubled: line {table.lines[seen[parts]]} has it too. Remove one row"
                raise refusal(path, table.lines[row], message)
            for start in range(len(parts)):
                self._rows.setdefault(parts[start:], []).append(row)
        self._families = {_family(parts[-1]) for parts in seen}

    def should_list(self, file: Path) -> bool:
        """Whether it has a row, or is named like the files that have, so that its row is missing."""
        return bool(self._candidates(file)) or bool({_family(file.name), _family(file.stem)} & self._families)

    def rows_of(self, files: Sequence[Path]) -> np.ndarray:
        taken: dict[int, Path] = {}
        for file in files:
            rows = self._candidates(file)
            if not rows:
                raise refusal(self._path, None, f"the pose of {file} is missing. Add its row, or leave that file out")
            if len(rows) > 1 or taken.setdefault(rows[0], file) != file:
                other = f"line {self._lines[rows[1]]}" if len(rows) > 1 else taken[rows[0]]
                message = f"this row fits {file}, but so does {other}. Name each file with its folder and extension"
                raise refusal(self._path, self._lines[rows[0]], message)
        if absent := [row for row in range(len(self._names)) if row not in taken]:
            more = f", nor are those of {counted(len(absent) - 1, 'more row')}" if len(absent) > 1 else ""
            message = f"{quoted(self._names[absent[0]])} is not among the inputs{more}"
            raise refusal(self._path, self._lines[absent[0]], f"{message}. Add what is missing, or remove the row")
        return np.array(list(taken))

    def _candidates(self, file: Path) -> list[int]:
        for parts in (_parts(str(file.absolute())), _parts(str(file.absolute().with_suffix("")))):
            for start in range(len(parts)):
                if parts[start:] in self._rows:
                    return self._rows[parts[start:]]
        return []


def numbering_gaps(files: Sequence[Path]) -> str:
    """A sentence, if the files are numbered in ones and a few numbers are skipped."""
    pieces = [re.fullmatch(r"(.*?)([0-9]{1,9})([^0-9]*)", str(file.with_suffix(""))) for file in files]
    if not all(pieces) or len({(match[1], match[3]) for match in pieces if match}) > 1:
        return ""
    numbers = {int(match[2]) for match in pieces if match}
    span = range(min(numbers), max(numbers) + 1)
    if not len(numbers) < len(span) <= 1.3 * len(numbers):
        return ""
    return f"The files' numbers skip {listed([str(number) for number in span if number not in numbers], most=5)}."


def _parts(name: str) -> tuple[str, ...]:
    text = unicodedata.normalize("NFC", name).casefold()
    return tuple(part for part in re.split(r"[/\\]", text) if part not in ("", ".", ".."))


def _family(name: str) -> str:
    return re.sub(r"-?[0-9]+", "0", unicodedata.normalize("NFC", name).casefold())

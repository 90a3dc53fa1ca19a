"""Tables in text, as instruments, scripts and spreadsheets save them."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from acquisition.common.wording import listed, quoted, refusal
from acquisition.formats.limits import MAX_COLUMNS
from acquisition.formats.parsing.headings import Heading, Renames, unit_in
from acquisition.formats.parsing.numbers import NUMBER, check_last_number, to_number
from processing.base.errors import InputError

_SPACES = " "
_DELIMITERS = ("\t", ";", ",", _SPACES)
_COMMENT_MARKS = "#!%"
_BLANK = ' \t;,"'
_MOST_TITLE_ROWS = 500
_NUMBER = re.compile(NUMBER)
_WITH_UNIT = re.compile(rf"{NUMBER}\s*([^\W\d_]+|°)")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


@dataclass(frozen=True, eq=False)
class TextTable:
    path: Path
    headings: list[Heading]
    heading_line: int
    rows: list[str]
    lines: np.ndarray  # (row,)
    delimiter: str
    titles: list[str]  # the lines above the headings
    cell_units: dict[int, str] = field(default_factory=dict)  # of columns whose cells are like `4 mm`

    def columns(self, *roles: str) -> list[int]:
        return [column for column, heading in enumerate(self.headings) if heading.role in roles]

    def first_row(self) -> list[str]:
        return _split(self.rows[0], self.delimiter)[: len(self.headings)]

    def texts(self, column: int) -> list[str]:
        return [_split(row, self.delimiter)[column] for row in self.rows]

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """(row, column)"""
        if self.delimiter != _SPACES or '"' not in self.rows[0]:
            try:
                delimiter = None if self.delimiter == _SPACES else self.delimiter
                commas = delimiter == ";" and not any("." in row for row in self.rows)
                rows = (row.replace(",", ".") for row in self.rows) if commas else self.rows
                return np.loadtxt(rows, delimiter=delimiter, usecols=columns, comments=None, quotechar='"', ndmin=2)
            except ValueError:
                pass
        cells = [[row[column] for column in columns] for row in (_split(row, self.delimiter) for row in self.rows)]
        self._check_decimal_marks(cells)
        units = [self.cell_units.get(column, "") for column in columns]
        return np.array(
            [
                [self._number(cell, unit, line) for cell, unit in zip(row, units, strict=True)]
                for row, line in zip(cells, self.lines, strict=True)
            ]
        )

    def complex_numbers(self, column: int) -> np.ndarray | None:
        """(row,) of cells like `0.1-0.2j`, or None if the column holds none."""
        texts = [text.replace(" ", "").replace(",", ".").replace("+-", "-") for text in self.texts(column)]
        if not any(text.endswith(("i", "j", ")")) for text in texts):
            return None
        values = np.empty(len(texts), dtype=complex)
        for row, text in enumerate(texts):
            try:
                values[row] = complex(text.replace("i", "j"))
            except ValueError:
                raise refusal(self.path, self.lines[row], f"{quoted(text)} is not a complex number") from None
        return values

    def _number(self, cell: str, unit: str, line: int) -> float:
        if not cell:
            raise refusal(self.path, line, "a cell is empty. Fill it in, or copy the file again if it is cut off")
        return to_number(cell.removesuffix(unit), self.path, line)

    def _check_decimal_marks(self, cells: list[list[str]]) -> None:
        commas = [(line, cell) for row, line in zip(cells, self.lines, strict=True) for cell in row if "," in cell]
        if not commas:
            return
        point = next((cell for row in cells for cell in row if "." in cell), None)
        if point or (self.delimiter != ";" and all(_THOUSANDS.fullmatch(cell) for _, cell in commas)):
            beside = f", since the table also holds {quoted(point)}" if point else ""
            raise refusal(
                self.path,
                commas[0][0],
                f"the comma in {quoted(commas[0][1])} may mark decimals or thousands{beside}. "
                "Save the table with decimal points and no separator of thousands",
            )


def read_table(
    lines: Sequence[str], path: Path, roles: Sequence[str], renames: Renames, first_line: int = 1
) -> TextTable:
    """The table whose headings have one of these roles. Its last line is empty if the file ends with a line break."""
    named = renames.list_for(roles)
    found = _find_start(lines, named) if named else _find_headings(lines, roles, renames)
    if found is None:
        raise _no_headings(lines, path, first_line, roles, named)
    start, headings = found
    heading_row = lines[start - 1] if start else None
    kept = [index for index in range(start, len(lines)) if _is_row(lines[index]) and lines[index] != heading_row]
    if kept and lines[kept[-1]].strip(_BLANK).upper() == "END":
        kept.pop()
    if kept and not named and (units := _unit_row(lines[kept[0]], len(headings))):
        headings = [renames.heading(heading.text, unit) for heading, unit in zip(headings, units, strict=True)]
        kept.pop(0)
    heading_line = first_line + max(start - 1, 0)
    if not kept:
        raise refusal(path, heading_line, "the table has no rows under its headings. The file may be cut off")
    rows, numbers = [lines[index] for index in kept], np.array(kept) + first_line
    delimiter = next((mark for mark in _DELIMITERS if _fits(_split(rows[0], mark), len(headings), mark)), None)
    delimiter = delimiter or next(mark for mark in _DELIMITERS if mark in rows[0] or mark == _SPACES)
    _check_widths(rows, numbers, delimiter, len(headings), path)
    if kept[-1] == len(lines) - 1 and rows[-1][-1] not in _BLANK:
        check_last_number([_split(row, delimiter)[len(headings) - 1] for row in rows[-50:]], path, numbers[-1])
    cell_units = {
        column: match[1]
        for column, cell in enumerate(_split(rows[0], delimiter)[: len(headings)])
        if (match := _WITH_UNIT.fullmatch(cell)) and unit_in(match[1]) and headings[column].role not in ("", "file")
    }
    for column, unit in cell_units.items():
        stated, headings[column] = headings[column], renames.heading(headings[column].text, unit)
        if stated.unit not in ("", unit_in(unit)):
            raise refusal(path, numbers[0], f"the heading {quoted(stated.text)} disagrees with the unit {quoted(unit)}")
    return TextTable(path, headings, heading_line, rows, numbers, delimiter, list(lines[:start]), cell_units)


def _is_row(line: str) -> bool:
    return line.lstrip(_BLANK)[:1] not in _COMMENT_MARKS  # nor empty, since any text holds the empty one


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)] if '"' in line else line.split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _fits(cells: list[str], width: int, delimiter: str) -> bool:
    """Whether this is a row of the table. One column has no delimiter, so a comma in it is a decimal mark."""
    if width == 1 and delimiter == "\t" and cells[0].endswith((";", ",")):
        return False
    return len(cells) >= width and not any(cells[width:])


def _heading_splits(line: str, row: str) -> list[list[str]]:
    """The ways to cut a line into headings. Single spaces cut it only if they cut the row below it alike."""
    line = line.lstrip(_COMMENT_MARKS + " ")
    splits = [_split(line, mark) for mark in _DELIMITERS[:-1] if mark in line]
    splits.append(re.split(r"\s{2,}", line.strip()))
    words = _split(re.sub(r"(?<!\s)\s++(?=[(\[])", "", line), _SPACES)
    if len(words) == len(_split(row, _SPACES)) or (len(words) > 2 and len(splits) == 1):
        splits.append(words)
    return [_trimmed(cells) for cells in splits if len(cells) <= MAX_COLUMNS]


def _find_headings(lines: Sequence[str], roles: Sequence[str], renames: Renames) -> tuple[int, list[Heading]] | None:
    """The index of the line after the headings, and the headings: of all lines above the data, the best understood."""
    best: tuple[int, list[Heading]] | None = None
    best_score = 0.0
    for index, line in enumerate(lines[:_MOST_TITLE_ROWS]):
        if _is_numeric(line):
            if best:
                break
            continue
        choices = []
        below = next(filter(_is_row, lines[index + 1 : index + _MOST_TITLE_ROWS]), "")
        for cells in _heading_splits(line, below):
            headings = [renames.heading(cell) for cell in cells]
            if any(heading.role in roles for heading in headings) and not any(map(_NUMBER.fullmatch, cells)):
                understood = sum(bool(heading.role) for heading in headings)
                choices.append((understood + understood / len(cells), headings))
                if understood > 1:
                    break
        score, headings = max(choices, key=lambda choice: choice[0], default=(-1.0, []))
        if score >= best_score:
            best, best_score = (index + 1, headings), score
    return best


def _is_numeric(line: str) -> bool:
    words = re.split(r'[\s;,"]+', line[:1000].strip(_BLANK), maxsplit=20)[:20]
    return all(map(_NUMBER.fullmatch, words))


def _find_start(lines: Sequence[str], named: list[Heading]) -> tuple[int, list[Heading]] | None:
    """The first row, for columns that the user has named."""
    numeric = [column for column, heading in enumerate(named) if heading.role not in ("", "file", "value")]
    for index, line in enumerate(lines[:_MOST_TITLE_ROWS]):
        for delimiter in _DELIMITERS:
            cells = _split(line, delimiter)
            if _fits(cells, len(named), delimiter) and _NUMBER.fullmatch(cells[numeric[0]]):
                return index, list(named)
    return None


def _unit_row(line: str, width: int) -> list[str] | None:
    for delimiter in _DELIMITERS:
        cells = _split(line, delimiter)
        if _fits(cells, width, delimiter) and all(unit_in(cell) or not cell.strip("-[]()") for cell in cells):
            return cells[:width]
    return None


def _check_widths(rows: list[str], lines: np.ndarray, delimiter: str, width: int, path: Path) -> None:
    for index, row in enumerate(rows):
        if delimiter != _SPACES and row.count(delimiter) == width - 1 and '"' not in row:
            continue
        if row.count('"') % 2:
            raise refusal(path, lines[index], "a quotation mark is not closed. The file may be cut off")
        cells = _split(row, delimiter)
        if len(cells) >= width and not any(cells[width:]):
            continue
        if len(cells) > width:
            hint = " If commas mark decimals, separate the columns with semicolons" if delimiter == "," else ""
            hint = hint or " Give each column a heading"
        else:
            hint = " The file is cut off: copy it again" if index == len(rows) - 1 else " Complete or remove it"
        message = f"the row {quoted(row)} has {len(_trimmed(cells))} cell(s), but the table has {width} columns.{hint}"
        raise refusal(path, lines[index], message)


def _no_headings(
    lines: Sequence[str], path: Path, first_line: int, roles: Sequence[str], named: list[Heading] | None
) -> InputError:
    if named:
        names = listed([heading.text for heading in named])
        return refusal(path, None, f"no row has the {len(named)} columns that --columns names: {names}")
    filled = [(index, line) for index, line in enumerate(lines[:_MOST_TITLE_ROWS]) if line.strip(_BLANK)]
    if not filled:
        return refusal(path, None, "there is no table, only empty rows")
    first_row = next((place for place, (_, line) in enumerate(filled) if _is_numeric(line)), 0)
    index, line = filled[max(first_row - 1, 0)]
    wanted, example = (
        ("a frequency, such as freq_Hz, so this is not a sweep", "freq_ghz,S21_re,S21_im")
        if "frequency" in roles
        else ("a coordinate, such as x_mm or azimuth_deg", "x_mm,y_mm")
    )
    return refusal(
        path,
        first_line + index,
        f"no heading in {quoted(line)} names {wanted}. Head the columns like {example}, or name them in that way "
        "with import's --columns",
    )

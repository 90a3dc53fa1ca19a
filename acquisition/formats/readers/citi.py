"""CITIfile: packages of variables and data arrays, in which the last variable runs fastest."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from acquisition.common.limits import MAX_POINTS
from acquisition.common.wording import quoted, refusal
from acquisition.formats.parsing.headings import Renames, read_heading
from acquisition.formats.parsing.numbers import to_count, to_number, to_numbers
from acquisition.formats.readers.variables import stack_sweeps, with_variables
from acquisition.formats.sweeps import FileSweeps, Traces, from_pairs

_FORMS = {"RI": "RI", "MAGANGLE": "MA", "MA": "MA", "DBANGLE": "DB", "DB": "DB"}


@dataclass(frozen=True)
class _CitiArray:
    rows: list[str]
    lines: list[int]
    end_line: int


@dataclass
class _Package:
    line: int
    variables: list[tuple[str, int]] = field(default_factory=list)  # name and count
    lists: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)  # values and lines of each variable
    data: list[tuple[str, str]] = field(default_factory=list)  # name and form
    blocks: list[_CitiArray] = field(default_factory=list)
    constants: dict[str, str] = field(default_factory=dict)


def read_citi(lines: list[str], path: Path, renames: Renames) -> Traces:
    found: dict[str, list[tuple[_Package, int]]] = {}
    for package in _packages(lines, path):
        _check(package, path, len(lines))
        for index, (name, _) in enumerate(package.data):
            if not name.upper().startswith("PORTZ"):
                found.setdefault(read_heading(name).trace or name, []).append((package, index))
    if not found:
        raise refusal(path, None, "the file declares no DATA, so it holds no sweep")
    return {name: partial(_sweeps, places, renames, path) for name, places in found.items()}


def _packages(lines: list[str], path: Path) -> list[_Package]:
    packages: list[_Package] = []
    rows = ((number, text) for number, line in enumerate(lines, 1) if (text := line.strip(' \t;,"')))
    for number, text in rows:
        keyword, *words = text.split() or [""]
        keyword = keyword.upper()
        if keyword == "CITIFILE":
            packages.append(_Package(number))
        elif not packages:
            continue
        elif keyword == "VAR" and len(words) >= 3:
            packages[-1].variables.append((" ".join(words[:-2]), to_count(words[-1], path, number)))
        elif keyword == "DATA" and len(words) >= 2:
            packages[-1].data.append((" ".join(words[:-1]), words[-1].upper()))
        elif keyword == "CONSTANT" and len(words) == 2:
            packages[-1].constants[words[0]] = words[1]
        elif keyword == "VAR_LIST_BEGIN":
            block = _block(rows, path, number)
            values = to_numbers([[row] for row in block.rows], path, block.lines)
            packages[-1].lists.append((values, np.array(block.lines)))
        elif keyword == "SEG_LIST_BEGIN":
            packages[-1].lists.append(_segments(_block(rows, path, number), path))
        elif keyword == "BEGIN":
            packages[-1].blocks.append(_block(rows, path, number))
    return packages


def _block(rows: Iterator[tuple[int, str]], path: Path, start: int) -> _CitiArray:
    texts: list[str] = []
    lines: list[int] = []
    for number, text in rows:
        if text.upper() in ("END", "VAR_LIST_END", "SEG_LIST_END"):
            return _CitiArray(texts, lines, number)
        if text[0] not in "#!":
            texts.append(text)
            lines.append(number)
    message = f"the file is cut off: the list that begins on line {start} has no END. Copy it again"
    raise refusal(path, lines[-1] if lines else start, message)


def _segments(block: _CitiArray, path: Path) -> tuple[np.ndarray, np.ndarray]:
    values: list[float] = []
    lines: list[int] = []
    for row, line in zip(block.rows, block.lines, strict=True):
        if len(words := row.split()) != 4:
            raise refusal(path, line, f"{quoted(row)} is not a segment such as 'SEG 26e9 30e9 801'")
        count = to_count(words[3], path, line)
        if len(values) + count > MAX_POINTS:
            raise refusal(path, line, f"the sweep has {len(values) + count:,} points, and the limit is {MAX_POINTS:,}")
        with np.errstate(all="ignore"):
            values += np.linspace(to_number(words[1], path, line), to_number(words[2], path, line), count).tolist()
        lines += [line] * count
    return np.array(values), np.array(lines)


def _check(package: _Package, path: Path, last_line: int) -> None:
    if len(package.blocks) != len(package.data):
        message = f"{len(package.data)} DATA arrays are declared, but {len(package.blocks)} follow"
        raise refusal(path, last_line, f"{message}. The file is cut off or damaged: copy it again")
    if len(package.lists) != len(package.variables):
        raise refusal(path, package.line, "the values of a VAR are not listed, so the frequencies are unknown")
    for (name, count), (values, lines) in zip(package.variables, package.lists, strict=True):
        if len(values) != count:
            line = lines[-1] if len(lines) else package.line
            raise refusal(path, line, f"{quoted(name)} has {len(values):,} values, but {count:,} are declared")
    size = math.prod(count for _, count in package.variables)
    for block in package.blocks:
        if len(block.rows) != size:
            raise refusal(path, block.end_line, f"this array has {len(block.rows):,} rows, but {size:,} are declared")


def _sweeps(places: list[tuple[_Package, int]], renames: Renames, path: Path) -> FileSweeps:
    blocks, variables = [], []
    for package, index in places:
        names = [name for name, _ in package.variables]
        axis = next((axis for axis, name in enumerate(names) if renames.heading(name).role == "frequency"), None)
        if axis is None:
            raise refusal(path, package.line, "no VAR is a frequency, so this is not a frequency sweep")
        values, form = _values(package.blocks[index], package.data[index][1], path)
        shape = [count for _, count in package.variables]
        order = np.moveaxis(np.arange(len(values)).reshape(shape), axis, -1).reshape(-1, shape[axis])
        frequency_hz, frequency_lines = package.lists[axis]
        lines = np.array(package.blocks[index].lines)[order]
        blocks.append(FileSweeps(frequency_hz, values[order], f"CITI, {form}", lines, frequency_lines))
        others = [other for other in range(len(names)) if other != axis]
        for point in itertools.product(*(package.lists[other][0].tolist() for other in others)):
            swept = {names[other]: repr(value) for other, value in zip(others, point, strict=True)}
            variables.append(package.constants | swept)
    return with_variables(stack_sweeps(blocks, path), variables, renames, path)


def _values(block: _CitiArray, declared: str, path: Path) -> tuple[np.ndarray, str]:
    # The comma separates the pair, unless a semicolon does or there are three of them.
    rows = [re.split(r";|,\s" if ";" in row or row.count(",") > 1 else r"\s*,\s*|\s+", row) for row in block.rows]
    width = 1 if declared in ("MAG", "DB") and len(rows[0]) == 1 else 2
    if width == 2 and declared not in _FORMS:
        raise refusal(path, block.lines[0], f"the form {quoted(declared)} is not RI, MAGANGLE or DBANGLE")
    for row, text, line in zip(rows, block.rows, block.lines, strict=True):
        if len(row) != width:
            raise refusal(path, line, f"{quoted(text)} is not {'a pair of numbers' if width == 2 else 'one number'}")
    numbers = to_numbers(rows, path, block.lines).reshape(-1, width)
    if width == 1:
        return from_pairs(numbers[:, 0], np.zeros(1), _FORMS.get(declared, "MA")).real, f"{declared} without phase"
    return from_pairs(numbers[:, 0], numbers[:, 1], _FORMS[declared]), _FORMS[declared]

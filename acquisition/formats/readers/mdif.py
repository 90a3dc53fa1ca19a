"""MDIF: blocks of data, each after the values of its variables."""

import re
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from acquisition.common.wording import refusal
from acquisition.formats.parsing.headings import Renames, read_heading
from acquisition.formats.parsing.numbers import split_numbers, to_numbers
from acquisition.formats.readers.touchstone import Options
from acquisition.formats.readers.variables import stack_sweeps, with_variables
from acquisition.formats.sweeps import FileSweeps, Traces, from_pairs

_VARIABLE = re.compile(r"VAR\s+([^=]+?)(?:\((?:\d|real|int\w*|string)\))?\s*=\s*(.*)", re.IGNORECASE)
_TYPED = re.compile(r"(.+)\((\d|real|int\w*|complex)\)", re.IGNORECASE)
_HALF = re.compile(r"[ns](\d+_?\d+)([xy])", re.IGNORECASE)


@dataclass
class _MdifBlock:
    line: int
    variables: dict[str, str]
    options: Options | None = None
    names: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class _Layout:
    width: int
    frequency: int | None
    traces: dict[str, tuple[int, int]]  # the columns of each trace's two halves


def read_mdif(lines: list[str], path: Path, renames: Renames) -> Traces:
    found: dict[str, list[tuple[_MdifBlock, _Layout]]] = {}
    for block in _blocks(lines, path):
        layout = _layout(block.names, renames)
        for name in layout.traces if layout.frequency is not None else ():
            found.setdefault(name, []).append((block, layout))
    if not found:
        raise refusal(path, None, "no block has a % line with a frequency and complex parameters: this is not a sweep")
    return {name: partial(_sweeps, name, blocks, renames, path) for name, blocks in found.items()}


def _blocks(lines: list[str], path: Path) -> list[_MdifBlock]:
    blocks: list[_MdifBlock] = []
    variables: dict[str, str] = {}
    block = None
    for number, line in enumerate(lines, 1):
        text = line.partition("!")[0].strip(" \t;,")
        keyword = (text.split() or [""])[0].upper()
        if keyword == "BEGIN" and block is not None:
            raise refusal(path, number, f"the block that begins on line {block.line} has no END")
        if keyword == "BEGIN":
            block = _MdifBlock(number, dict(variables))
        elif block is None:
            if match := _VARIABLE.fullmatch(text):
                variables[match[1].strip()] = match[2].strip('"')
        elif keyword == "END":
            blocks.append(block)
            block = None
        elif keyword.startswith("#"):
            block.options = Options.parse(text, path, number)
        elif keyword.startswith("%"):
            block.names += text[1:].split()
        elif keyword and keyword != "REM":
            block.rows.append(split_numbers(text))
            block.lines.append(number)
    if block is not None:
        message = f"the file is cut off: the block that begins on line {block.line} has no END. Copy it again"
        raise refusal(path, (block.lines or [block.line])[-1], message)
    return blocks


def _layout(names: list[str], renames: Renames) -> _Layout:
    """Columns are named like `F N21X N21Y`, or like `freq(real) S[2,1](complex)`, which takes two."""
    column, frequency = 0, None
    halves: dict[str, dict[str, int]] = {}
    for text in names:
        name, kind = match.groups() if (match := _TYPED.fullmatch(text)) else (text, "real")
        if kind.lower() in ("complex", "3"):
            if not name.upper().startswith("PORTZ"):
                halves[read_heading(name).trace or name] = {"x": column, "y": column + 1}
            column += 1
        elif half := _HALF.fullmatch(name):
            halves.setdefault(read_heading(f"S{half[1]}").trace or name[:-1], {})[half[2].lower()] = column
        elif frequency is None and renames.heading(name).role == "frequency":
            frequency = column
        column += 1
    return _Layout(column, frequency, {name: (at["x"], at["y"]) for name, at in halves.items() if len(at) == 2})


def _sweeps(name: str, blocks: list[tuple[_MdifBlock, _Layout]], renames: Renames, path: Path) -> FileSweeps:
    read = []
    for block, layout in blocks:
        numbers = to_numbers(block.rows, path, block.lines)
        counts = [len(row) for row in block.rows]
        lines = np.repeat(block.lines, counts)[:: layout.width]
        line_starts = np.cumsum([0, *counts])
        whole = np.isin(np.arange(1, len(lines) + 1) * layout.width, line_starts)
        if not len(lines) or not whole.all():
            line = lines[np.argmin(whole)] if len(lines) else block.line
            raise refusal(path, line, f"this row does not have the {layout.width} numbers that the % line names")
        options = block.options or Options(1.0, "RI")
        data = numbers.reshape(-1, layout.width)
        first, second = layout.traces[name]
        values = from_pairs(data[:, first], data[:, second], options.form)
        with np.errstate(over="ignore"):
            frequency_hz = data[:, layout.frequency] * options.hertz
        read.append(FileSweeps(frequency_hz, values[None], f"MDIF, {options.form}", lines[None]))
    return with_variables(stack_sweeps(read, path), [block.variables for block, _ in blocks], renames, path)

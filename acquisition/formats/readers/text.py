"""Tell which format a text file has."""

import re
from collections.abc import Callable
from pathlib import Path

from acquisition.formats.parsing.headings import Renames
from acquisition.formats.parsing.numbers import read_lines
from acquisition.formats.readers.citi import read_citi
from acquisition.formats.readers.mdif import read_mdif
from acquisition.formats.readers.tables import BLOCK_START, read_blocks, read_sweep_table
from acquisition.formats.readers.touchstone import read_touchstone
from acquisition.formats.sweeps import Traces

_OPTION_LINE = re.compile(r"\s*#\s*[kmg]?hz\s+[syzgh]\s+(ri|ma|db)\b", re.IGNORECASE)
_LINES_TO_TELL_BY = 500


def read_as_touchstone(path: Path, renames: Renames) -> Traces:
    return read_touchstone(read_lines(path), path, renames)


def read_by_content(path: Path, renames: Renames) -> Traces:
    """CITI and MDIF files go by many extensions."""
    lines = read_lines(path)
    return _reader(lines)(lines, path, renames)


def _reader(lines: list[str]) -> Callable[[list[str], Path, Renames], Traces]:
    head = [line.lstrip(' \t"').upper() for line in lines[:_LINES_TO_TELL_BY]]
    if any(line.startswith("CITIFILE") for line in head):
        return read_citi
    begin = next((index for index, line in enumerate(head) if BLOCK_START.match(line)), None)
    if begin is not None and any(line.startswith("%") for line in head[begin:]):
        return read_mdif
    if begin is not None and BLOCK_START.fullmatch(lines[begin]):
        return read_blocks
    return read_touchstone if any(map(_OPTION_LINE.match, head)) else read_sweep_table

"""Tables as CSV files: UTF-8, one header row, a decimal point, and `nan` for what is not known."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from chansounder.results.content import Table

_ROWS_AT_ONCE = 4096
_NUMBER = "%.9g"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: Table, path: Path) -> None:
    columns = [np.asarray(column, dtype=getattr(column, "dtype", object)) for column in table.columns.values()]
    formats = [{"f": _NUMBER, "i": "%d", "u": "%d"}.get(column.dtype.kind, "%s") for column in columns]
    line = ",".join(formats) + "\n"  # one format for a whole row is several times quicker than the csv module
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.write(",".join(map(_field, table.columns)) + "\n")
        for first in range(0, len(table), _ROWS_AT_ONCE):
            block = [column[first : first + _ROWS_AT_ONCE].tolist() for column in columns]
            cells = [_fields(values) if kind == "%s" else values for values, kind in zip(block, formats, strict=True)]
            file.writelines(line % row for row in zip(*cells, strict=True))


def _fields(values: list[Any]) -> list[str]:
    texts = {value: _field(value) for value in set(values) if isinstance(value, str)}
    return [texts.get(value) or _field(value) for value in values]


def _field(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if value is None or isinstance(value, int | float | np.number):
        return _NUMBER % (math.nan if value is None else value)
    text = str(value)
    if text.startswith(_FORMULA_STARTS) or text.lstrip().startswith(_FORMULA_STARTS):
        text = f"'{text}"  # a spreadsheet would run it otherwise
    quoted = any(mark in text for mark in ',;"\t\r\n')
    return '"' + text.replace('"', '""') + '"' if quoted else text

"""What `process` returns."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from chansounder.report.overview import DOUBT_MARK, doubt_notes, gathered, key_table
from chansounder.report.wording import cell, heading
from chansounder.results.content import Table
from processing.base.notices import Notice

_SIMULATED = "Simulated data: these results describe a model, not a measurement."


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The results in memory. A table is a dict of equally long arrays, which `pandas.DataFrame` takes as it is."""

    folder: Path
    summary: Mapping[str, Any]
    """As in summary.json."""
    tables: Mapping[str, Mapping[str, np.ndarray]]
    """By the name of their CSV file, without `.csv`."""
    warnings: Sequence[Notice]
    faults: Sequence[str]
    """The analyses and figures that failed unexpectedly. They are among the warnings too."""

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    @property
    def paths(self) -> Mapping[str, np.ndarray]:
        return self.tables["paths"]

    @property
    def statistics(self) -> Mapping[str, np.ndarray]:
        return self.tables["statistics"]

    def __repr__(self) -> str:
        rows = self._rows()
        if len(rows) == 2:
            width = max(map(len, rows[0]))
            lines = [f"{name.ljust(width)}  {value}" for name, value in zip(*rows, strict=True)]
        else:
            rows = [[name.partition(" (")[0] for name in rows[0]], [_unit(name) for name in rows[0]], *rows[1:]]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
        return "\n".join([*lines, *self._remarks()])

    def _repr_html_(self) -> str:
        rows = "".join(
            "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in row) + "</tr>"
            for index, row in enumerate(self._rows())
            for tag in ["td" if index else "th"]
        )
        remarks = [*self._remarks(), f"Tables: {', '.join(self.tables)}"]
        return f"<table>{rows}</table>" + "".join(f"<p>{html.escape(remark)}</p>" for remark in remarks)

    def _key_table(self) -> Table:
        return key_table(Table("captures", "", self.tables["captures"]))

    def _rows(self) -> list[list[str]]:
        columns = self._key_table().columns
        rows = [[heading(name, plain=True) for name in columns]]
        for number, capture in enumerate(captures := self.summary["captures"]):
            marks = {
                name: f" {DOUBT_MARK}" + f" {doubt}" * (len(captures) == 1) for name, doubt in capture["doubts"].items()
            }
            rows.append([cell(name, each[number], "-") + marks.get(name, "") for name, each in columns.items()])
        return rows

    def _remarks(self) -> list[str]:
        captures = self.summary["captures"]
        notes = [
            *(doubt_notes(captures) if len(captures) > 1 else []),
            self._key_table().caption,
            _SIMULATED if self.summary["simulated"] else "",
            *gathered({each["capture"]: [each["bench"]] if each["bench"] else [] for each in captures}),
        ]
        return [*filter(None, notes), *(f"Warning: {warning}" for warning in self.warnings), f"Report: {self.report}"]


def _unit(heading: str) -> str:
    return heading.partition(" (")[2].rstrip(")")

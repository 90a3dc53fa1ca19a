"""The report as one HTML file, which needs nothing else: no script, no font, no network."""

import base64
import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from markupsafe import Markup, escape

from acquisition.common.names import safe_joined_name, safe_name
from acquisition.common.wording import counted
from chansounder.report.methods import calibration_sentence, describe_array, describe_sweep
from chansounder.report.overview import DOUBT_MARK, doubt_notes, filled, gathered, key_table
from chansounder.report.trust import trust_remarks
from chansounder.report.wording import cell, heading, listed, split_unit
from chansounder.results.chapter import Chapter
from chansounder.results.content import Column, Picture, Section, Table
from chansounder.results.findings import CaptureResult

_ROWS_SHOWN = 16
_TOP_TABLES = ("paths", "statistics", "captures", "clusters")
_TRUST_COLUMNS = (
    "capture",
    "calibrated",
    "complete",
    "explained_percent",
    "validated_percent",
    "strongest_snr_db",
    "dynamic_range_db",
    "delay_resolution_ns",
    "delay_range_ns",
)


def table_file(name: str) -> str:
    return f"{'' if name in _TOP_TABLES else 'tables/'}{safe_name(name)}.csv"


def figure_file(capture: str | None, picture: Picture) -> str:
    return f"figures/{'' if capture is None else safe_joined_name(capture) + '/'}{safe_name(picture.name)}.pdf"


@dataclass(frozen=True)
class _Part:
    """A chapter as the template needs it."""

    anchor: str
    title: str
    capture: str | None
    chapter: Chapter
    lead: str = ""
    warning_texts: Sequence[str] = ()


def render_page(
    results: Sequence[CaptureResult],
    chapters: Sequence[Chapter],
    across: Chapter,
    tables: Mapping[str, Table],
    summary: Mapping[str, Any],
) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("chansounder.report", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["prose"] = _prose
    environment.globals.update(
        cell=cell,
        doubt_mark=DOUBT_MARK,
        heading=heading,
        split_unit=split_unit,
        counted=counted,
        filled=filled,
        grouped=_grouped,
        left_out=_left_out,
        rows_of=_rows_of,
        table_link=lambda name: quote(table_file(name)),
        figure_link=lambda capture, picture: quote(figure_file(capture, picture)),
        png=lambda picture: base64.b64encode(picture.png).decode(),
    )
    parts = [_part(*each) for each in zip(itertools.count(1), results, chapters, summary["captures"], strict=False)]
    pooled = _Part("across", "Across sites and bands" if len(parts) > 1 else "Distributions and fits", None, across)
    ordered = [pooled, *parts] if len(parts) > 1 else [*parts, pooled]
    captures = tables["captures"]
    trust = {name: captures.columns[name] for name in _TRUST_COLUMNS if name in captures.columns}
    campaigns = [name for result in results if (name := result.setup.capture.info.campaign)]
    return environment.get_template("page.html").render(
        title=listed(list(dict.fromkeys(campaigns)) or [result.name for result in results]),
        summary=summary,
        simulated=[part.capture for part in parts if part.chapter.simulated],
        key=key_table(captures),
        doubt_notes=doubt_notes(summary["captures"]),
        trust=Table("captures", "", trust),
        remarks=gathered(
            {result.name: [calibration_sentence(result), *trust_remarks(result)] for result in results}, ""
        ),
        parts=parts,
        chapters=[part for part in ordered if part.chapter.sections or part.chapter.setbacks],
        tables=tables,
        rows_shown=_ROWS_SHOWN,
    )


def _part(number: int, result: CaptureResult, chapter: Chapter, summary: Mapping[str, Any]) -> _Part:
    info = result.setup.capture.info
    title = f"Site {info.site}, band {info.band}" if info.campaign else result.name
    lead = f"{describe_sweep(result)}; {describe_array(result)}; {counted(len(result.windows), 'window')}."
    return _Part(f"capture-{number}", title, result.name, chapter, lead, summary["warnings"])


def _prose(text: str) -> Markup:
    """Escaped text, with an option or a key that stands between backticks set as code."""
    return Markup(re.sub(r"`([\w .:+-]+)`", r"<code>\1</code>", str(escape(text))))


def _grouped(section: Section) -> list[tuple[str, list[Any]]]:
    """Runs of blocks of one kind, so that neighbouring pictures share a row."""
    return [(kind.__name__, list(run)) for kind, run in itertools.groupby(section.blocks, type)]


def _left_out(chapter: Chapter) -> dict[str, list[str]]:
    """Each reason once, with the sections that it holds for."""
    names: dict[str, list[str]] = {}
    for name, setback in chapter.setbacks.items():
        names.setdefault(setback.reason, []).append(name)
    return names


def _rows_of(columns: Mapping[str, Column], most: int) -> list[list[tuple[str, bool]]]:
    """Each cell's text, and whether it is a name and not a number."""
    cells = [[(cell(name, v), isinstance(v, str)) for v in column[:most]] for name, column in columns.items()]
    return [list(row) for row in zip(*cells, strict=False)]

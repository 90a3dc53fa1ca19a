"""Write the result files, and take away those of an earlier `process` that no longer hold."""

import contextlib
import json
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from acquisition.common.durable import drafted
from acquisition.common.names import safe_joined_name, safe_name
from chansounder.analysis.shared.tables import capture_tables, extended, joined, key_figures
from chansounder.base.version import __version__
from chansounder.pipeline.outcome import Results
from chansounder.report.bench import bench_sentence
from chansounder.report.csv_table import write_csv
from chansounder.report.methods import methods_text
from chansounder.report.overview import with_holders
from chansounder.report.page import figure_file, render_page, table_file
from chansounder.results.chapter import Chapter
from chansounder.results.content import Table
from chansounder.results.findings import CaptureResult
from processing.base.notices import Notice

SUMMARY_FORMAT = "chansounder summary"
SUMMARY_VERSION = 1


def write_results(
    folder: Path,
    results: Sequence[CaptureResult],
    chapters: Sequence[Chapter],
    across: Chapter,
    notes: Sequence[Notice],
) -> Results:
    """`notes` are warnings about the inputs as a whole."""
    named = {result.name: chapter for result, chapter in zip(results, chapters, strict=True)}
    figures = {result.name: extended(key_figures(result), [named[result.name].summary]) for result in results}
    tables = _tables(results, named, across, figures)
    by_capture = {result.name: [*result.warnings, *named[result.name].warnings] for result in results}
    warnings = [*notes, *(notice.prefixed(holders) for holders, notice in with_holders(by_capture)), *across.warnings]
    faults = list(dict.fromkeys(name for chapter in (*chapters, across) for name in chapter.faults))
    methods = methods_text(results, across.findings.values())
    pictures = {
        figure_file(name, picture): picture
        for name, chapter in [*named.items(), (None, across)]
        for picture in chapter.pictures
    }
    contents = {name: picture.pdf for name, picture in pictures.items()} | {
        "/".join(map(safe_joined_name, name.split("/"))): text.encode()
        for chapter in (*chapters, across)
        for found in chapter.findings.values()
        for name, text in found.files.items()
    }
    files = ["report.html", *map(table_file, tables), *contents]
    summary = _plain(
        {
            "format": SUMMARY_FORMAT,
            "format_version": SUMMARY_VERSION,
            "version": __version__,
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "simulated": across.simulated,
            **_warned(warnings),
            "faults": faults,
            "captures": [
                {"capture": result.name, **figures[result.name]}
                | {"settings": result.setup.settings.model_dump(mode="json")}
                | {"ambiguity": result.windows[result.central].paths.ambiguity}
                | {"bench": bench_sentence(result), "doubts": named[result.name].doubts}
                | _warned(by_capture[result.name])
                | {"skipped": _reasons(named[result.name])}
                for result in results
            ],
            "across_captures": {**across.summary, "skipped": _reasons(across)},
            "methods": methods,
            "files": files,
        }
    )
    page = render_page(results, chapters, across, tables, summary)

    _remove_earlier(folder, set(files))
    for name, table in tables.items():
        with drafted(folder / table_file(name), replace=True) as draft:
            write_csv(table, draft)
    for name, saved in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(saved)
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    for name, content in (("summary.json", text), ("report.html", page)):
        with drafted(folder / name, replace=True) as draft:
            draft.write_text(content, encoding="utf-8", errors="replace")
    columns = {name: {key: np.asarray(column) for key, column in t.columns.items()} for name, t in tables.items()}
    return Results(folder, summary, columns, warnings, faults)


def _tables(
    results: Sequence[CaptureResult], chapters: Mapping[str, Chapter], across: Chapter, figures: Mapping[str, Any]
) -> dict[str, Table]:
    parts: dict[str, list[tuple[str | None, Table]]] = defaultdict(list)
    for result in results:
        row = Table.of_rows("captures", "The key figures of each capture", [figures[result.name]])
        for table in (*capture_tables(result), row, *chapters[result.name].tables):
            parts[safe_name(table.name)].append((result.name, table))
    for table in across.tables:
        parts[safe_name(table.name)].append((None, table))
    return {name: joined(each) for name, each in parts.items()}


def _warned(warnings: Sequence[Notice]) -> dict[str, Any]:
    return {"warnings": list(map(str, warnings)), "notices": [notice.as_dict() for notice in warnings]}


def _reasons(chapter: Chapter) -> dict[str, str]:
    return {name: str(setback.reason) for name, setback in chapter.setbacks.items()}


def _plain(value: Any) -> Any:
    """The same in JSON's own types, with null for what is not a finite number."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _remove_earlier(folder: Path, kept: set[str]) -> None:
    """Only files that the earlier summary lists as ours, and only within the folder."""
    try:
        earlier = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        listed = set(earlier["files"]) if earlier["format"] == SUMMARY_FORMAT else set()
    except (OSError, ValueError, KeyError, TypeError):
        return
    for name in map(str, listed - kept):
        parts = PurePosixPath(name).parts
        if name.endswith((".csv", ".pdf", ".json")) and all(part == safe_joined_name(part) for part in parts):
            path = folder.joinpath(*parts)
            path.unlink(missing_ok=True)
            with contextlib.suppress(OSError):  # it stops at the first folder that is not empty
                for parent in path.parents[: len(parts) - 1]:
                    parent.rmdir()

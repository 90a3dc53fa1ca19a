"""Run the analyses on the windows' paths, and draw their plots. One that fails costs only its own section."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from chansounder.base.printing import progress
from chansounder.pipeline.workers import HERE, Workers
from chansounder.report.figures import draw_plot
from chansounder.results.chapter import Chapter
from chansounder.results.content import Picture, Plot
from chansounder.results.findings import Analysis, CaptureResult, Findings, Setback


def draw_chapter(chapter: Chapter, dpi: int | None, workers: Workers = HERE) -> None:
    """Turn each plot into a picture, or with no `dpi` drop it."""
    plots = chapter.plots if dpi else []
    # Plots share their data, which is sent once for each batch.
    batches = [plots[first :: workers.count] for first in range(min(workers.count, len(plots)))]
    drawn = workers.map(_draw_plots, [(batch, dpi, chapter.simulated) for batch in batches])
    chapter.replace_plots(dict(zip(chain(*batches), chain(*drawn), strict=True)))


def _draw_plots(plots: Sequence[Plot], dpi: int, simulated: bool) -> list[Picture | Setback]:
    drawn: list[Picture | Setback] = []
    for plot in plots:
        try:
            drawn.append(draw_plot(plot, dpi, simulated))
        except Exception as error:
            drawn.append(Setback.of(error))
    return drawn


def analyse_capture(result: CaptureResult, analyses: Sequence[Analysis]) -> Chapter:
    chapter = Chapter(result.setup.capture.info.simulated)
    for analysis in analyses:
        setbacks = [window.setbacks[analysis.name] for window in result.windows if analysis.name in window.setbacks]
        faults = [setback for setback in setbacks if setback.is_fault]
        if faults or len(setbacks) == len(result.windows):
            chapter.setbacks[analysis.name] = (faults or setbacks)[0]
        elif analysis.per_capture is not None:
            so_far = replace(result, findings=dict(chapter.findings))
            chapter.add(analysis.name, partial(_checked, analysis.per_capture, so_far))
    return chapter


def analyse_captures(
    results: Sequence[CaptureResult], analyses: Sequence[Analysis], dpi: int | None, workers: Workers
) -> list[Chapter]:
    """Workers take a capture each, or if there is only one, a share of its plots."""
    with progress("Analysing captures", len(results)) as advance:
        if len(results) > 1:
            return workers.map(_drawn_chapter, [(result, analyses, dpi) for result in results], advance)
        chapter = _drawn_chapter(results[0], analyses, dpi, workers)
        advance()
        return [chapter]


def _drawn_chapter(
    result: CaptureResult, analyses: Sequence[Analysis], dpi: int | None, workers: Workers = HERE
) -> Chapter:
    chapter = analyse_capture(result, analyses)
    draw_chapter(chapter, dpi, workers)
    return chapter


def analyse_across(results: Sequence[CaptureResult], analyses: Sequence[Analysis]) -> Chapter:
    chapter = Chapter(any(result.setup.capture.info.simulated for result in results))
    for analysis in analyses:
        if analysis.across_captures is not None:
            chapter.add(analysis.name, partial(analysis.across_captures, results))
    return chapter


def _checked(per_capture: Callable[[CaptureResult], Findings], result: CaptureResult) -> Findings:
    """A column of the wrong length would put its values beside the wrong windows or paths."""
    findings = per_capture(result)
    paths = sum(len(window.paths) for window in result.windows)
    for columns, length in ((findings.window_columns, len(result.windows)), (findings.path_columns, paths)):
        for name, column in columns.items():
            if len(column) != length:
                raise ValueError(f"the column {name} has {len(column)} rows instead of {length}")
    return findings

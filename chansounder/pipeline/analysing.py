"""Run the analyses on the windows' paths, and draw their plots. One that fails costs only its own section."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain

from chansounder.console import progress
from chansounder.pipeline.results import Analysis, CaptureResult, Findings, Setback
from chansounder.pipeline.workers import HERE, Workers
from chansounder.report.content import Picture, Plot, Section, Table
from chansounder.report.figures import draw_plot
from processing.notices import Notice, as_notice


@dataclass(eq=False)
class Chapter:
    """What the analyses made of one capture, or of all together."""

    simulated: bool
    findings: dict[str, Findings] = field(default_factory=dict)
    """By the analysis's name, without their sections."""
    sections: list[Section] = field(default_factory=list)
    setbacks: dict[str, Setback] = field(default_factory=dict)

    @property
    def tables(self) -> list[Table]:
        shown = [block for section in self.sections for block in section.blocks if isinstance(block, Table)]
        return [*shown, *(table for found in self.findings.values() for table in found.tables if table not in shown)]

    @property
    def pictures(self) -> list[Picture]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Picture)]

    @property
    def summary(self) -> dict[str, float | int | str]:
        return {key: value for found in self.findings.values() for key, value in found.summary.items()}

    @property
    def doubts(self) -> dict[str, str]:
        return {key: words for found in self.findings.values() for key, words in found.doubts.items()}

    @property
    def faults(self) -> dict[str, Setback]:
        return {name: setback for name, setback in self.setbacks.items() if setback.is_fault}

    @property
    def warnings(self) -> list[Notice]:
        failed = [setback.reason.prefixed(f"{name} is missing. ") for name, setback in self.faults.items()]
        return [*(as_notice(warning) for found in self.findings.values() for warning in found.warnings), *failed]

    def add(self, name: str, step: Callable[[], Findings]) -> None:
        try:
            findings = step()
        except Exception as error:
            self.setbacks[name] = Setback.of(error)
        else:
            self.sections += findings.sections
            self.findings[name] = replace(findings, sections=())

    @property
    def plots(self) -> list[Plot]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Plot)]

    def replace_plots(self, drawn: Mapping[Plot, Picture | Setback]) -> None:
        """Put each plot's picture in its place. A plot without one is dropped."""
        self.setbacks |= {f"The figure {plot.name}": each for plot, each in drawn.items() if isinstance(each, Setback)}
        for index, section in enumerate(self.sections):
            blocks = [drawn.get(block) if isinstance(block, Plot) else block for block in section.blocks]
            self.sections[index] = Section(section.title, [b for b in blocks if isinstance(b, str | Table | Picture)])

    def draw(self, dpi: int | None, workers: Workers = HERE) -> None:
        """Turn each plot into a picture, or with no `dpi` drop it."""
        plots = self.plots if dpi else []
        # Plots share their data, which is sent once for each batch.
        batches = [plots[first :: workers.count] for first in range(min(workers.count, len(plots)))]
        drawn = workers.map(_draw_plots, [(batch, dpi, self.simulated) for batch in batches])
        self.replace_plots(dict(zip(chain(*batches), chain(*drawn), strict=True)))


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
    chapter.draw(dpi, workers)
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

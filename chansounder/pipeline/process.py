"""From captures to the result files and the report."""

import contextlib
import logging
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout

from acquisition.campaign.processing import ProcessingSection
from acquisition.capture.reader import Capture
from chansounder.analysis.channel.paths import PATHS
from chansounder.base.logs import log_to
from chansounder.pipeline.analyses import ANALYSES
from chansounder.pipeline.analysing import analyse_across, analyse_captures, draw_chapter
from chansounder.pipeline.estimation import chains_of, estimate_captures
from chansounder.pipeline.outcome import Results
from chansounder.pipeline.planning import Plan, plan_capture
from chansounder.pipeline.settings import described_by, read_settings, settings_of
from chansounder.pipeline.sources import Source, find_inputs, open_inputs
from chansounder.pipeline.workers import default_jobs, open_workers
from chansounder.pipeline.writing import write_results
from chansounder.report.figures import screen_dpi
from drivers.core.registry import load_plugin_files
from processing.base.errors import InputError

if TYPE_CHECKING:
    from acquisition.importers.sources.description import Description

SCRATCH = ".processing"

_LOG = logging.getLogger(__name__)
_WORKING_BYTES_PER_SAMPLE = 160  # of a window, at the estimator's peak
_WORKERS_FOR_FIGURES = 4
_SAMPLES_WORTH_A_POOL = 3_000_000  # fewer take less time than starting the workers


def process(
    source: Source | Iterable[Source],
    results: str | os.PathLike[str],
    *,
    campaign: str | os.PathLike[str] | None = None,
    thru: str | os.PathLike[str] | None = None,
    attenuator: str | float | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    figures: bool = True,
    plugins: Iterable[str | Path] = (),
    **settings: Any,
) -> Results:
    """Find the paths in captures, analyse them, and write the tables, summary.json and report.html.

    Args:
        source: A capture, a run folder or an .npz file, or several of these. They are only read.
        results: The folder to write to. Earlier results in it are replaced, and an interrupted call carries on.
        campaign: A campaign file, whose processing section, antennas and sites replace those stored in the captures.
        thru: Calibrate the raw sweeps anew with the back-to-back sweep in this file.
        attenuator: What was in line back to back: a loss such as "30 dB", or a Touchstone file.
        jobs: Worker processes. By default one for each core, as far as memory allows.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        figures: False leaves out the figures, which is much quicker.
        plugins: Python files that register analyses or file formats of your own.
        settings: Any key of a campaign's processing section, such as window="15x15" or wavefront="spherical".
    """
    load_plugin_files(plugins)
    overrides, folder = read_settings(settings), Path(results)
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"`jobs` must be a whole number, 1 or more, not {jobs!r}. Leave it out to use every core.")
    described = None if campaign is None else _load_campaign(Path(campaign))
    inputs = find_inputs(source)
    analyses = (PATHS, *ANALYSES)
    with log_to(folder), _scratch_in(folder) as scratch:
        thru_file = None if thru is None else Path(thru)
        captures, notes = open_inputs(inputs, scratch / "captures", thru_file, attenuator, described)
        plans = _plans(captures, described, overrides)
        dpi = screen_dpi(len(plans)) if figures else None
        with open_workers(_jobs(jobs, plans, figures), scheduler) as workers:
            found, refused = estimate_captures(plans, analyses, workers, scratch / "windows")
            chapters = analyse_captures(found, analyses, dpi, workers)
            found = [replace(each, findings=chapter.findings) for each, chapter in zip(found, chapters, strict=True)]
            across = analyse_across(found, analyses)
            draw_chapter(across, dpi, workers)
        for chapter in (*chapters, across):
            for name, fault in chapter.faults.items():
                _LOG.error("%s failed\n%s", name, fault.traceback)
        return write_results(folder, found, chapters, across, [*notes, *refused])


def _load_campaign(path: Path) -> "Description":
    from acquisition.importers.sources.description import Description

    return Description.load(path)


@contextlib.contextmanager
def _scratch_in(folder: Path) -> Iterator[Path]:
    """A folder for finished windows and converted captures. The windows outlast a failure, to carry on from."""
    lock, scratch = FileLock(folder / f"{SCRATCH}.lock", timeout=0), folder / SCRATCH
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"Another `process` is writing to {folder}. Wait for it, or choose another folder.") from None
    try:
        yield scratch
        shutil.rmtree(scratch, ignore_errors=True)
    except (Exception, KeyboardInterrupt) as error:
        shutil.rmtree(scratch / "captures", ignore_errors=True)
        if (scratch / "windows").exists() and not isinstance(error, InputError):
            error.add_note(f"The finished windows are kept: `chansounder process` into {folder} carries on from them.")
        raise
    finally:
        lock.release()


def _plans(captures: dict[str, Capture], campaign: "Description | None", overrides: ProcessingSection) -> list[Plan]:
    plans = []
    for name, stored in captures.items():
        capture = stored if campaign is None else described_by(stored, campaign)
        plans.append(plan_capture(name, capture, settings_of(capture, overrides)))
    # A window that suits no capture is a mistake, unless it is the scan that is not far enough yet.
    complete = [plan for plan in plans if plan.result.setup.capture.complete]
    if complete and all(plan.misfit for plan in plans):
        raise InputError(f"{complete[0].result.name}: {complete[0].misfit} Choose another window, or `whole`.")
    return plans


def _jobs(asked: int | None, plans: Sequence[Plan], figures: bool) -> int:
    samples = [len(rows) * len(plan.result.setup.capture.frequency_hz) for plan in plans for rows in plan.members]
    if asked is None:
        small = sum(samples) < _SAMPLES_WORTH_A_POOL and not (figures and len(plans) > 1)
        asked = 1 if small else default_jobs(_WORKING_BYTES_PER_SAMPLE * max(samples))
    chains = sum(len(chains_of(plan.result.layout)) for plan in plans)
    return min(int(asked), max(chains, _WORKERS_FOR_FIGURES * figures))

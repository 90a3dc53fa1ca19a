"""`run`, `calibrate` and `probe`."""

import contextlib
import shlex
import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from acquisition.capture.reader import Capture, load
from acquisition.common.notices import RunCode
from acquisition.plan import CampaignPlan
from acquisition.plan.job import Job
from acquisition.plan.loader import load_campaign
from acquisition.positioner.build import build as build_positioner
from acquisition.rigs.protocol import Rig
from acquisition.rigs.registry import build_rig
from acquisition.scheduler.locks import locked_folder
from acquisition.scheduler.records import describe_job
from acquisition.scheduler.resuming import capture_path, captures_of_kind, refuse_mixing, unfinished_jobs
from acquisition.scheduler.run import Run
from acquisition.scheduler.station import Station
from acquisition.scheduler.stored_calibration import calibration_path, load_calibration, supersede_calibrations
from chansounder.base.logs import log_to
from chansounder.base.printing import say, warn
from chansounder.base.version import __version__
from chansounder.measuring.bench import open_access
from chansounder.measuring.check import read_plan
from chansounder.measuring.live import LiveView
from chansounder.measuring.terminal import TerminalOperator
from chansounder.simulation.world import write_true_paths
from drivers.core.errors import InstrumentError
from drivers.core.registry import load_plugin_files
from drivers.motion.pose import Positioner
from processing.base.errors import InputError


def run(
    campaign: str | Path,
    out: str | Path,
    *,
    simulate: bool = False,
    resume: bool = False,
    yes: bool = False,
    recalibrate: bool = False,
    process: bool = True,
    plugins: Iterable[str | Path] = (),
) -> list[Capture]:
    """Measure a campaign into the folder `out`, process it there, and return its captures.

    `simulate` uses twins and opens no address. `resume` measures only what the folder lacks. `yes` takes each
    instruction to the operator as carried out. `recalibrate` takes new back-to-back sweeps, and puts the stored
    ones out of use.
    """
    folder, plugin_files = Path(out), list(plugins)
    plan = read_plan(campaign, plugin_files)
    with log_to(folder), locked_folder(folder):
        jobs = unfinished_jobs(plan, folder, resume)
        if not jobs:
            say(f"Everything in {folder} is measured already.")
            if not simulate and (rehearsed := captures_of_kind(plan, folder, simulated=True)):
                warn(
                    RunCode.FOLDER_SIMULATED.notice(
                        f"{rehearsed[0]} holds simulated sweeps. To measure on real instruments, choose another folder."
                    )
                )
        else:
            flags = {"--simulate": simulate, "--yes": yes, "--no-process": not process}
            command = ["chansounder", "run", campaign, "-o", folder, "--resume", *filter(flags.__getitem__, flags)]
            command += [word for file in plugin_files for word in ("--plugin", file)]
            _measure(plan, jobs, folder, simulate, yes, recalibrate, _shell_line(command))
        if process:
            from chansounder.pipeline.process import process as process_captures

            say(str(process_captures(folder, folder, campaign=Path(campaign) if resume else None)))
    return [load(capture_path(folder, job)) for job in plan.jobs]


def calibrate(campaign: Path, folder: Path, simulate: bool, yes: bool, plugins: Iterable[Path]) -> None:
    plan = read_plan(campaign, plugins)
    operator = TerminalOperator(unattended=yes or simulate)
    with log_to(folder), locked_folder(folder), _connected(plan, operator, folder, simulate, moving=False) as bench:
        for job in plan.jobs[: len(plan.bands)]:
            say(f"Stored the calibration of the band {job.plan.band.name} in {bench.calibrate(job)}")


def probe(campaign_file: Path, simulate: bool, plugins: Iterable[Path]) -> None:
    """The rig and the positioner are both asked, so that one that fails does not hide the other."""
    load_plugin_files(plugins)
    campaign = load_campaign(campaign_file)
    stage, addresses = campaign.instruments.positioner, campaign.instruments.addresses()
    failures = []
    with open_access(campaign, simulate) as access:
        parts: list[Rig | Positioner] = [build_rig(campaign, access)]
        for part in parts + ([build_positioner(stage, access)] if stage else []):
            try:
                for name, identity in part.connect().items():
                    say(f"{name} at {addresses.get(name, 'its address')}: {identity}")
            except InstrumentError as error:
                failures.append(error)
            finally:
                part.close()
    if failures:
        raise type(failures[0])("\n".join(map(str, failures)))


def _measure(
    plan: CampaignPlan, jobs: list[Job], folder: Path, simulate: bool, yes: bool, recalibrate: bool, resume_command: str
) -> None:
    for job in [] if recalibrate else jobs:  # a stored calibration that does not fit is refused now, not at 3 am
        if not capture_path(folder, job).exists():
            load_calibration(folder, job.plan, describe_job(job, simulate, []))
    view = LiveView(folder, plan, jobs, resume_command)
    operator = TerminalOperator(unattended=yes or simulate, view=view)
    if recalibrate:  # before anything can fail, since the command to resume does not repeat the flag
        supersede_calibrations(folder, operator)
    try:
        with view.showing(), _connected(plan, operator, folder, simulate) as bench:
            refuse_mixing(plan, folder, bench.station.simulated)
            if yes and not bench.station.simulated and (chore := _chore(jobs, folder, recalibrate)):
                operator.warn(
                    RunCode.NOBODY_WAITED_FOR.notice(
                        f"--yes waits for nobody, but {chore}. Unless that is seen to, the results are wrong."
                    )
                )
            bench.recalibrate = recalibrate
            for job in jobs:
                if bench.station.simulated:
                    write_true_paths(plan.campaign, job.site, job.plan.band, folder / f"{job.name}_true_paths.csv")
                bench.measure(job)
    except BaseException as error:
        started = any(capture_path(folder, job).exists() for job in plan.jobs)
        if started and not isinstance(error, InputError):
            error.add_note(f"The stored sweeps are safe. To carry on: {resume_command}")
        raise


def _chore(jobs: list[Job], folder: Path, recalibrate: bool) -> str | None:
    """The first change that the operator has to make once the run is under way."""
    for job in jobs:
        has_thru = capture_path(folder, job).exists() or calibration_path(folder, job.plan).exists()
        if recalibrate or not has_thru:
            return f"the cables have to be joined, and then the antennas fitted, to calibrate {job.name}"
        if job.arrangement != jobs[0].arrangement:
            return f"the antennas have to be moved or changed before {job.name}"
        if job.campaign.calibration.closing_check:
            return f"the cables have to be joined for the closing check of {job.name}"
    return None


@contextlib.contextmanager
def _connected(
    plan: CampaignPlan, operator: TerminalOperator, folder: Path, simulate: bool, moving: bool = True
) -> Iterator[Run]:
    with open_access(plan.campaign, simulate) as access:
        station = Station(plan.campaign, access, operator, moving)
        with station.connected():
            yield Run(station, operator, folder, __version__)


def _shell_line(words: Iterable[str | Path]) -> str:
    texts = [str(word) for word in words]
    return subprocess.list2cmdline(texts) if sys.platform == "win32" else shlex.join(texts)

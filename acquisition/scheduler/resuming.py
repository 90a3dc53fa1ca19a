"""Decide whether a folder's captures can be carried on, and whether the bench still measures what it did."""

import shutil
from pathlib import Path

import numpy as np

from acquisition.capture import layout
from acquisition.capture.reader import Capture, load
from acquisition.plan import CampaignPlan
from acquisition.plan.job import Job
from acquisition.scheduler.records import describe_job, differences
from acquisition.scheduler.stored_calibration import same_response
from processing.base.errors import InputError
from processing.corrections.drift import compare_sweeps, same_channel

_SPARE_BYTES = 20e6  # for the log, the live page and the report
_VISITS_COMPARED = 3  # the last one may have been disturbed by whatever ended the run
_GAIN_TOLERANCE_DB = 1.0


def capture_path(folder: Path, job: Job) -> Path:
    return folder / f"{job.name}.h5"


def unfinished_jobs(plan: CampaignPlan, folder: Path, resume: bool) -> list[Job]:
    """Raises InputError if the folder holds captures that this run must not touch, or lacks the room for it."""
    planned = {capture_path(folder, job): job for job in plan.jobs}
    present = [path for path in planned if path.exists()]
    if present and not resume:
        raise InputError(
            f"{present[0]} exists already, and a capture is never overwritten. "
            "Add --resume to carry on with it, or choose another folder."
        )
    finished = {path for path in present if _is_finished(load(path), planned[path])}
    if resume:
        _refuse_abandoned([path for path in sorted(folder.glob("*.h5")) if path not in planned])
    jobs = [job for path, job in planned.items() if path not in finished]
    _check_space(folder, jobs)
    return jobs


def captures_of_kind(plan: CampaignPlan, folder: Path, simulated: bool) -> list[Path]:
    """The plan's captures in the folder that hold simulated sweeps, or those that hold real ones."""
    found = []
    for path in (capture_path(folder, job) for job in plan.jobs):
        if path.exists():
            with layout.opened(path) as file:
                if layout.read_info(file).simulated == simulated:
                    found.append(path)
    return found


def refuse_mixing(plan: CampaignPlan, folder: Path, simulated: bool) -> None:
    """Finished captures count too, since the results pool a folder's sites and bands."""
    if others := captures_of_kind(plan, folder, not simulated):
        held, present = ("real", "simulated") if simulated else ("simulated", "real")
        raise InputError(
            f"{others[0]} holds {held} sweeps, and these instruments are {present}. "
            "The two are never mixed: choose another folder."
        )


def _is_finished(capture: Capture, job: Job) -> bool:
    then, now = capture.info, describe_job(job, capture.info.simulated, [])
    changes = differences({"rig": then.rig} | then.settings, {"rig": now.rig} | now.settings)
    changes += differences(then.setup, now.setup)
    poses = job.as_recorded(job.plan.scan.poses)
    if not changes and (poses.shape != capture.planned.shape or not np.allclose(poses, capture.planned, 0, 1e-9)):
        changes.append("the scan has other poses, since its table or the positioner's limits changed")
    if not changes and not same_response(capture.known_response, job.plan.known_response):
        changes.append("the attenuator's file holds other values")
    if changes:
        raise InputError(
            f"{capture.path} was measured with other settings: {'; '.join(changes)}. "
            "Put them back to resume, or choose another folder."
        )
    return capture.finished and capture.complete


def _refuse_abandoned(paths: list[Path]) -> None:
    for path in paths:
        try:
            capture = load(path)
        except InputError:  # somebody else's file
            continue
        if not capture.complete:
            raise InputError(
                f"{path} is unfinished, but the campaign no longer has the site {capture.info.site} with the band "
                f"{capture.info.band}. Put the names back to resume, or move the file away."
            )


def _check_space(folder: Path, jobs: list[Job]) -> None:
    """A capture is amended on a copy, so there must be room for the largest twice."""
    if not jobs:
        return
    needed = sum(job.size_bytes for job in jobs if not capture_path(folder, job).exists())
    needed += max(job.size_bytes for job in jobs) + int(_SPARE_BYTES)
    if needed > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"The run needs {needed / 1e6:,.0f} MB in {folder}, but {free / 1e6:,.0f} MB are free. "
            "Make room, or choose another disk."
        )


def disagreement(capture: Capture, ctf: np.ndarray, tolerance_deg: float) -> str | None:
    """How a new sweep (element, frequency) of the reference position differs from its last visits, if it does."""
    verdicts = [_compare(ctf, visit, capture, tolerance_deg) for visit in capture.read_visits()[-_VISITS_COMPARED:]]
    return verdicts[-1] if all(verdicts) else None


def _compare(ctf: np.ndarray, visit: np.ndarray, capture: Capture, tolerance_deg: float) -> str | None:
    gain_db = 10 * np.log10(np.mean(np.abs(ctf) ** 2) / np.mean(np.abs(visit) ** 2))
    if not abs(gain_db) <= _GAIN_TOLERANCE_DB:
        return f"its power has changed by {gain_db:+.1f} dB"
    if not capture.info.phase_coherent:
        return None
    change = compare_sweeps(ctf, visit, capture.frequency_hz)
    if not change.phase_error_deg < tolerance_deg / 2:
        return "it is too weak, or too much changed, to prove that its phase still agrees"
    if not same_channel(change):
        return f"{change.mismatch:.0%} of its power arrives in other ways, as if an antenna or the room had moved"
    at_edge_deg = abs(change.phase_deg) + 180 * abs(change.delay_s) * float(np.ptp(capture.frequency_hz))
    if at_edge_deg > tolerance_deg:
        return (
            f"its phase has moved by {change.phase_deg:+.1f} degrees and its delay by {change.delay_s * 1e12:+.1f} ps"
        )
    return None

"""Make a capture from SigMF recordings of a sub-band sweep, as any software-defined radio can take them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from acquisition.campaign.bands import BandSection, Site
from acquisition.campaign.schema import Campaign
from acquisition.capture.flags import Flag
from acquisition.capture.info import Session
from acquisition.capture.writer import create_capture
from acquisition.formats.parsing.coordinates import Coordinates, as_poses
from acquisition.importers.calibration.thru import InLine
from acquisition.importers.recordings.sigmf_segments import Segment, read_segments
from acquisition.keys.quantities import format_frequency
from acquisition.plan import plan_campaign
from acquisition.plan.job import Job
from acquisition.rigs.protocol import Sweep
from acquisition.rigs.subband.plan import SubbandPlan
from acquisition.rigs.subband.review import format_range
from acquisition.scheduler.records import describe_job
from processing.base.errors import InputError
from processing.base.geometry import box_center_m

_SAME_CENTER = 0.05  # of the tone spacing
_STEADY_START_SAMPLES = 16


@dataclass(eq=False)
class _RecordedSweep:
    """The segments of one sweep, by sub-band."""

    pose: np.ndarray | None
    segments: dict[int, list[Segment]] = field(default_factory=dict)

    def sweep(self, plan: SubbandPlan) -> Sweep:
        raw = np.zeros(plan.raw_shape, complex)
        flags = Flag.MISSING_FRAME if len(self.segments) < plan.count else Flag.NONE
        for index, repeats in self.segments.items():
            raw[:, index], doubts = plan.combined([segment.reception for segment in repeats])
            flags |= doubts
        return Sweep(raw, flags)

    @property
    def time_s(self) -> float:
        return float(np.mean([segment.time_s for repeats in self.segments.values() for segment in repeats]))


def import_sigmf(
    paths: list[Path],
    out: Path,
    *,
    campaign: Campaign | None,
    site: Site | None,
    band: BandSection | None,
    thru: list[Path],
    coordinates: Coordinates | None,
    names: Mapping[str, str],
    advance: Callable[[int], None],
    attenuator: str | float | Path | None = None,
    version: str = "",
) -> list[str]:
    """Write the capture, and return what was understood.

    `coordinates`, each (path,), `names` and `attenuator` replace the campaign's.
    """
    job, poses = _job(campaign, site, band), None
    if coordinates is not None:
        azimuth_deg, zenith_deg = np.array(job.antennas[0].pointing_deg)[:, None]  # which the elements turn with
        poses = as_poses({"azimuth": azimuth_deg, "zenith": zenith_deg, **coordinates}, len(paths))
    plan = job.plan.sweep
    assert isinstance(plan, SubbandPlan)
    thru_raw = _thru_sweeps(thru, plan) if thru else None
    known_response = job.plan.known_response if thru else np.ones(len(plan.frequency_hz))
    if attenuator is not None:
        known_response = InLine(plan.frequency_hz).restated(attenuator, job.campaign.calibration).response
    calibration = plan.calibration(np.ones((1, *plan.raw_shape)) if thru_raw is None else thru_raw, known_response)
    passes = _passes(paths, plan, poses, advance)
    now = datetime.now(UTC).isoformat(timespec="seconds")
    session = Session(
        started=now, version=version, instruments={}, settings=plan.provenance, notes=list(calibration.notes)
    )
    info = describe_job(job, False, [session]).model_copy(update={"calibrated": bool(thru), **names})
    places = _places(passes, job)
    if poses is not None:
        center_m = box_center_m(places[:, :3])
        info = info.model_copy(update={"scan": {}, "scan_center_m": tuple(center_m.tolist())})
    lines = [
        f"{len(passes)} sweep(s) of {plan.count} sub-bands on {plan.raw_shape[0]} channel(s), "
        f"{format_range(plan.frequency_hz)}.",
        f"Calibrated with {len(thru_raw)} back-to-back sweep(s)."
        if thru_raw is not None
        else "Without --thru, the radio's filters stay in every sub-band and bend the phase across the band.",
        *calibration.notes,
    ]
    with create_capture(
        out,
        info,
        plan.frequency_hz,
        places,
        thru_raw,
        known_response if thru else None,
        plan.raw_shape,
        plan.element_offset_m,
    ) as writer:
        for index, each in enumerate(passes):
            sweep = each.sweep(plan)
            flags = sweep.flags | calibration.flags(sweep.raw)
            writer.store(index, sweep.raw, calibration.apply(sweep.raw), time_s=each.time_s, flags=flags)
            if flags:
                lines.append(f"Sweep {index + 1} is flagged: {flags.describe()}.{_absent(sweep.raw)}")
        writer.finish()
    return lines


def _job(campaign: Campaign | None, site: Site | None, band: BandSection | None) -> Job:
    if campaign is None or campaign.instruments.subband is None:
        raise InputError(
            "SigMF recordings hold samples, not responses. Give --campaign with a file whose instruments.subband "
            "describes the frame that was sent and the sub-bands."
        )
    jobs = [job for job in plan_campaign(campaign).jobs if site in (None, job.site) and band in (None, job.plan.band)]
    if len(jobs) != 1:
        raise InputError("The campaign has several sites or bands. Say which these are, with --site and --band.")
    return jobs[0]


def _thru_sweeps(paths: list[Path], plan: SubbandPlan) -> np.ndarray:
    sweeps = [each.sweep(plan) for each in _passes(paths, plan, None, lambda _: None)]
    for sweep in sweeps:
        if sweep.flags:
            remedy = " Use a larger attenuator." if Flag.CLIPPED in sweep.flags else _absent(sweep.raw)
            raise InputError(f"The back-to-back recordings are not sound: {sweep.flags.describe()}.{remedy}")
    return np.array([sweep.raw for sweep in sweeps], dtype=np.complex64)


def _passes(
    paths: list[Path], plan: SubbandPlan, poses: np.ndarray | None, advance: Callable[[int], None]
) -> list[_RecordedSweep]:
    """A sweep ends where the pose changes, or where a sub-band that it has left comes again."""
    segments: list[Segment] = []
    places: list[np.ndarray | None] = []
    for number, path in enumerate(paths):
        segments += read_segments(path, plan)
        places += [None if poses is None else poses[number]] * (len(segments) - len(places))
        advance(1)
    _check_frames(segments, plan)
    passes: list[_RecordedSweep] = []
    previous = -1
    for segment, pose, index in zip(segments, places, _sub_bands(segments, plan), strict=True):
        moved = bool(passes) and pose is not None and not np.array_equal(pose, np.asarray(passes[-1].pose))
        if not passes or moved or (index != previous and index in passes[-1].segments):
            passes.append(_RecordedSweep(pose))
        passes[-1].segments.setdefault(index, []).append(segment)
        previous = index
    return passes


def _check_frames(segments: Sequence[Segment], plan: SubbandPlan) -> None:
    starts = [segment.reception.start for segment in segments if segment.reception.start is not None]
    if not starts:
        raise InputError(
            f"No sounding frame was found in {segments[0].name}, or in any other recording. Check that the frame "
            "from `chansounder frame` was sent, that each recording holds a whole one, and the order of I and Q."
        )
    if plan.section.receiver.triggered and np.ptp(np.quantile(starts, (0.1, 0.9))) > _STEADY_START_SAMPLES:
        raise InputError(
            f"The frame starts anywhere from sample {min(starts)} to {max(starts)}, so these recordings had no "
            "trigger. Set receiver.triggered to false in the campaign."
        )


def _sub_bands(segments: Sequence[Segment], plan: SubbandPlan) -> list[int]:
    """By frequency. Behind a mixer the radio stays on one frequency, and then only their order tells."""
    if len({segment.frequency_hz for segment in segments}) > 1:
        return [_sub_band_at(segment, plan) for segment in segments]
    averages = plan.band.averages
    if len(segments) % (plan.count * averages):
        raise InputError(
            f"The recordings do not differ in core:frequency, so they are taken in order, but there are "
            f"{len(segments)} and a sweep has {plan.count * averages}. Give all of them, or state each one's frequency."
        )
    return [number // averages % plan.count for number in range(len(segments))]


def _sub_band_at(segment: Segment, plan: SubbandPlan) -> int:
    if segment.frequency_hz is None:
        raise InputError(f"{segment.name} has no core:frequency, though other recordings do. Give each its own.")
    apart_hz = np.abs(plan.center_hz - segment.frequency_hz)
    if not apart_hz.min() <= _SAME_CENTER * plan.frame.spacing_hz:
        raise InputError(
            f"{segment.name} is at {format_frequency(segment.frequency_hz)}, which is not the centre of one of the "
            f"campaign's sub-bands, {format_range(plan.center_hz)}. `chansounder frame` lists them."
        )
    return int(apart_hz.argmin())


def _places(passes: Sequence[_RecordedSweep], job: Job) -> np.ndarray:
    """(sweep, 5)."""
    if passes[0].pose is not None:
        return np.array([each.pose for each in passes])
    if job.pose_count not in (1, len(passes)):
        raise InputError(
            f"The recordings hold {len(passes)} sweep(s), but the campaign's scan has {job.pose_count} positions. "
            "Give all of them, or their positions with --positions or --pattern."
        )
    return job.as_recorded(np.broadcast_to(job.plan.scan.poses, (len(passes), 5)))


def _absent(raw: np.ndarray) -> str:
    numbers = [str(index + 1) for index in np.flatnonzero(~raw.any(axis=(0, 2)))]
    more = f" and {len(numbers) - 8} more" if len(numbers) > 8 else ""
    return f" There is no frame for sub-band {', '.join(numbers[:8])}{more}." if numbers else ""

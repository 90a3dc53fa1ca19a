"""The steps of one capture, from the back-to-back sweeps to the closing check."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from acquisition.capture import amend, layout
from acquisition.capture.info import CaptureInfo
from acquisition.capture.reader import Capture, load
from acquisition.capture.writer import create_capture, open_writer
from acquisition.common.notices import RunCode
from acquisition.plan.job import Job
from acquisition.scheduler import events
from acquisition.scheduler.cabling import Cabling, Thru, refuse_if_back_to_back
from acquisition.scheduler.operator import Operator
from acquisition.scheduler.records import describe_job, differences, new_session, read_back_differences
from acquisition.scheduler.resuming import capture_path, disagreement
from acquisition.scheduler.scanning import scan, screen
from acquisition.scheduler.station import MeasuredStop, Station
from acquisition.scheduler.stored_calibration import load_calibration, store_calibration, supersede_calibrations
from drivers.core.errors import StoppingFault
from drivers.motion.pose import Pose
from processing.base.errors import InputError
from processing.base.notices import CalibrationCode, Notice
from processing.corrections.noise import peak_over_noise_db
from processing.corrections.screening import NOISE_PEAK_DB


@dataclass
class Run:
    """A connected bench that measures into one folder."""

    station: Station
    operator: Operator
    folder: Path
    version: str
    recalibrate: bool = False  # pass over the back-to-back sweeps that an unfinished capture holds
    _cabling: Cabling = field(init=False)
    _warned: list[Notice] = field(default_factory=list)  # of the present capture

    def __post_init__(self) -> None:
        self._cabling = Cabling(self.station, self.operator)

    def calibrate(self, job: Job) -> Path:
        """Store a calibration of the job's band for later runs."""
        info = self._describe(job)
        thru = self._cabling.measure_thru(job)
        self._warn([*info.sessions[0].notes, *thru.notes])
        return store_calibration(self.folder, job.plan, thru, info)

    def measure(self, job: Job) -> Capture:
        """Make the job's capture, or finish it."""
        path = capture_path(self.folder, job)
        faults_before = self.station.faults
        thru = self._carry_on(job, load(path)) if path.exists() else self._begin(job, path)
        capture = screen(path)
        if _wants_measuring_again(job, capture):
            self._measure_flagged_again(job, capture, thru)
            capture = screen(path)
        if job.campaign.calibration.closing_check and capture.read_thru("closing") is None:
            self._closing_check(job, path)
        if faults := self.station.faults - faults_before:
            self.operator.tell(events.FaultsOvercome(job.name, faults))
        with open_writer(path) as writer:
            writer.finish()
        capture = load(path)
        self.operator.tell(events.CaptureStored(job.name, path))
        self._warn([note for note in capture.health_notes() if note not in self._warned])
        return capture

    def _begin(self, job: Job, path: Path) -> Thru:
        plan, info = job.plan, self._describe(job)
        thru = self._present_thru(job, info)
        first = self._first_sweep(job, thru)
        info.sessions[0].notes.extend([*thru.notes, *_weak_signal_notes(thru, first)])
        self._warn(info.sessions[0].notes)
        with create_capture(
            path,
            info,
            plan.sweep.frequency_hz,
            job.as_recorded(plan.scan.poses),
            thru.sweeps,
            plan.known_response,
            plan.sweep.raw_shape,
            plan.sweep.element_offset_m,
            plan.scan.face,
            job.visits(job.pose_count),
        ):
            pass
        self._scan(job, path, thru, first)
        return thru

    def _present_thru(self, job: Job, info: CaptureInfo) -> Thru:
        stored = load_calibration(self.folder, job.plan, info)
        if stored is None:
            return self._cabling.measure_thru(job)
        self.operator.tell(events.CalibrationReused(job.name))
        return stored

    def _carry_on(self, job: Job, capture: Capture) -> Thru:
        info = self._describe(job)
        session, last = info.sessions[0], capture.info.sessions[-1]
        if changes := read_back_differences(last, session):
            raise InputError(f"The instruments now read back other settings: {'; '.join(changes)}. Use a new folder.")
        self.operator.tell(events.CaptureResumed(job.name, capture.stored_poses, capture.planned_poses))
        sweeps = capture.read_thru(f"thru_{last.thru}")
        assert sweeps is not None
        if capture.complete and not _wants_measuring_again(job, screen(capture.path)):
            return Thru.of(job.plan, sweeps)
        if not self.recalibrate and capture.visits:
            thru = Thru.of(job.plan, sweeps)
            first = self._first_sweep(job, thru)
            if self._needs_new_calibration(job, capture, thru, first):
                self.recalibrate = True
                supersede_calibrations(self.folder, self.operator)
        recalibrate = self.recalibrate or not capture.visits  # without a visit, nothing shows that the old one holds
        if recalibrate:
            thru = self._present_thru(job, info)
            first = self._first_sweep(job, thru)
            session.notes.extend(thru.notes)
            if capture.visits and (change := _disagreement(job, capture, thru, first)):
                session.notes.append(
                    RunCode.REFERENCE_CHANGED.notice(
                        f"On resuming, the reference position differed even after calibrating: {change}."
                    )
                )
        swapped = differences(last.instruments, session.instruments)
        session.notes.extend(RunCode.INSTRUMENT_CHANGED.notice(f"On resuming, the {change}.") for change in swapped)
        self._warn(session.notes)
        with amend.amending(capture.path) as file:
            amend.add_session(file, session, thru.sweeps if recalibrate else None)
            amend.make_room_for_visits(file, _visit_indices(capture), job.visits(len(capture.missing)))
        self._scan(job, capture.path, thru, first)
        return thru

    def _needs_new_calibration(self, job: Job, capture: Capture, thru: Thru, first: MeasuredStop) -> bool:
        change = _disagreement(job, capture, thru, first)
        if change is None:
            self.operator.tell(events.ReferenceAgrees(job.name))
            return False
        finding = f"The reference position no longer agrees with {capture.path.name}: {change}."
        if self.station.cautions:
            raise StoppingFault(f"{finding} {self.station.cautions[0]}")
        if not self.operator.agrees(events.OfferCalibration(finding)):
            raise StoppingFault(f"{finding} Check the cables and antennas, or add --recalibrate for a new calibration.")
        return True

    def _measure_flagged_again(self, job: Job, capture: Capture, thru: Thru) -> None:
        flagged = capture.sweeps.index[capture.sweeps.flags != 0]
        self.operator.tell(events.Remeasuring(job.name, len(flagged)))
        first = self._first_sweep(job, thru)
        with amend.amending(capture.path) as file:
            amend.set_aside(file, flagged)
            amend.make_room_for_visits(file, _visit_indices(capture), job.visits(len(flagged)))
        self._scan(job, capture.path, thru, first)

    def _closing_check(self, job: Job, path: Path) -> None:
        """A failed check is noted, and costs the scan nothing."""
        try:
            closing = self._cabling.measure_thru(job)
        except InputError as error:
            with amend.amending(path) as file:
                amend.add_notes(
                    file, [CalibrationCode.CLOSING_FAILED.notice(f"The closing back-to-back check failed. {error}")]
                )
        else:
            with amend.amending(path) as file:
                layout.add_thru(file, "closing", closing.sweeps)

    def _warn(self, notes: list[Notice]) -> None:
        self._warned = notes
        for note in notes:
            self.operator.warn(note)

    def _describe(self, job: Job) -> CaptureInfo:
        """Sets the rig up, since the record holds the settings as read back."""
        session = new_session(self.station, self.station.configure(job.plan.sweep), self.version)
        return describe_job(job, self.station.simulated, [session])

    def _first_sweep(self, job: Job, thru: Thru) -> MeasuredStop:
        while True:
            self._cabling.connect_antennas(job)
            self.station.establish_position()
            with self.station.radiating():
                first = self.station.measure(job.reference or Pose(*job.plan.scan.poses[0].tolist()))
            try:
                refuse_if_back_to_back(job.plan, thru.calibration.apply(first.sweep.raw))
                return first
            except InputError as error:
                self._cabling.try_again_or_raise(error)

    def _scan(self, job: Job, path: Path, thru: Thru, first: MeasuredStop) -> None:
        with self.station.radiating():
            scan(path, job, self.station, self.operator, thru.calibration, first)


def _wants_measuring_again(job: Job, capture: Capture) -> bool:
    return job.campaign.health.remeasure and bool(capture.sweeps.flags.any()) and not capture.replaced_poses


def _disagreement(job: Job, capture: Capture, thru: Thru, first: MeasuredStop) -> str | None:
    return disagreement(capture, thru.calibration.apply(first.sweep.raw), job.campaign.health.resume_tolerance_deg)


def _weak_signal_notes(thru: Thru, first: MeasuredStop) -> list[Notice]:
    if peak_over_noise_db(thru.calibration.apply(first.sweep.raw)).max() >= NOISE_PEAK_DB:
        return []
    return [
        RunCode.WEAK_FIRST_SWEEP.notice(
            "The first sweep is at the noise floor. Unless the link is that weak, an antenna is not connected."
        )
    ]


def _visit_indices(capture: Capture) -> np.ndarray:
    return np.arange(0) if capture.visits is None else capture.visits.index

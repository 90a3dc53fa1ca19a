"""A copy of a capture under another back-to-back calibration."""

import shutil
from pathlib import Path

import h5py
import numpy as np

from acquisition.campaign.calibration import CalibrationSection
from acquisition.capture import layout
from acquisition.capture.info import CaptureInfo, Session
from acquisition.capture.reader import Capture
from acquisition.capture.table import read_stored
from acquisition.common.durable import drafted
from acquisition.importers.calibration.thru import Calibrating, ImportedThru, InLine, read_thru
from acquisition.importers.sources.frequency_axis import FrequencyAxis
from acquisition.importers.sources.inputs import find_inputs
from acquisition.rigs.thru_plan import ThruPlan
from processing.base.errors import InputError
from processing.base.notices import CalibrationCode

# The notes that judge a session's back-to-back sweeps, and those that hold only while those are in use.
_VERDICTS = (CalibrationCode.NOISY, CalibrationCode.RIPPLE, CalibrationCode.TOO_STRONG)
_OF_THE_THRU = (CalibrationCode.OLD, CalibrationCode.CLOSING_FAILED)
_TWICE = CalibrationCode.TWICE.notice(
    "These sweeps count as calibrated already. If they are, --thru calibrates them twice."
)


def recalibrated_copy(
    capture: Capture,
    out: Path,
    thru: Path | None,
    attenuator: str | float | Path | None = None,
    section: CalibrationSection | None = None,
) -> None:
    """What neither `thru`, `attenuator` nor a campaign's `section` gives stays as the capture has it."""
    frequency_hz, info = capture.frequency_hz, capture.info
    if capture.read_raw([0]).shape[1:] != frequency_hz.shape:
        raise InputError(
            f"{capture.path} is a sub-band sounder's capture, which a swept thru cannot calibrate. "
            "--thru and --attenuator apply to its SigMF recordings, as they are imported."
        )
    sessions = info.sessions or [Session(started="", version="", instruments={}, settings={})]
    if thru is None:
        thrus = [_own_thru(capture, session.thru) for session in sessions]
    else:
        axis = FrequencyAxis.of(frequency_hz, capture.path)
        parameter = sessions[0].settings.get("imported_parameter")
        thrus = [read_thru(find_inputs([thru]).files, axis, info.has_phase, parameter)] * len(sessions)
        sessions = [session.model_copy(update={"thru": 0}) for session in sessions]
        if info.calibrated and capture.thru is None:
            sessions = [session.model_copy(update={"notes": [*session.notes, _TWICE]}) for session in sessions]
    in_line = thrus[0].in_line or InLine.stored(frequency_hz, capture.known_response, info) or InLine(frequency_hz)
    in_line = in_line.restated(attenuator, section)
    by_session = [Calibrating.of(each, in_line, info.has_phase) for each in thrus]
    with drafted(out) as draft:
        shutil.copyfile(capture.path, draft)
        with h5py.File(draft, "r+", locking=False) as file:
            for table in (layout.SCAN, layout.REFERENCE, layout.REPLACED):
                if table in file:
                    _recalibrate(file[table], by_session)
            _store_calibration(file, by_session[0], new_thru=thru is not None)
            layout.write_info(file, _noted(info, sessions, by_session, new_thru=thru is not None))


def _own_thru(capture: Capture, number: int) -> ImportedThru:
    sweeps = capture.read_thru(f"thru_{number}")
    if sweeps is None:
        raise InputError(f"{capture.path} has no back-to-back sweeps for the attenuator to apply to. Give --thru too.")
    return ImportedThru("its own back-to-back sweeps", sweeps, None)


def _recalibrate(group: h5py.Group, by_session: list[Calibrating]) -> None:
    """Only the sound sweeps, so that a torn one does not gain a checksum that holds."""
    raws, ctfs, checksums = group["raw"], group["ctf"], group["checksum"][()]
    small = {name: group[name][()] for name in layout.CHECKED_COLUMNS if name not in ("raw", "ctf")}
    for index in read_stored(group).index:
        parts = {name: values[index] for name, values in small.items()} | {"raw": raws[index]}
        parts["ctf"] = by_session[parts["session"]].calibration.apply(parts["raw"])[0].astype(ctfs.dtype)
        ctfs[index], checksums[index] = parts["ctf"], layout.checksum(parts)
    group["checksum"][...] = checksums


def _store_calibration(file: h5py.File, calibrating: Calibrating, new_thru: bool) -> None:
    group = file.require_group("calibration")
    if new_thru:
        for name in [name for name in group if isinstance(group[name], h5py.Group)]:
            layout.remove_table(file, f"calibration/{name}")
        layout.add_thru(file, "thru_0", calibrating.thru.sweeps)
    known = np.asarray(calibrating.known_response, dtype="<c16")
    if "known_response" in group:
        group["known_response"][...] = known
    else:
        layout.add_array(group, "known_response", known, ("frequency_hz",), "1")


def _noted(info: CaptureInfo, sessions: list[Session], by_session: list[Calibrating], new_thru: bool) -> CaptureInfo:
    """The verdicts on the new calibration take the place of those on the old one."""
    outdated = {kind.code for kind in (_VERDICTS + _OF_THE_THRU if new_thru else _VERDICTS)}
    noted = []
    for session, calibrating in zip(sessions, by_session, strict=True):
        notes = [note for note in session.notes if note.code not in outdated]
        notes += [
            CalibrationCode.REPLACED.notice(f"Calibrated anew with {calibrating.describe()}."),
            *calibrating.calibration.notes,
        ]
        notes += ThruPlan.gain_notes(calibrating.calibration) if info.rig == "vna" else ()
        noted.append(session.model_copy(update={"notes": notes}))
    setup = info.setup | by_session[0].in_line.setup
    return info.model_copy(update={"calibrated": True, "sessions": noted, "setup": setup})

"""Warnings about a capture, in words."""

from typing import TYPE_CHECKING

import numpy as np

from acquisition.capture.flags import Flag
from acquisition.common.notices import CaptureCode
from processing.base.notices import CalibrationCode, Notice
from processing.corrections.drift import compare_sweeps

if TYPE_CHECKING:
    from acquisition.capture.reader import Capture

_NOTABLE_PHASE_DEG = 5.0
_NOTABLE_GAIN_DB = 0.5
_REMEDY = "let the bench warm up, and set health.reference_every to fewer poses"


def health_notes(capture: "Capture") -> list[Notice]:
    notes = []
    if not capture.complete:
        notes.append(
            CaptureCode.PARTIAL.notice(
                f"The capture is partial: it holds {capture.stored_poses} of {capture.planned_poses} poses."
            )
        )
    if len(capture.sweeps.torn):
        notes.append(
            CaptureCode.TORN_SWEEPS.notice(f"{len(capture.sweeps.torn)} sweep(s) fail their checksum and are left out.")
        )
    if not capture.info.calibrated:
        notes.append(
            CaptureCode.UNCALIBRATED.notice(
                "No back-to-back calibration was applied: unless the sweeps had one, they include the cables."
            )
        )
    for flag in Flag:
        if count := np.count_nonzero(capture.sweeps.flags & flag):
            notes.append(
                CaptureCode.FLAGGED_SWEEPS.notice(
                    f"{count} of {capture.stored_poses} sweeps are flagged: {flag.describe()}."
                )
            )
    if capture.replaced_poses:
        notes.append(CaptureCode.REMEASURED.notice(f"{capture.replaced_poses} flagged pose(s) were measured again."))
    notes += dict.fromkeys(note for session in capture.info.sessions for note in session.notes)
    return notes + _drift_notes(capture) + _closing_notes(capture)


def _drift_notes(capture: "Capture") -> list[Notice]:
    drift = capture.drift
    if drift is None:
        return []
    notes = []
    if spoilt := np.count_nonzero(drift.disturbed):
        outcome = "" if drift.correctable else " Too few are left to measure drift, so none is corrected."
        notes.append(
            CaptureCode.VISITS_DISTURBED.notice(
                f"{spoilt} of {len(drift.usable)} visits to the reference position were disturbed, and "
                f"ignored.{outcome} If nobody was near and nothing was touched, the bench changes faster than the "
                f"visits follow: {_REMEDY}."
            )
        )
    elif not drift.correctable:
        notes.append(
            CaptureCode.DRIFT_UNMEASURED.notice(
                "The reference position was too weak or too unsteady to measure drift, so none can be corrected. "
                "Set health.reference to a pose with a strong signal."
            )
        )
    if drift.exceeds(_NOTABLE_GAIN_DB, _NOTABLE_PHASE_DEG):
        notes.append(
            CaptureCode.DRIFTED.notice(f"The reference position drifted by {drift.describe()} during the scan.")
        )
    if drift.too_fast:
        notes.append(
            CaptureCode.DRIFT_TOO_FAST.notice(
                f"The drift was too fast for the visits, so some of it stays in the sweeps: {_REMEDY}."
            )
        )
    return notes


def _closing_notes(capture: "Capture") -> list[Notice]:
    change = closing_change(capture)
    if change is None or not (abs(change[0]) > _NOTABLE_GAIN_DB or abs(change[1]) > _NOTABLE_PHASE_DEG):
        return []
    return [
        CalibrationCode.CLOSING_DIFFERS.notice(
            f"The closing back-to-back check differs from the opening one by {describe_change(*change)}."
        )
    ]


def describe_change(gain_db: float, phase_deg: float) -> str:
    return f"{gain_db:+.2f} dB" + ("" if np.isnan(phase_deg) else f" and {phase_deg:+.1f} degrees")


def closing_change(capture: "Capture") -> tuple[float, float] | None:
    """Gain in dB and phase in degrees of the closing back-to-back sweeps over the last opening ones."""
    closing = capture.read_thru("closing")
    opening = None if closing is None else capture.read_thru(f"thru_{capture.info.sessions[-1].thru}")
    if closing is None or opening is None:
        return None
    if not capture.info.phase_coherent:
        return float(10 * np.log10(np.mean(np.abs(closing) ** 2) / np.mean(np.abs(opening) ** 2))), np.nan
    change = compare_sweeps(closing.mean(axis=0), opening.mean(axis=0), capture.frequency_hz)
    return change.gain_db, change.phase_deg

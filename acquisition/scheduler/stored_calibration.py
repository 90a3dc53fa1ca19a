"""A band's back-to-back sweeps, kept by `calibrate` for the runs that follow it in the same folder."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import h5py
import numpy as np

from acquisition.capture import layout
from acquisition.capture.info import CaptureInfo
from acquisition.common.durable import drafted, replace_file
from acquisition.common.names import safe_name
from acquisition.plan.job import BandPlan
from acquisition.scheduler.cabling import Thru
from acquisition.scheduler.events import CalibrationsSuperseded
from acquisition.scheduler.operator import Operator
from acquisition.scheduler.records import differences, read_back_differences
from processing.base.errors import InputError
from processing.base.notices import CalibrationCode

FORMAT = "chansounder calibration"
FORMAT_VERSION = 1

_FOLDER = "calibration"
_NOTABLE_AGE = timedelta(hours=24)


def calibration_path(folder: Path, plan: BandPlan) -> Path:
    return folder / _FOLDER / f"{safe_name(plan.band.name)}.h5"


def store_calibration(folder: Path, plan: BandPlan, thru: Thru, info: CaptureInfo) -> Path:
    """It takes the place of an earlier one. The captures that used that one hold their own copies."""
    path = calibration_path(folder, plan)
    with drafted(path, replace=True) as draft, h5py.File(draft, "w", locking=False) as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION)
        layout.write_info(file, info)
        file.update(frequency_hz=plan.sweep.frequency_hz, raw=thru.sweeps, known_response=plan.known_response)
    return path


def supersede_calibrations(folder: Path, operator: Operator) -> None:
    """Put every band's out of use, for later runs too. The cables that made one stale are those of all."""
    superseded = folder / _FOLDER / "superseded"
    if paths := list((folder / _FOLDER).glob("*.h5")):
        superseded.mkdir(exist_ok=True)
        for path in paths:
            replace_file(path, superseded / path.name)
        operator.tell(CalibrationsSuperseded(superseded))


def load_calibration(folder: Path, plan: BandPlan, now: CaptureInfo) -> Thru | None:
    """Raises InputError if there is one that does not fit. Identities are compared if `now` has a session."""
    path = calibration_path(folder, plan)
    if not path.exists():
        return None
    with layout.opened(path, FORMAT, FORMAT_VERSION) as file:
        then, sweeps, known_response = layout.read_info(file), file["raw"][()], file["known_response"][()]
    session = then.sessions[0]
    changes = differences(then.settings, now.settings)
    changes += differences(then.setup["calibration"], now.setup["calibration"], "calibration.")
    if not changes and not same_response(known_response, plan.known_response):
        changes.append("the attenuator's file holds other values")
    for present in now.sessions:
        changes += differences(
            session.instruments, {name: present.instruments.get(name) for name in session.instruments}
        )
        changes = changes or read_back_differences(session, present, "as read back, ")
    if changes:
        raise InputError(
            f"The stored calibration {path} does not fit this campaign: {'; '.join(changes)}. "
            "Run `chansounder calibrate` again, or add --recalibrate to calibrate during the run."
        )
    age = datetime.now(UTC) - datetime.fromisoformat(session.started)
    notes = (
        [CalibrationCode.OLD.notice(f"The stored calibration was {age / timedelta(days=1):.1f} days old.")]
        if age > _NOTABLE_AGE
        else []
    )
    return Thru.of(plan, sweeps, *notes)


def same_response(stored: np.ndarray | None, planned: np.ndarray) -> bool:
    return stored is not None and stored.shape == planned.shape and np.allclose(stored, planned, rtol=1e-6, atol=0)

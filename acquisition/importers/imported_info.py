"""What an imported capture records about itself."""

from typing import Any

import numpy as np
from pydantic import ValidationError

from acquisition.capture.info import CaptureInfo, Session
from acquisition.common.wording import refusal
from acquisition.formats.parsing.coordinates import as_poses
from acquisition.formats.sweeps import CTF
from acquisition.importers.calibration.thru import Calibrating, InLine
from acquisition.importers.poses.placement import Placement
from acquisition.importers.request import ImportRequest
from acquisition.importers.sources.collected import Collected
from acquisition.importers.sources.description import SiteInBand
from processing.base.errors import InputError
from processing.base.geometry import box_center_m
from processing.base.notices import Notice


def imported_info(
    request: ImportRequest,
    collected: Collected,
    placement: Placement,
    setting: SiteInBand | None,
    calibrating: Calibrating | None,
    in_line: InLine | None,
    warnings: list[Notice],
) -> CaptureInfo:
    """From the sweeps, under what our own export recorded, under the campaign, under the options."""
    frequency_hz, exported = collected.axis.frequency_hz, exported_info(collected)
    fields: dict[str, Any] = {
        "site": request.out.stem,
        "band": f"{frequency_hz[[0, -1]].mean() / 1e9:.4g}ghz",
        "calibrated": collected.first.parameter == CTF,
    }
    fields |= exported
    if "scan_center_m" not in exported or not _placed_as_in_the_files(collected, placement):
        fields["scan_center_m"] = _center_m(placement)
    if placement.given is not None and placement.given.scan:
        fields["scan"] = placement.given.scan
    if setting is not None:
        fields |= setting.info(frequency_hz, exported)
    fields |= {key: name for key, name in (("site", request.site), ("band", request.band)) if name}
    settings = {
        "imported_parameter": request.parameter,
        "imported_formats": list(collected.formats),
        "import_warnings": warnings,
        "import_warning_codes": [warning.code for warning in warnings],
    }
    notes = list(calibrating.calibration.notes) if calibrating else []
    fields |= {
        "calibrated": fields["calibrated"] or calibrating is not None,
        "setup": in_line.setup if in_line else {},
        "has_phase": collected.first.has_phase,
        "phase_coherent": collected.first.has_phase and fields.get("phase_coherent", True),
        "sessions": [Session(started="", version=request.version, instruments={}, settings=settings, notes=notes)],
    }
    return CaptureInfo(**fields)


def _center_m(placement: Placement) -> tuple[float, ...]:
    if placement.given is not None and placement.given.center_m is not None:
        return tuple(placement.given.center_m.tolist())
    return tuple(box_center_m(placement.poses[:, :3]).tolist())


def _placed_as_in_the_files(collected: Collected, placement: Placement) -> bool:
    """An exported centre then holds, and that of a partial scan cannot be told from its positions."""
    if placement.given is None:
        return True
    try:
        own = as_poses(collected.own_coordinates(without=()), len(collected))
    except InputError:  # only some of the files state a pose
        return False
    return np.allclose(own[:, :3], placement.poses[:, :3], rtol=0, atol=1e-6)


def exported_info(collected: Collected) -> dict[str, Any]:
    if not collected.info_json:
        return {}
    try:
        info = CaptureInfo.model_validate_json(collected.info_json)
    except ValidationError:
        message = "the description that chansounder exported with it is damaged, or from a newer version"
        raise refusal(collected.files[0], None, f"{message}. Export it again") from None
    return {name: getattr(info, name) for name in info.model_fields_set}

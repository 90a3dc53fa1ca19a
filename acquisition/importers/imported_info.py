"""What an imported capture records about itself."""

from typing import Any

from pydantic import ValidationError

from acquisition.capture.info import CaptureInfo, Session
from acquisition.importers.collected import Collected
from acquisition.importers.description import Setting
from acquisition.importers.poses.placement import Placement
from acquisition.importers.request import ImportRequest
from acquisition.importers.sweeps import CTF
from acquisition.importers.thru import Calibrating
from acquisition.wording import refusal


def imported_info(
    request: ImportRequest,
    collected: Collected,
    placement: Placement,
    setting: Setting | None,
    calibrating: Calibrating | None,
    warnings: list[str],
) -> CaptureInfo:
    """From the sweeps, under what our own export recorded, under the campaign, under the options."""
    frequency_hz, position_m = collected.axis.frequency_hz, placement.poses[:, :3]
    fields: dict[str, Any] = {
        "site": request.out.stem,
        "band": f"{frequency_hz[[0, -1]].mean() / 1e9:.4g}ghz",
        "calibrated": collected.first.parameter == CTF,
        "scan_center_m": tuple(((position_m.min(axis=0) + position_m.max(axis=0)) / 2).tolist()),
    }
    exported = _exported_info(collected)
    fields |= exported if placement.given is None else exported | {"scan_center_m": fields["scan_center_m"]}
    if placement.given is not None and placement.given.scan:
        fields["scan"] = placement.given.scan
    if setting is not None:
        fields |= setting.info(frequency_hz)
    fields |= {key: name for key, name in (("site", request.site), ("band", request.band)) if name}
    settings = {
        "imported_parameter": request.parameter,
        "imported_formats": list(collected.formats),
        "import_warnings": warnings,
    }
    notes = list(calibrating.calibration.notes) if calibrating else []
    fields |= {
        "calibrated": fields["calibrated"] or calibrating is not None,
        "has_phase": collected.first.has_phase,
        "phase_coherent": collected.first.has_phase and fields.get("phase_coherent", True),
        "sessions": [Session(started="", version=request.version, instruments={}, settings=settings, notes=notes)],
    }
    return CaptureInfo(**fields)


def _exported_info(collected: Collected) -> dict[str, Any]:
    if not collected.info_json:
        return {}
    try:
        info = CaptureInfo.model_validate_json(collected.info_json)
    except ValidationError:
        message = "the description that chansounder exported with it is damaged, or from a newer version"
        raise refusal(collected.files[0], None, f"{message}. Export it again") from None
    return {name: getattr(info, name) for name in info.model_fields_set}

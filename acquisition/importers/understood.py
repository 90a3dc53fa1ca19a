"""What an import understood, in words."""

from dataclasses import dataclass

from acquisition.capture.antenna import Antenna
from acquisition.capture.info import CaptureInfo
from acquisition.common.notices import ImportCode
from acquisition.common.wording import counted
from acquisition.formats.parsing.coordinates import describe_pose
from acquisition.importers.calibration.thru import Calibrating
from acquisition.importers.imported_info import exported_info
from acquisition.importers.poses.checks import describe_geometry, varying_axes
from acquisition.importers.poses.placement import Placement
from acquisition.importers.sources.collected import Collected
from acquisition.importers.sources.description import SiteInBand
from acquisition.importers.sources.inputs import Inputs
from drivers.motion.pose import LINEAR_AXES
from processing.base.geometry import SPEED_OF_LIGHT_M_S
from processing.base.notices import CalibrationCode, Notice
from processing.sounding.checks import WIDEST_SPACING_WAVELENGTHS, spacing_m

_LABEL_WIDTH = 13


@dataclass(frozen=True)
class Understood:
    lines: list[str]
    warnings: list[Notice]


def warnings_of(
    inputs: Inputs,
    collected: Collected,
    placement: Placement,
    calibrating: Calibrating | None,
    setting: SiteInBand | None,
) -> list[Notice]:
    warnings = [*inputs.notes(with_pose_tables=not collected.info_json), *collected.notes, *placement.notes]
    warnings += calibrating.calibration.notes if calibrating else ()
    if calibrating and exported_info(collected).get("calibrated"):
        warnings.append(
            CalibrationCode.TWICE.notice(
                "These sweeps were calibrated before they were exported, and --thru calibrates them twice."
            )
        )
    warnings += setting.notes(collected.axis.frequency_hz) if setting else ()
    if not collected.axis.even:
        warnings.append(
            ImportCode.UNEVEN_FREQUENCIES.notice(
                "The frequencies are not evenly spaced, which finding paths needs. Are rows missing?"
            )
        )
    spacing = spacing_m(placement.poses[:, :3]) * collected.axis.frequency_hz.mean() / SPEED_OF_LIGHT_M_S
    if spacing > WIDEST_SPACING_WAVELENGTHS:
        warnings.append(
            ImportCode.WIDE_SPACING.notice(
                f"The positions are {spacing:.0f} wavelengths apart, too far for directions. Check their unit."
            )
        )
    return warnings


def describe_import(
    collected: Collected,
    placement: Placement,
    info: CaptureInfo,
    calibrating: Calibrating | None,
    warnings: list[Notice],
) -> Understood:
    files, axis = collected.files, collected.axis
    rounded = " (rounded in the files, and put back on even steps)" if axis.rounding_hz >= 1e3 else ""
    uncalibrated = "the values are calibrated CTFs" if info.calibrated else "none: the values are taken as they are"
    rows = {
        "Input": [
            f"{counted(len(collected), 'sweep')} in {files[0] if len(files) == 1 else counted(len(files), 'file')}"
        ],
        "Format": list(collected.formats),
        "Parameter": [collected.first.parameter + ("" if info.has_phase else ", magnitude only")],
        "Band": [axis.describe() + rounded],
        "Geometry": describe_geometry(placement.poses),
        "Poses": _poses(collected, placement),
        "Calibration": [f"by {calibrating.describe()}" if calibrating else uncalibrated],
        "Antennas": _antennas(placement, info),
        "Places": [f"{end} at {_point(at)}" for end, at in (("tx", info.tx_m), ("rx", info.rx_m)) if at is not None],
    }
    lines = [
        f"{'' if index else label:<{_LABEL_WIDTH}}{text}"
        for label, texts in rows.items()
        for index, text in enumerate(texts)
    ]
    return Understood(lines, warnings)


def _poses(collected: Collected, placement: Placement) -> list[str]:
    """With the first, second and last sweep, by which a wrong order or sign shows."""
    if not placement.origin:
        return []
    axes = varying_axes(placement.poses) or placement.axes
    shown = dict.fromkeys([0, min(1, len(collected) - 1), len(collected) - 1])
    examples = [f"{collected.where(sweep)}: {describe_pose(placement.poses[sweep], axes)}" for sweep in shown]
    return [
        f"from {placement.origin}" + (", in the order of the files' names" if placement.in_order else ""),
        *examples,
    ]


def _antennas(placement: Placement, info: CaptureInfo) -> list[str]:
    if info.moving_antenna is not None or info.fixed_antenna is not None:
        fixed = "tx" if info.moves == "rx" else "rx"
        return [f"{info.moves} (moving) {_antenna(info.moving_antenna)}; {fixed} {_antenna(info.fixed_antenna)}"]
    if set(varying_axes(placement.poses)) - set(LINEAR_AXES):
        return ["not stated, so paths will be no finer than the beam. --campaign states them"]
    return []


def _antenna(antenna: Antenna | None) -> str:
    if antenna is None:
        return "not stated"
    beam = f", {antenna.beamwidth_deg:g} deg" if antenna.beamwidth_deg else ""
    return f"{antenna.kind}, {antenna.gain_dbi:g} dBi{beam}"


def _point(position_m: tuple[float, float, float]) -> str:
    return f"({', '.join(f'{value:g}' for value in position_m)}) m"

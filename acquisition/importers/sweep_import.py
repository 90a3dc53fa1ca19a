"""Make a capture from other programs' sweep files."""

import contextlib
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from acquisition.capture.flags import Flag
from acquisition.capture.info import CaptureInfo
from acquisition.capture.writer import create_capture
from acquisition.common.wording import refusal
from acquisition.formats.registry import kind_of
from acquisition.formats.sweep_file import check_phase, read_sweeps
from acquisition.importers.calibration.thru import Calibrating, InLine, read_thru
from acquisition.importers.imported_info import imported_info
from acquisition.importers.poses.checks import varying_axes
from acquisition.importers.poses.placement import Placement, place_sweeps
from acquisition.importers.poses.sources import GivenPoses, from_scan
from acquisition.importers.request import ImportRequest
from acquisition.importers.sources.collected import Collected
from acquisition.importers.sources.description import Description, SiteInBand
from acquisition.importers.sources.inputs import Inputs, find_inputs
from acquisition.importers.understood import Understood, describe_import, warnings_of
from drivers.motion.pose import LINEAR_AXES, Axis
from processing.base.errors import InputError

Progress = Callable[[int], contextlib.AbstractContextManager[Callable[[int], None]]]  # from the count of files


def _no_progress(files: int) -> contextlib.AbstractContextManager[Callable[[int], None]]:
    return contextlib.nullcontext(lambda count: None)


def import_files(request: ImportRequest, progress: Progress = _no_progress) -> Understood:
    """Whatever can be refused from names, tables and the first file is refused before the others are read."""
    description = None if request.campaign is None else Description.load(request.campaign)
    thru_files = find_inputs(request.thru).files if request.thru else []
    inputs, given = request.find_sweeps(thru_files)
    if kind_of(inputs.files[0]) == "SigMF":
        with progress(len(inputs.files)) as advance:
            return _import_recordings(request, inputs, given, description, thru_files, advance)
    first = read_sweeps(inputs.files[0], request.parameter, request.renames)
    request.out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryFile(dir=request.out.parent) as spool:
        collected = Collected(inputs.files, first, spool)
        frequency_hz = collected.axis.frequency_hz
        setting = description.choose(request.site, request.band, request.out, frequency_hz) if description else None
        if not first.coordinates:
            given = given or _scan_poses(setting, frequency_hz)
            _check_first(request, collected, given)
        calibrating = _calibrating(request, thru_files, collected, setting)
        in_line = calibrating.in_line if calibrating else _for_a_later_thru(setting, frequency_hz)
        _read_all(request, collected, progress)
        if len(collected) > 1 and not collected.tells_poses_apart():
            given = given or _scan_poses(setting, frequency_hz)
        placement = place_sweeps(collected, given, request.irregular)
        _check_phase(request, collected, varying_axes(placement.poses))
        warnings = warnings_of(inputs, collected, placement, calibrating, setting)
        info = imported_info(request, collected, placement, setting, calibrating, in_line, warnings)
        _write(request.out, info, collected, placement, calibrating, in_line)
    return describe_import(collected, placement, info, calibrating, warnings)


def _check_first(request: ImportRequest, collected: Collected, given: GivenPoses | None) -> None:
    """What shows already in a first file that states no pose."""
    files, count = collected.files, len(collected.first.values)
    if request.needs_poses and count > 1:
        raise refusal(files[0], None, f"there are {count:,} sweeps, but no position_m (position, 3). Add it")
    if given is not None and count == 1 and len(files) > len(given):
        given.check_count(len(files), files)
    _check_phase(request, collected, tuple(given.coordinates) if given else ())


def _read_all(request: ImportRequest, collected: Collected, progress: Progress) -> None:
    with progress(len(collected.files)) as advance:
        for index, path in enumerate(collected.files):
            collected.add(index, read_sweeps(path, request.parameter, request.renames) if index else collected.first)
            advance(1)


def _scan_poses(setting: SiteInBand | None, frequency_hz: np.ndarray) -> GivenPoses | None:
    scan = setting.scan(frequency_hz) if setting else None
    return from_scan(scan, setting.kind_of_scan, setting.description.path) if setting and scan else None


def _check_phase(request: ImportRequest, collected: Collected, axes: tuple[Axis, ...]) -> None:
    """A turning antenna finds directions from powers alone."""
    if not request.magnitude_only and set(axes) <= set(LINEAR_AXES):
        purpose = "for delays and angles (to get powers alone, import with --magnitude-only)"
        check_phase(collected.first, collected.files[0], purpose)


def _calibrating(
    request: ImportRequest, thru_files: list[Path], collected: Collected, setting: SiteInBand | None
) -> Calibrating | None:
    if not thru_files:
        return None
    frequency_hz, has_phase = collected.axis.frequency_hz, collected.first.has_phase
    thru = read_thru(thru_files, collected.axis, has_phase, request.parameter, request.renames)
    section = setting.description.campaign.calibration if setting else None
    in_line = (thru.in_line or InLine(frequency_hz)).restated(request.attenuator, section)
    return Calibrating.of(thru, in_line, has_phase)


def _for_a_later_thru(setting: SiteInBand | None, frequency_hz: np.ndarray) -> InLine | None:
    """What the campaign says is in line back to back, which the capture keeps for `process --thru`."""
    section = setting.description.campaign.calibration if setting else None
    return InLine(frequency_hz).restated(None, section) if section and section.model_fields_set else None


def _write(
    out: Path,
    info: CaptureInfo,
    collected: Collected,
    placement: Placement,
    calibrating: Calibrating | None,
    in_line: InLine | None,
) -> None:
    thru = calibrating.thru.sweeps if calibrating else None
    known = calibrating.known_response if calibrating else in_line.response if in_line else None
    face = placement.given.face if placement.given else None
    with create_capture(out, info, collected.axis.frequency_hz, placement.poses, thru, known, face=face) as writer:
        for index, (raw, flags) in enumerate(zip(collected.raw(), collected.flags, strict=True)):
            writer.store(index, raw, calibrating.calibration.apply(raw) if calibrating else raw, flags=Flag(flags))
        writer.finish()


def _names_left_open(request: ImportRequest, description: Description | None) -> dict[str, str]:
    """Fields of the info, in place of the stand-ins for what a campaign file leaves out."""
    absent = description.absent if description else frozenset()
    names = {"name": ("campaign", ""), "sites": ("site", request.site or request.out.stem)}
    return dict(name for key, name in names.items() if key in absent)


def _import_recordings(
    request: ImportRequest,
    inputs: Inputs,
    given: GivenPoses | None,
    description: Description | None,
    thru_files: list[Path],
    advance: Callable[[int], None],
) -> Understood:
    from acquisition.importers.recordings.sigmf_capture import import_sigmf

    if request.parameter is not None:
        raise InputError("SigMF recordings hold samples, and all their channels are read. Leave out --parameter.")
    setting = description.choose(request.site, request.band, request.out, None) if description else None
    if given is not None:
        given.check_count(len(inputs.files), inputs.files)
    lines = import_sigmf(
        inputs.files,
        request.out,
        campaign=setting.description.campaign if setting else None,
        site=setting.site if setting else None,
        band=setting.band if setting else None,
        thru=thru_files,
        coordinates=given.coordinates if given else None,
        names=_names_left_open(request, description),
        advance=advance,
        attenuator=request.attenuator,
        version=request.version,
    )
    return Understood(lines, [*inputs.notes(), *(given.notes if given else ())])

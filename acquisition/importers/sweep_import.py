"""Make a capture from other programs' sweep files."""

import contextlib
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from acquisition.capture.flags import Flag
from acquisition.capture.info import CaptureInfo, Session
from acquisition.capture.writer import create_capture
from acquisition.importers.collected import Collected
from acquisition.importers.description import Description, Setting
from acquisition.importers.formats.arrays import CTF
from acquisition.importers.inputs import Inputs, find_inputs, kind_of
from acquisition.importers.parsing.coordinates import as_poses
from acquisition.importers.parsing.headings import NO_RENAMES, Renames
from acquisition.importers.parsing.numbers import listed, refusal
from acquisition.importers.pose_table import read_pose_table
from acquisition.importers.poses.checks import varying_axes
from acquisition.importers.poses.name_pattern import NamePattern
from acquisition.importers.poses.placement import Placement, place_sweeps
from acquisition.importers.poses.sources import FileColumn, GivenPoses, from_pattern, from_scan, from_table
from acquisition.importers.sweep_file import check_phase, read_sweeps
from acquisition.importers.thru import Calibrating, attenuator_response, read_thru
from acquisition.importers.understood import Understood, describe_import, warnings_of
from drivers.pose import LINEAR_AXES, Axis
from processing.errors import InputError

Progress = Callable[[int], contextlib.AbstractContextManager[Callable[[int], None]]]  # from the count of files


def _no_progress(files: int) -> contextlib.AbstractContextManager[Callable[[int], None]]:
    return contextlib.nullcontext(lambda count: None)


@dataclass(frozen=True)
class ImportRequest:
    inputs: Sequence[str | Path]
    out: Path
    positions: Path | None = None
    pattern: str | None = None
    campaign: Path | None = None
    thru: Sequence[str | Path] = ()
    attenuator: str | float | Path | None = None
    parameter: str | None = None
    renames: Renames = NO_RENAMES
    site: str | None = None
    band: str | None = None
    irregular: bool = False
    needs_poses: bool = False  # for several sweeps, even if they are irregular
    magnitude_only: bool = False
    version: str = ""  # of chansounder


def import_files(request: ImportRequest, progress: Progress = _no_progress) -> Understood:
    """Whatever can be refused from names, tables and the first file is refused before the others are read."""
    _check_request(request)
    description = None if request.campaign is None else Description.load(request.campaign)
    thru_files = find_inputs(request.thru).files if request.thru else []
    inputs, given, notes = _find_sweeps(request, thru_files)
    files = inputs.files
    if kind_of(files[0]) == "SigMF":
        with progress(len(files)) as advance:
            return _import_recordings(request, inputs, given, description, thru_files, advance)

    first = read_sweeps(files[0], request.parameter, request.renames)
    if request.needs_poses and len(first.values) > 1 and not first.coordinates:
        raise refusal(
            files[0], None, f"there are {len(first.values):,} sweeps, but no position_m (position, 3). Add it"
        )
    request.out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryFile(dir=request.out.parent) as spool:
        collected = Collected(files, first, spool)
        frequency_hz = collected.axis.frequency_hz
        setting = description.choose(request.site, request.band, request.out, frequency_hz) if description else None
        if setting and given is None and not first.coordinates and (scan := setting.scan(frequency_hz)):
            given = from_scan(scan, setting.description.path)
        if given is not None and len(first.values) == 1 and len(files) > len(given):
            given.check_count(len(files), files)
        if not first.coordinates:
            _check_phase(request, collected, tuple(given.coordinates) if given else ())
        calibrating = _calibrating(request, thru_files, collected, setting)
        with progress(len(files)) as advance:
            for index, path in enumerate(files):
                collected.add(index, read_sweeps(path, request.parameter, request.renames) if index else first)
                advance(1)
        placement = place_sweeps(collected, given, request.irregular)
        _check_phase(request, collected, varying_axes(placement.poses))
        notes += inputs.notes(with_pose_tables=not collected.info_json)
        notes += warnings_of(collected, placement, calibrating) + (setting.notes(frequency_hz) if setting else [])
        info = _info(request, collected, placement, setting, calibrating is not None, notes)
        _write(request.out, info, collected, placement, calibrating)
    return describe_import(collected, placement, info, calibrating, notes)


def _check_request(request: ImportRequest) -> None:
    if request.out.suffix.lower() not in (".h5", ".hdf5"):
        raise InputError(f"A capture is an .h5 file, and {request.out} is not. Name it like -o site1.h5.")
    if request.out.exists():
        raise InputError(f"{request.out} exists already, and is never overwritten. Choose another name.")
    if request.positions is not None and request.pattern is not None:
        raise InputError("Give the poses by either --positions or --pattern, not both.")
    if request.attenuator is not None and not request.thru:
        raise InputError("--attenuator says what was in line back to back, so it needs --thru.")


def _find_sweeps(request: ImportRequest, thru_files: list[Path]) -> tuple[Inputs, GivenPoses | None, list[str]]:
    """The files, the poses that their names or a table give, and warnings."""
    others = [
        *thru_files,
        *(Path(other) for other in (request.positions, request.attenuator) if isinstance(other, str | Path)),
    ]
    if request.pattern is not None:
        pattern = NamePattern(request.pattern)
        inputs = find_inputs(request.inputs, others, pattern.matches)
        return inputs, from_pattern(pattern, inputs.files), []
    if request.positions is None:
        inputs = find_inputs(request.inputs, others)
        return inputs, None, []
    table = read_pose_table(request.positions, request.renames)
    inputs = find_inputs(request.inputs, others, FileColumn(table, request.positions).lists if table.files else None)
    ignored = [f"Columns of {request.positions} that were ignored: {listed(table.ignored)}."] if table.ignored else []
    return inputs, from_table(table, request.positions, inputs.files), ignored


def _check_phase(request: ImportRequest, collected: Collected, axes: tuple[Axis, ...]) -> None:
    """A turning antenna finds directions from powers alone."""
    if not request.magnitude_only and set(axes) <= set(LINEAR_AXES):
        purpose = "for delays and angles (to get powers alone, add --magnitude-only)"
        check_phase(collected.first, collected.files[0], purpose)


def _calibrating(
    request: ImportRequest, thru_files: list[Path], collected: Collected, setting: Setting | None
) -> Calibrating | None:
    if not thru_files:
        return None
    frequency_hz, has_phase = collected.axis.frequency_hz, collected.first.has_phase
    thru = read_thru(thru_files, collected.axis, has_phase, request.parameter, request.renames)
    known = thru.known_response
    if request.attenuator is not None:
        known = attenuator_response(request.attenuator, frequency_hz)
    elif setting is not None and "calibration" in setting.description.campaign.model_fields_set:
        known = setting.description.campaign.calibration.known_response(frequency_hz)
    return Calibrating.of(thru, frequency_hz, known, has_phase)


def _info(
    request: ImportRequest,
    collected: Collected,
    placement: Placement,
    setting: Setting | None,
    with_thru: bool,
    notes: list[str],
) -> CaptureInfo:
    """From the sweeps, under what our own export recorded, under the campaign, under the options."""
    frequency_hz, position_m = collected.axis.frequency_hz, placement.poses[:, :3]
    fields: dict[str, Any] = {
        "site": request.out.stem,
        "band": f"{frequency_hz[[0, -1]].mean() / 1e9:.4g}ghz",
        "calibrated": collected.first.parameter == CTF,
        "scan_center_m": tuple(((position_m.min(axis=0) + position_m.max(axis=0)) / 2).tolist()),
    }
    fields |= _exported_info(collected)
    if setting is not None:
        fields |= setting.info(frequency_hz) | {"phase_coherent": setting.phase_coherent()}
    fields |= {key: name for key, name in (("site", request.site), ("band", request.band)) if name}
    settings = {"imported_parameter": request.parameter, "imported_formats": list(collected.formats)}
    fields |= {
        "calibrated": fields["calibrated"] or with_thru,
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


def _write(
    out: Path, info: CaptureInfo, collected: Collected, placement: Placement, calibrating: Calibrating | None
) -> None:
    thru, known = (calibrating.thru.sweeps, calibrating.known_response) if calibrating else (None, None)
    with create_capture(out, info, collected.axis.frequency_hz, placement.poses, thru, known) as writer:
        for index, (raw, flags) in enumerate(zip(collected.raw(), collected.flags, strict=True)):
            writer.store(index, raw, calibrating.calibration.apply(raw) if calibrating else raw, flags=Flag(flags))
        writer.finish()


def _import_recordings(
    request: ImportRequest,
    inputs: Inputs,
    given: GivenPoses | None,
    description: Description | None,
    thru_files: list[Path],
    advance: Callable[[int], None],
) -> Understood:
    from acquisition.importers.sigmf_capture import import_sigmf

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
        poses=as_poses(given.coordinates, len(given)) if given else None,
        advance=advance,
    )
    return Understood(lines, inputs.notes())

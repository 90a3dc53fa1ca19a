"""From what the user names (captures, run folders, .npz files) to open captures."""

import os
import shutil
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from acquisition.capture.reader import Capture, load
from acquisition.common.names import natural_key, safe_joined_name
from chansounder.base.notices import ProcessCode
from processing.base.errors import InputError
from processing.base.notices import Notice

if TYPE_CHECKING:
    from acquisition.importers.sources.description import Description

Source = str | os.PathLike[str] | Capture

_CAPTURE_SUFFIXES = (".h5", ".hdf5")


@dataclass(frozen=True)
class Input:
    name: str
    path: Path
    in_folder: bool
    """Found in a folder and not named itself, so that it is passed over if it cannot be used."""


def find_inputs(source: Source | Iterable[Source]) -> list[Input]:
    """The files to process, each once, under names that differ even as file names."""
    sources = [source] if isinstance(source, str | os.PathLike | Capture) else list(source)
    found: dict[Path, Input] = {}
    for named in sources:
        path = named.path if isinstance(named, Capture) else Path(named)
        for file in _files_at(path):
            found.setdefault(file.resolve(), Input(file.stem, file, file != path))
    if not found:
        raise InputError("There is nothing to process. Name a capture, a run folder or an .npz file.")
    stems = Counter(_key(each.name) for each in found.values())
    inputs: dict[str, Input] = {}
    for path, each in found.items():
        name = base = each.name if stems[_key(each.name)] == 1 else f"{path.parent.name}_{each.name}"
        number = 1
        while _key(name) in inputs:
            number += 1
            name = f"{number}_{base}"
        inputs[_key(name)] = Input(name, each.path, each.in_folder)
    return list(inputs.values())


def open_inputs(
    inputs: Iterable[Input],
    scratch: Path,
    thru: Path | None,
    attenuator: str | float | Path | None,
    campaign: "Description | None" = None,
) -> tuple[dict[str, Capture], list[Notice]]:
    """The captures by name, and what was passed over. Converted and recalibrated ones are copies in `scratch`."""
    shutil.rmtree(scratch, ignore_errors=True)
    captures, refusals = {}, []
    for number, given in enumerate(inputs):
        try:
            captures[given.name] = _open(given.path, scratch / str(number))
        except InputError as error:
            if not given.in_folder:
                raise
            refusals.append(str(error))
    if not captures:
        raise InputError(refusals[0])
    if thru is not None or attenuator is not None:
        from acquisition.importers.calibration.recalibrate import recalibrated_copy

        for number, (name, capture) in enumerate(captures.items()):
            path = scratch / f"recalibrated-{number}" / capture.path.name
            recalibrated_copy(capture, path, thru, attenuator, campaign.campaign.calibration if campaign else None)
            captures[name] = load(path)
    notes = [ProcessCode.INPUT_LEFT_OUT.notice(f"Left out: {refusal}") for refusal in refusals]
    if campaign is not None and thru is None and attenuator is None:
        notes += [
            note.prefixed(f"{name}: ") for name, each in captures.items() for note in _not_applied(campaign, each)
        ]
    return captures, notes


def _not_applied(description: "Description", capture: Capture) -> Iterator[Notice]:
    """What a campaign file says of the calibration comes too late for sweeps that are calibrated already."""
    from acquisition.importers.calibration.thru import InLine

    section, sounder = description.campaign.calibration, description.campaign.instruments.subband
    stored = InLine.stored(capture.frequency_hz, capture.known_response, capture.info)
    if stored is not None and capture.thru is not None and not stored.agrees_with(section, capture.info.has_phase):
        yield (
            ProcessCode.CAMPAIGN_NOT_APPLIED.notice(
                f"The `calibration` of {description.path} was not applied: the sweeps stay calibrated through "
                f"{stored.describe()}. `--attenuator` calibrates a swept capture anew."
            )
        )
    corrected = any("array_correction" in session.settings for session in capture.info.sessions)
    if sounder is not None and sounder.array.calibration is not None and capture.elements > 1 and not corrected:
        yield ProcessCode.CAMPAIGN_NOT_APPLIED.notice(
            f"The `array.calibration` of {description.path} was not applied. That is done by `run` or `import`."
        )


def _open(path: Path, scratch: Path) -> Capture:
    if path.suffix.lower() == ".npz":
        from acquisition.importers.npz_capture import npz_to_capture

        npz_to_capture(path, scratch / f"{path.stem}.h5")
        return load(scratch / f"{path.stem}.h5")
    capture = load(path)
    if not capture.stored_poses:
        raise InputError(f"{path} holds no sweep yet. `chansounder run --resume` carries on with a campaign.")
    return capture


def _key(name: str) -> str:
    return safe_joined_name(name).casefold()


def _files_at(path: Path) -> list[Path]:
    if path.is_file():
        if path.suffix.lower() not in (*_CAPTURE_SUFFIXES, ".npz"):
            raise InputError(
                f"{path} is neither a capture (.h5) nor an .npz file. `chansounder import` makes a capture of sweeps."
            )
        return [path]
    if not path.is_dir():
        raise InputError(f"There is no file or folder {path}. Check the path.")
    files = sorted(
        (file for file in path.iterdir() if not file.name.startswith(".")), key=lambda f: natural_key(f.name)
    )
    for suffixes in (_CAPTURE_SUFFIXES, (".npz",)):
        if chosen := [file for file in files if file.suffix.lower() in suffixes and file.is_file()]:
            return chosen
    raise InputError(f"{path} holds no capture (.h5) and no .npz file. `chansounder import` makes a capture of sweeps.")

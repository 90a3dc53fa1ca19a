"""A capture as Touchstone files: one for each position, with the CTF as S21."""

import csv
import itertools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from acquisition.common.durable import drafted
from acquisition.common.names import safe_name
from acquisition.exporters.contents import Exported
from acquisition.formats.readers.touchstone import FLAGS_COMMENT, INFO_COMMENT
from drivers.motion.pose import Pose
from processing.base.errors import InputError


def write_touchstone(exported: Exported, path: Path, advance: Callable[[int], None]) -> list[Path]:
    """`path` is a folder, or a name such as `sweep.s2p` that is numbered if there are several positions.

    Several come with a table of their poses, which is the last file returned. A failure leaves none behind.
    """
    capture = exported.capture
    if not capture.info.has_phase:
        raise InputError(f"{capture.path} has no phase, which Touchstone would make up. Export it to .mat or .npz.")
    files, table = _file_names(exported, path)
    for file in (*files, *table):
        if file.exists():
            raise InputError(f"{file} exists already, and is never overwritten. Choose another name or folder.")
    poses = np.hstack([capture.position_m, capture.pointing_deg]).tolist()
    rows = zip(files, itertools.chain.from_iterable(exported.blocks()), poses, capture.flags, strict=True)
    files[0].parent.mkdir(parents=True, exist_ok=True)
    written = []
    try:
        for file, ctf, pose, flags in rows:
            with file.open("x", encoding="ascii") as text:
                written.append(file)
                text.write(_text(capture.frequency_hz, ctf, _comments(exported, pose, flags, first=file == files[0])))
            advance(1)
        for file in table:
            _write_table(file, files, poses)
    except BaseException:
        for file in written:
            file.unlink(missing_ok=True)
        raise
    return [*files, *table]


def _file_names(exported: Exported, path: Path) -> tuple[list[Path], list[Path]]:
    """The sweeps' files, and the table's if there is one."""
    count, named = exported.shape[0], path.suffix.lower() == ".s2p" and not path.is_dir()
    folder, stem = (path.parent, path.stem) if named else (path, safe_name(exported.capture.name))
    if count == 1:
        return [path if named else folder / f"{stem}.s2p"], []
    files = [folder / f"{stem}_{number:0{len(str(count))}d}.s2p" for number in range(1, count + 1)]
    return files, [folder / (f"{stem}_positions.csv" if named else "positions.csv")]


def _text(frequency_hz: np.ndarray, ctf: np.ndarray, comments: list[str]) -> str:
    import skrf

    s = np.zeros((len(ctf), 2, 2), complex)
    s[:, 1, 0] = ctf
    network = skrf.Network(frequency=skrf.Frequency.from_f(frequency_hz, unit="Hz"), s=s, name="ctf")
    # Nine digits keep single precision exactly.
    digits = {"format_spec_A": "{:.9g}", "format_spec_B": "{:.9g}", "format_spec_freq": "{:.15g}"}
    return "\n".join([*comments, network.write_touchstone(return_string=True, skrf_comment=False, **digits)])


def _comments(exported: Exported, pose: list[float], flags: int, first: bool) -> list[str]:
    info = exported.capture.info
    what = f"{'simulated' if info.simulated else 'measured'}, {'calibrated' if info.calibrated else 'uncalibrated'}"
    lines = [f"! S21 is a radio channel ({what}), exported by chansounder. The other parameters are zero."]
    lines += [f"! VAR {name}={value!r}" for name, value in zip(Pose._fields, pose, strict=True)]
    lines += [f"{FLAGS_COMMENT}{flags}"] if flags else []
    # A table of gains would be most of each file.
    has_table = any(antenna and antenna.table for antenna in (info.moving_antenna, info.fixed_antenna))
    lines += [INFO_COMMENT + exported.info_json] if first or not has_table else []
    return lines


def _write_table(path: Path, files: list[Path], poses: list[list[float]]) -> None:
    with drafted(path) as draft, draft.open("w", encoding="utf-8", newline="") as text:
        table = csv.writer(text)
        table.writerow(["file", *Pose._fields])
        # A name that starts like a formula is written as a path, which no spreadsheet runs.
        names = [file.name if file.name[0].isalnum() else f"./{file.name}" for file in files]
        table.writerows([name, *pose] for name, pose in zip(names, poses, strict=True))

"""`export`: sweeps and paths for other programs."""

import contextlib
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from acquisition.capture.reader import Capture, load
from acquisition.common.wording import counted
from acquisition.exporters.arrays import write_mat, write_npz
from acquisition.exporters.contents import Exported
from acquisition.exporters.path_lists import Columns, read_path_table, write_paths_mat, write_qd_json
from acquisition.exporters.touchstone import write_touchstone
from chansounder.base.printing import progress_over_files, say, warn
from chansounder.pipeline.settings import read_settings
from processing.base.errors import InputError
from processing.paths import Paths

if TYPE_CHECKING:
    from chansounder.pipeline.outcome import Results

File = str | os.PathLike[str]


def export(
    source: "File | Capture | Results | Paths", out: File, *, drift_correction: bool | None = None
) -> list[Path]:
    """Write sweeps or paths for another program, and return the files. No file is overwritten.

    Args:
        source: A capture or its file, for sweeps. For paths: a folder of results or its paths.csv, or what
            `process` or `estimate` returned.
        out: For sweeps a .mat or .npz file, or for Touchstone a folder or an .s2p name. For paths a .mat file,
            or a .json file in the form of NIST's Q-D software.
        drift_correction: Take out the drift that the revisits of the reference position show. By default as the
            capture's campaign says under `processing`.
    """
    out = Path(out)
    if isinstance(source, Capture):
        return _export_sweeps(source, out, drift_correction)
    if isinstance(source, Paths):
        return _export_paths(_columns_of(source), None, out)
    if not isinstance(source, str | os.PathLike):
        return _export_paths(source.paths, source.folder, out)
    path = Path(source)
    if not path.is_dir() and path.suffix.lower() != ".csv":
        return _export_sweeps(load(path), out, drift_correction)
    table = path / "paths.csv" if path.is_dir() else path
    if path.is_dir() and (not table.is_file() or out.suffix.lower() not in (".mat", ".json")):
        raise InputError(
            f"{path} is a folder. For sweeps, name one capture (.h5) in it. For paths, name a folder that "
            "`chansounder process` wrote, and a .mat or .json file."
        )
    return _export_paths(read_path_table(table), table.parent, out)


def _export_sweeps(capture: Capture, out: Path, drift_correction: bool | None) -> list[Path]:
    if not capture.stored_poses:
        raise InputError(f"{capture.path} holds no sweep yet, so there is nothing to export.")
    if drift_correction is None:
        drift_correction = read_settings(capture.info.processing).drift_correction
    exported, suffix = Exported.of(capture, drift_correction), out.suffix.lower()
    if suffix in (".s2p", "") or out.is_dir():
        with progress_over_files("Writing", exported.shape[0]) as advance:
            files = write_touchstone(exported, out, advance)
    elif suffix in (".mat", ".npz"):
        (write_mat if suffix == ".mat" else write_npz)(exported, out)
        files = [out]
    else:
        paths = " For paths, process the capture and export the folder of results." if suffix == ".json" else ""
        raise InputError(f"Sweeps go to a .mat, .npz or .s2p file, or to a folder, and {out} is none of these.{paths}")
    where = f"{files[0]} ... {files[-2].name}, and their poses to {files[-1].name}" if len(files) > 1 else files[0]
    say(f"Wrote {counted(exported.shape[0], 'sweep')} of {counted(exported.shape[1], 'point')} to {where}")
    if exported.corrects_drift and capture.drift is not None:
        say(f"A drift of {capture.drift.describe()} was taken out. --no-drift-correction leaves it in.")
    elif capture.drift is not None and capture.drift.significant:
        say(f"A drift of {capture.drift.describe()} was left in. --drift-correction takes it out.")
    for note in capture.health_notes():
        warn(note)
    return files


def _columns_of(paths: Paths) -> Columns:
    names = ("azimuth_deg", "zenith_deg", "power_db", "phase_deg", "distance_m", "cone_deg", "snr_db")
    labels = {"capture": np.full(len(paths), "paths"), "window": np.zeros(len(paths)), "delay_ns": paths.delay_s * 1e9}
    return labels | {name: np.asarray(getattr(paths, name)) for name in names}


def _export_paths(columns: Columns, results: Path | None, out: Path) -> list[Path]:
    notes = []
    if out.suffix.lower() == ".mat":
        write_paths_mat(columns, out)
    elif out.suffix.lower() == ".json":
        captures = _summarised_captures(results)
        moves = {each["capture"]: each.get("moves", "rx") for each in captures}
        notes = write_qd_json(columns, out, moves, {each["capture"]: each["windows"] for each in captures})
    else:
        raise InputError(f"Paths go to a .mat file, or to a .json file in NIST's Q-D form, and {out} is neither.")
    say("\n".join([f"Wrote {counted(len(columns['delay_ns']), 'path')} to {out}", *notes]))
    return [out]


def _summarised_captures(results: Path | None) -> list[dict]:
    """What summary.json says of each capture, if the paths have one beside them."""
    if results is not None:
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            captures = json.loads((results / "summary.json").read_text(encoding="utf-8"))["captures"]
            return [each for each in captures if "capture" in each and "windows" in each]
    return []

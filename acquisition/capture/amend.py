"""Changes to a capture that alter HDF5's bookkeeping. Each is made on a copy, which then takes the capture's place."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from acquisition.capture import layout
from acquisition.capture.info import Session
from acquisition.capture.table import read_rows
from acquisition.common.durable import drafted
from processing.base.notices import Notice


@contextlib.contextmanager
def amending(path: Path) -> Iterator[h5py.File]:
    with drafted(path, replace=True) as draft:
        shutil.copyfile(path, draft)
        with h5py.File(draft, "r+", locking=False) as file:
            yield file


def add_session(file: h5py.File, session: Session, thru: np.ndarray | None) -> None:
    """With back-to-back sweeps of its own, or else calibrated like the session before it."""
    info = layout.read_info(file)
    session = session.model_copy(update={"thru": info.sessions[-1].thru + (thru is not None)})
    if thru is not None:
        layout.add_thru(file, f"thru_{session.thru}", thru)
    layout.write_info(file, info.model_copy(update={"sessions": [*info.sessions, session]}))
    file["finished"][()] = 0


def add_notes(file: h5py.File, notes: list[Notice]) -> None:
    info = layout.read_info(file)
    info.sessions[-1].notes.extend(notes)
    layout.write_info(file, info)


def make_room_for_visits(file: h5py.File, kept: np.ndarray, more: int) -> None:
    """Leave the reference table holding the visits with these indices, and then so many free places."""
    if layout.REFERENCE in file:
        visits = _read(file[layout.REFERENCE], kept)
        layout.remove_table(file, layout.REFERENCE)
        _make_table(file, layout.REFERENCE, len(kept) + more, visits)


def set_aside(file: h5py.File, poses: np.ndarray) -> None:
    """Move these poses' sweeps to the table of replaced ones, so that the scan lacks them again."""
    group = _make_table(file, layout.REPLACED, len(poses), _read(file, poses))
    layout.add_array(group, "pose_number", poses.astype("<i4"), ("sweep",))
    done = file["done"][()]
    done[poses] = 0
    file["done"][...] = done


def _read(group: h5py.Group, index: np.ndarray) -> dict[str, np.ndarray]:
    elements = layout.SweepShape.of(group.file).elements
    rows = (index[:, None] * elements + np.arange(elements)).ravel()
    return {name: read_rows(group[name], rows if name == "ctf" else index) for name in layout.COLUMNS}


def _make_table(file: h5py.File, name: str, count: int, first: dict[str, np.ndarray]) -> h5py.Group:
    group = file.create_group(name)
    layout.allocate_table(group, count, layout.SweepShape.of(file))
    for column, values in first.items():
        group[column][: len(values)] = values
    return group

"""Make a capture, and store sweeps in it by plain writes at the places that HDF5 set aside."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import h5py
import numpy as np

from acquisition.capture import layout
from acquisition.capture.flags import Flag
from acquisition.capture.info import CaptureInfo
from acquisition.common.durable import drafted, sync


@dataclass(frozen=True)
class _Column:
    offset: int
    dtype: np.dtype
    size: int  # values in one sweep


class CaptureWriter:
    def __init__(self, path: Path, file: BinaryIO, durable: bool) -> None:
        self._file = file
        self._durable = durable
        with layout.opened(path) as capture:
            tables = [name for name in (layout.SCAN, layout.REFERENCE) if name in capture]
            self._counts = {table: len(capture[table]["done"]) for table in tables}
            self._columns = {
                (table, name): _column(capture[table][name], self._counts[table])
                for table in tables
                for name in layout.COLUMNS
            }
            self._finished = _column(capture["finished"], 1)
            self._commanded = np.hstack([capture["commanded_position_m"][()], capture["commanded_pointing_deg"][()]])
            self._session = max(0, len(layout.read_info(capture).sessions) - 1)

    def store(
        self,
        index: int,
        raw: np.ndarray,
        ctf: np.ndarray,
        pose: Sequence[float] | np.ndarray | None = None,
        time_s: float = np.nan,
        flags: Flag = Flag.NONE,
        table: str = layout.SCAN,
    ) -> None:
        """Store one pose's sweep, with its pose as read back (or else as commanded) and its time since 1970."""
        if not 0 <= index < self._counts[table]:
            raise IndexError(f"sweep {index} of {self._counts[table]}")
        where = self._commanded[index] if pose is None else np.asarray(pose)
        values = zip(layout.CHECKED_COLUMNS, (raw, ctf, where[:3], where[3:], time_s, self._session), strict=True)
        parts = {name: np.ascontiguousarray(value, dtype=self._columns[table, name].dtype) for name, value in values}
        for name, value in (*parts.items(), ("flags", int(flags)), ("checksum", layout.checksum(parts)), ("done", 1)):
            self._write(self._columns[table, name], index, value)
        self._commit()

    def set_flags(self, flags: np.ndarray) -> None:
        """Replace the flags (pose,) of the whole scan."""
        column = self._columns[layout.SCAN, "flags"]
        self._write(_Column(column.offset, column.dtype, self._counts[layout.SCAN]), 0, flags)
        self._commit()

    def finish(self) -> None:
        """Mark that nothing is left to do, the checks after the scan included."""
        self._write(self._finished, 0, 1)
        self._commit()

    def _write(self, column: _Column, index: int, value: object) -> None:
        array = np.ascontiguousarray(value, dtype=column.dtype)
        if array.size != column.size:
            raise ValueError(f"{array.size} values do not fit a place for {column.size}")
        self._file.seek(column.offset + index * array.nbytes)
        rest = array.reshape(-1).view(np.uint8)
        while len(rest):
            rest = rest[self._file.write(rest.data) :]

    def _commit(self) -> None:
        if self._durable:
            sync(self._file.fileno())


@contextlib.contextmanager
def open_writer(path: Path, durable: bool = True) -> Iterator[CaptureWriter]:
    """If `durable`, each call returns only once its data is on the disk."""
    with path.open("r+b", buffering=0) as file:
        yield CaptureWriter(path, file, durable)


@contextlib.contextmanager
def create_capture(
    path: Path,
    info: CaptureInfo,
    frequency_hz: np.ndarray,
    poses: np.ndarray,
    thru: np.ndarray | None = None,
    known_response: np.ndarray | None = None,
    raw_shape: tuple[int, ...] | None = None,
    element_offset_m: np.ndarray | None = None,
    face: np.ndarray | None = None,
    reference_visits: int = 0,
) -> Iterator[CaptureWriter]:
    """Lay out a capture for poses (pose, 5). It takes its name once the block ends well, and never replaces a file."""
    offset_m = np.zeros((1, 3)) if element_offset_m is None else element_offset_m
    shape = layout.SweepShape(tuple(raw_shape or (len(frequency_hz),)), len(offset_m), len(frequency_hz))
    poses = np.asarray(poses, dtype="<f8")
    with drafted(Path(path)) as draft:
        with h5py.File(draft, "w", locking=False) as file:
            layout.write_header(file, frequency_hz, offset_m)
            layout.write_info(file, info)
            layout.allocate_table(file, len(poses), shape)
            layout.add_array(file, "commanded_position_m", poses[:, :3], ("pose", "xyz"), "m")
            layout.add_array(file, "commanded_pointing_deg", poses[:, 3:], ("pose", "angle"), "degree")
            layout.add_array(file, "face", np.zeros(len(poses), "u1") if face is None else face, ("pose",))
            if thru is not None:
                layout.add_thru(file, "thru_0", np.reshape(thru, (-1, *shape.raw)))
            if known_response is not None:
                known = np.asarray(known_response, dtype="<c16")
                layout.add_array(file.require_group("calibration"), "known_response", known, ("frequency_hz",), "1")
            if reference_visits:
                layout.allocate_table(file.create_group(layout.REFERENCE), reference_visits, shape)
        with open_writer(draft, durable=False) as writer:
            yield writer


def _column(dataset: h5py.Dataset, count: int) -> _Column:
    return _Column(dataset.id.get_offset(), dataset.dtype, dataset.size // count)

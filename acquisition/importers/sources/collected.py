"""The sweeps of many files, read one file at a time and set aside on disk until their poses are settled."""

from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np

from acquisition.common.limits import MAX_POSES
from acquisition.common.wording import place, refusal
from acquisition.formats.parsing.coordinates import Coordinates
from acquisition.formats.sweeps import FileSweeps
from acquisition.importers.sources.frequency_axis import FrequencyAxis
from drivers.motion.pose import AXES, Axis
from processing.base.notices import Notice

_STORED = np.dtype("<c8")
_MOST_NOTES = 10


class Collected:
    def __init__(self, files: Sequence[Path], first: FileSweeps, spool: IO[bytes]) -> None:
        self.files, self.first = files, first
        self.axis = FrequencyAxis.of(first.frequency_hz, files[0])
        self.formats: dict[str, None] = {}
        self.notes: dict[Notice, None] = {}
        self.info_json = ""
        self.flags = array("H")
        self._spool = spool
        self._file, self._line = array("q"), array("q")
        self._coordinates = {axis: array("d") for axis in AXES}

    def __len__(self) -> int:
        return len(self._file)

    @property
    def file_index(self) -> np.ndarray:
        """(sweep,)"""
        return np.array(self._file)

    def add(self, index: int, sweeps: FileSweeps) -> None:
        path, count = self.files[index], len(sweeps.values)
        self.axis.check(sweeps, path)
        if sweeps.parameter != self.first.parameter:
            message = f"this file holds {sweeps.parameter}, but {self.files[0]} holds {self.first.parameter}"
            raise refusal(path, None, f"{message}. Import one parameter at a time")
        if sweeps.has_phase != self.first.has_phase:
            lacking, other = (self.files[0], path) if sweeps.has_phase else (path, self.files[0])
            raise refusal(lacking, None, f"this file has magnitude but no phase, unlike {other}. Save both alike")
        if len(self) + count > MAX_POSES:
            raise refusal(path, None, f"with this file there are more than {MAX_POSES:,} sweeps, which is the limit")
        for row in sweeps.values:
            self._spool.write(row.astype(_STORED).tobytes())
        self._file.extend([index] * count)
        self._line.extend([0] * count if sweeps.lines is None else sweeps.lines.min(axis=1).tolist())
        self.flags.extend([0] * count if sweeps.flags is None else sweeps.flags.astype(np.uint16).tolist())
        for axis, values in self._coordinates.items():
            values.extend(sweeps.coordinates[axis].tolist() if axis in sweeps.coordinates else [np.nan] * count)
        self.formats[sweeps.format] = None
        if len(self.notes) < _MOST_NOTES:
            self.notes |= dict.fromkeys(sweeps.notes)
        self.info_json = self.info_json or sweeps.info_json

    def where(self, sweep: int) -> str:
        index = self._file[sweep]
        if self._file.count(index) == 1:
            return str(self.files[index])
        if self._line[sweep]:
            return place(self.files[index], self._line[sweep])
        return f"sweep {sweep - self._file.index(index) + 1} of {self.files[index]}"

    def tells_poses_apart(self) -> bool:
        """Whether the files state poses that differ, and not just a height or an angle that they share."""
        return any(len(np.unique(stated)) > 1 for stated in self._coordinates.values())

    def own_coordinates(self, without: Sequence[Axis]) -> Coordinates:
        """Those that the files state, each (sweep,)."""
        coordinates = {}
        for axis, stated in self._coordinates.items():
            absent = np.isnan(stated)
            if axis in without or absent.all():
                continue
            if absent.any():
                message = f"its {axis} is missing, which {self.where(int(np.argmin(absent)))} states"
                raise refusal(
                    self.files[self._file[int(np.argmax(absent))]], None, f"{message}. Add it, or leave it out"
                )
            coordinates[axis] = np.array(stated)
        return coordinates

    def raw(self) -> Iterator[np.ndarray]:
        """Each sweep (frequency,) in turn."""
        self._spool.seek(0)
        for _ in range(len(self)):
            yield np.frombuffer(self._spool.read(len(self.axis.frequency_hz) * _STORED.itemsize), _STORED)

"""The HDF5 layout of a capture, which docs/reference/capture-files.md describes.

Every dataset is contiguous, of fixed size and written out when it is made. Storing a sweep then changes only bytes
that are already the sweep's own, and never HDF5's bookkeeping, so no crash can leave the file unreadable.
"""

import contextlib
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from acquisition.capture.info import CaptureInfo
from processing.base.errors import InputError

FORMAT = "chansounder capture"
FORMAT_VERSION = 1

SCAN, REFERENCE, REPLACED = "/", "reference", "replaced"
# The order in which a sweep's parts are written and enter its checksum.
CHECKED_COLUMNS = ("raw", "ctf", "position_m", "pointing_deg", "time_s", "session")
COLUMNS = (*CHECKED_COLUMNS, "flags", "checksum", "done")


@dataclass(frozen=True)
class SweepShape:
    raw: tuple[int, ...]
    elements: int
    points: int

    @classmethod
    def of(cls, file: h5py.File) -> "SweepShape":
        return cls(file["raw"].shape[1:], len(file["element_offset_m"]), len(file["frequency_hz"]))

    @property
    def stored_bytes(self) -> int:
        """Of one pose, with its share of the small datasets."""
        return 8 * (int(np.prod(self.raw)) + self.elements * self.points) + 104


@contextlib.contextmanager
def opened(path: Path, kind: str = FORMAT, newest_version: int = FORMAT_VERSION) -> Iterator[h5py.File]:
    """Open one of our files for reading. It takes no lock, so a run can be writing to it."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    try:
        file = _open_for_reading(path)
    except OSError as error:
        raise InputError(f"{path} is not a {kind}, or is cut off: {error}") from None
    with file:
        if file.attrs.get("format") != kind:
            raise InputError(f"{path} is not a {kind}. `chansounder import` reads other programs' files.")
        if (version := file.attrs["format_version"]) > newest_version:
            raise InputError(f"{path} has format version {version}, which is newer than this chansounder. Upgrade it.")
        yield file


def _open_for_reading(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r", locking=False)
    except OSError:  # HDF5 insists on one kind of locking, and the user's own program may have the file open
        return h5py.File(path, "r")


def checksum(parts: Mapping[str, np.ndarray]) -> int:
    value = 0
    for name in CHECKED_COLUMNS:
        value = zlib.crc32(np.ascontiguousarray(parts[name]).data, value)
    return value


def write_header(file: h5py.File, frequency_hz: np.ndarray, element_offset_m: np.ndarray) -> None:
    file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION)
    _add_scale(file, "frequency_hz", np.asarray(frequency_hz, dtype="<f8"), "Hz")
    _add_scale(file, "xyz", np.array([b"x", b"y", b"z"]))
    _add_scale(file, "angle", np.array([b"azimuth", b"zenith"]))
    _add_scale(file, "element", np.arange(len(element_offset_m), dtype="<i4"))
    add_array(file, "element_offset_m", np.asarray(element_offset_m, dtype="<f8"), ("element", "xyz"), "m")
    _allocate(file, "finished", (), (), "u1")


def write_info(file: h5py.File, info: CaptureInfo) -> None:
    file.attrs.update(site=info.site, band=info.band, simulated=int(info.simulated), calibrated=int(info.calibrated))
    file.attrs["chansounder_version"] = info.sessions[-1].version if info.sessions else ""
    for name, text in (("info", info.model_dump_json(exclude={"campaign_text"})), ("campaign", info.campaign_text)):
        file.pop(name, None)
        file[name] = text


def read_info(file: h5py.File) -> CaptureInfo:
    info = CaptureInfo.model_validate_json(file["info"][()])
    return info.model_copy(update={"campaign_text": file["campaign"].asstr()[()]})


def allocate_table(group: h5py.Group, count: int, shape: SweepShape) -> None:
    """Room for so many sweeps. In a group other than the root, they are counted as `sweep` and not `pose`."""
    each = "pose" if group.name == SCAN else "sweep"
    _add_scale(group, each, np.arange(count, dtype="<i4"))
    row = each
    if shape.elements > 1:
        row = f"{each}_element"
        _add_scale(group, row, np.arange(count * shape.elements, dtype="<i4"))
    _allocate(group, "raw", (count, *shape.raw), (each, *raw_dimensions(group.file, shape)), "<c8", "1")
    _allocate(group, "ctf", (count * shape.elements, shape.points), (row, "frequency_hz"), "<c8", "1")
    _allocate(group, "position_m", (count, 3), (each, "xyz"), "<f8", "m")
    _allocate(group, "pointing_deg", (count, 2), (each, "angle"), "<f8", "degree")
    _allocate(group, "time_s", (count,), (each,), "<f8", "s")
    for name, dtype in (("session", "<u4"), ("flags", "<u2"), ("checksum", "<u4"), ("done", "u1")):
        _allocate(group, name, (count,), (each,), dtype)


def raw_dimensions(file: h5py.File, shape: SweepShape) -> tuple[str, ...]:
    if shape.raw == (shape.points,):
        return ("frequency_hz",)
    names = tuple(f"raw_axis_{axis + 1}" for axis in range(len(shape.raw)))
    for name, length in zip(names, shape.raw, strict=True):
        if name not in file:
            _add_scale(file, name, np.arange(length, dtype="<i4"))
    return names


def add_array(
    group: h5py.Group, name: str, values: np.ndarray, dimensions: tuple[str, ...], units: str | None = None
) -> h5py.Dataset:
    dataset = group.create_dataset(name, data=values)
    _label(dataset, dimensions, units)
    return dataset


def add_thru(file: h5py.File, name: str, sweeps: np.ndarray) -> None:
    """One set of back-to-back sweeps (sweep, *raw shape), as a group under /calibration."""
    group = file.require_group("calibration").create_group(name)
    _add_scale(group, "sweep", np.arange(len(sweeps), dtype="<i4"))
    add_array(group, "raw", sweeps.astype("<c8"), ("sweep", *raw_dimensions(file, SweepShape.of(file))), "1")


def remove_table(file: h5py.File, name: str) -> None:
    for dataset in file[name].values():
        for dimension in [] if dataset.is_scale else dataset.dims:
            dimension.detach_scale(dimension[0])
    del file[name]


def _add_scale(group: h5py.Group, name: str, values: np.ndarray, units: str | None = None) -> None:
    add_array(group, name, values, (), units).make_scale(name)


def _allocate(
    group: h5py.Group,
    name: str,
    shape: tuple[int, ...],
    dimensions: tuple[str, ...],
    dtype: str,
    units: str | None = None,
) -> None:
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    properties.set_fill_time(h5py.h5d.FILL_TIME_ALLOC)
    fill: Any = {"c": complex(np.nan, np.nan), "f": np.nan}.get(np.dtype(dtype).kind, 0)
    properties.set_fill_value(np.array(fill, dtype=dtype))
    space = h5py.h5s.create_simple(shape) if shape else h5py.h5s.create(h5py.h5s.SCALAR)
    h5py.h5d.create(group.id, name.encode(), h5py.h5t.py_create(np.dtype(dtype)), space, dcpl=properties)
    _label(group[name], dimensions, units)


def _label(dataset: h5py.Dataset, dimensions: tuple[str, ...], units: str | None) -> None:
    """Dimension scales are what xarray and netCDF readers take the names of the axes from."""
    if units is not None:
        dataset.attrs["units"] = units
    for axis, name in enumerate(dimensions):
        dataset.dims[axis].attach_scale(dataset.parent[name] if name in dataset.parent else dataset.file[name])

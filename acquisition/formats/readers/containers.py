"""The numeric arrays in .npz and .mat files. Objects are never unpickled, and links to other files never followed."""

import math
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from acquisition.common.wording import refusal
from acquisition.formats.limits import MAX_ARRAY_BYTES
from acquisition.formats.readers.mat_framing import check_framing
from processing.base.errors import InputError

INFO_VARIABLE = "chansounder_info"
_DEEPEST_STRUCT = 4


@dataclass
class Container:
    format: str
    arrays: dict[str, np.ndarray] = field(default_factory=dict)  # a struct's fields are named like `scan.freq`
    skipped: list[str] = field(default_factory=list)  # what is not numbers
    info_json: str = ""

    def add(self, name: str, array: np.ndarray) -> None:
        if array.dtype.kind in "iufc":
            self.arrays[name] = array
        elif name == INFO_VARIABLE and array.dtype.kind == "U" and array.size == 1:
            self.info_json = str(array.item())
        else:
            self.skipped.append(name)


def read_container(path: Path) -> Container:
    is_npz = path.suffix.lower() == ".npz"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _read_npz(path) if is_npz else _read_hdf5_mat(path) if h5py.is_hdf5(path) else _read_mat(path)
    except InputError:
        raise
    except Exception as error:  # these libraries raise nearly any kind of error for a damaged file
        kind = "an .npz" if is_npz else "a MATLAB"
        message = f"this is not {kind} file, or it is damaged or cut off ({error}). Copy or save it again"
        raise refusal(path, None, message) from error


def _check_size(sizes: Iterable[int], path: Path) -> None:
    if (size := sum(sizes)) > MAX_ARRAY_BYTES:
        message = f"its arrays take {size / 1e9:.1f} GB, and the limit is {MAX_ARRAY_BYTES / 1e9:g} GB. Split it up"
        raise refusal(path, None, message)


def _read_npz(path: Path) -> Container:
    container = Container("NumPy .npz")
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        headers = [_npy_header(archive, member) for member in members]
        _check_size((math.prod(shape) * dtype.itemsize for shape, dtype in headers), path)
        for member, (_, dtype) in zip(members, headers, strict=True):
            name = member.filename.removesuffix(".npy")
            if dtype.hasobject:
                container.skipped.append(f"{name} (pickled objects, which are never loaded)")
                continue
            with archive.open(member) as file:
                container.add(name, np.lib.format.read_array(file, allow_pickle=False))
    return container


def _npy_header(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> tuple[tuple[int, ...], np.dtype]:
    with archive.open(member) as file:
        first = np.lib.format.read_magic(file) == (1, 0)
        shape, _, dtype = (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(file)
    return shape, dtype


def _read_mat(path: Path) -> Container:
    from scipy.io import loadmat, whosmat

    container = Container("MATLAB")
    with path.open("rb") as file:
        _check_size((8 * math.prod(map(int, shape)) for _, shape, _ in whosmat(file)), path)
        file.seek(0)
        check_framing(file.read())
        file.seek(0)
        variables = {name: value for name, value in loadmat(file).items() if not name.startswith("__")}
    for name, value in variables.items():
        for full_name, array in _fields(name, value, 0):
            container.add(full_name, array)
    return container


def _fields(name: str, value: Any, depth: int) -> Iterator[tuple[str, np.ndarray]]:
    array = np.asarray(value)
    if array.dtype.names and array.size == 1 and depth < _DEEPEST_STRUCT and type(value) is np.ndarray:
        for part in array.dtype.names:
            yield from _fields(f"{name}.{part}", array[part].item(), depth + 1)
    else:
        yield name, array


def _read_hdf5_mat(path: Path) -> Container:
    container = Container("MATLAB v7.3")
    with h5py.File(path, "r", locking=False) as file:
        datasets = dict(_datasets(file, "", 0))
        _check_size((dataset.nbytes for dataset in datasets.values()), path)
        for name, dataset in datasets.items():
            kind = dataset.attrs.get("MATLAB_class", b"double")
            numeric = (kind.decode() if isinstance(kind, bytes) else kind).startswith(
                ("double", "single", "int", "uint")
            )
            if not numeric or "MATLAB_empty" in dataset.attrs or dataset.external or dataset.is_virtual:
                container.skipped.append(name)
                continue
            array = np.asarray(dataset[()]).T  # MATLAB stores columns first
            container.add(name, array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array)
    return container


def _datasets(group: h5py.Group, prefix: str, depth: int) -> Iterator[tuple[str, h5py.Dataset]]:
    for name in group:
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        if isinstance(item := group[name], h5py.Dataset):
            yield prefix + name, item
        elif isinstance(item, h5py.Group) and depth < _DEEPEST_STRUCT:
            yield from _datasets(item, f"{prefix}{name}.", depth + 1)

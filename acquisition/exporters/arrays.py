"""A capture as an .npz or a MATLAB file."""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.common.durable import drafted
from acquisition.exporters.contents import Exported
from acquisition.formats.readers.containers import INFO_VARIABLE
from acquisition.formats.sweeps import CTF
from processing.base.errors import InputError

_LARGEST_MAT_VARIABLE_BYTES = 2**31 - 4096
_MAGNITUDE = "magnitude_lin"


def write_npz(exported: Exported, path: Path) -> None:
    """The CTFs are streamed, so they need not fit in memory."""
    name, dtype = _ctf_variable(exported)
    with drafted(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
            np.lib.format.write_array_header_1_0(
                file, {"descr": dtype, "fortran_order": False, "shape": exported.shape}
            )
            for block in exported.blocks():
                file.write(block.astype(dtype).tobytes())
        for name, value in _other_variables(exported).items():
            with archive.open(f"{name}.npy", "w") as file:
                np.lib.format.write_array(file, np.asarray(value), allow_pickle=False)


def write_mat(exported: Exported, path: Path) -> None:
    name, dtype = _ctf_variable(exported)
    if (size := int(np.prod(exported.shape)) * np.dtype(dtype).itemsize) > _LARGEST_MAT_VARIABLE_BYTES:
        raise InputError(
            f"The CTFs take {size / 1e9:.1f} GB, and a variable in a .mat file holds 2 GB. "
            "Read the capture itself in MATLAB, with h5read, or export it to .npz."
        )
    ctf, start = np.empty(exported.shape, dtype, order="F"), 0
    for block in exported.blocks():
        ctf[start : start + len(block)] = block
        start += len(block)
    variables = _other_variables(exported)
    save_mat({name: ctf} | variables | {"frequency_hz": variables["frequency_hz"][None]}, path)


def save_mat(variables: Mapping[str, Any], path: Path) -> None:
    """Vectors become columns."""
    from scipy.io import savemat

    with drafted(path) as draft, draft.open("wb") as file:
        savemat(file, variables, oned_as="column", long_field_names=True)


def _ctf_variable(exported: Exported) -> tuple[str, str]:
    return (CTF, "<c8") if exported.capture.info.has_phase else (_MAGNITUDE, "<f4")


def _other_variables(exported: Exported) -> dict[str, Any]:
    capture = exported.capture
    return {
        "frequency_hz": capture.frequency_hz,
        "position_m": capture.position_m,
        "pointing_deg": capture.pointing_deg,
        "time_s": capture.time_s,
        "flags": capture.flags,
        "calibrated": capture.info.calibrated,
        "simulated": capture.info.simulated,
        INFO_VARIABLE: exported.info_json,
    }

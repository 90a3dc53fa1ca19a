import io
import struct
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from scipy.io import savemat

from acquisition.formats.parsing.coordinates import as_poses
from acquisition.formats.parsing.headings import Renames
from acquisition.formats.readers.mat_framing import check_framing
from acquisition.formats.sweep_file import read_sweeps
from processing.base.errors import InputError
from tests.support.sweep_files import FREQUENCY_HZ, GRID_MM, channel, save_mat73

CTF = np.array([channel(index) for index in range(12)])
X_MM, Y_MM = np.array(GRID_MM, dtype=float).T
POSITION_M = np.column_stack([X_MM, Y_MM, np.zeros(12)]) / 1e3
GRID = CTF.reshape(3, 4, -1)
PLAIN = {"ctf": CTF, "frequency_hz": FREQUENCY_HZ, "position_m": POSITION_M}


@pytest.fixture(params=["npz", "mat", "mat73"])
def save(request, tmp_path):
    def saved(variables):
        path = tmp_path / f"a.{request.param[:3]}"
        writers = {"npz": lambda path, given: np.savez(path, **given), "mat": savemat, "mat73": save_mat73}
        writers[request.param](path, variables)
        return path

    return saved


@pytest.mark.parametrize(
    "variables",
    [
        PLAIN | {"note": "a text", "span": 4e9, "n": np.arange(21)},
        PLAIN | {"azimuth_deg": [10, 20], "gain": [1j, 2j], "tx_position_m": [1, 2, 3], "x": X_MM, "f": X_MM},
        {"S21": CTF.T, "tx_pos": [1, 2, 3], "freq": FREQUENCY_HZ, "pos_mm": POSITION_M.T * 1e3},
        {"H": CTF, "f_GHz": FREQUENCY_HZ / 1e9, "x_mm": X_MM, "y_mm": Y_MM, "z_m": 0.0},
        {"data": GRID, "f": FREQUENCY_HZ, "x_mm": X_MM[:4], "y_mm": Y_MM[::4]},
        {"S21": GRID.T, "S11": GRID.T * 2, "f": FREQUENCY_HZ, "x_mm": X_MM.reshape(3, 4).T, "y_mm": Y_MM[::4]},
        {"S21_re": CTF.real, "S21_im": CTF.imag, "frequency_hz": FREQUENCY_HZ, "position_m": POSITION_M[:, :2]},
    ],
)
def test_layouts(save, variables):
    sweeps = read_sweeps(save(variables))
    poses_mm = as_poses(sweeps.coordinates, 12)[:, :2] * 1e3
    np.testing.assert_allclose(sweeps.frequency_hz, FREQUENCY_HZ)
    np.testing.assert_allclose(sweeps.values, [channel(GRID_MM.index(tuple(pose))) for pose in poses_mm.round(9)])


@pytest.mark.parametrize("frequency_axis", [0, 2])
def test_matrix_of_s_parameters(save, frequency_axis):
    s = np.moveaxis(CTF[:4].T.reshape(-1, 2, 2), 0, frequency_axis)
    np.testing.assert_allclose(read_sweeps(save({"S": s, "freq": FREQUENCY_HZ})).values, CTF[2:3])


@pytest.mark.parametrize("writer", [savemat, save_mat73])
def test_struct(tmp_path, writer):
    writer(tmp_path / "a.MAT", {"scan": PLAIN})
    np.testing.assert_allclose(read_sweeps(tmp_path / "a.MAT").values, CTF)


def test_square_array_is_in_doubt_until_it_is_named_ctf(save):
    path = save({"S21": CTF[:, :12], "freq": FREQUENCY_HZ[:12]})
    with pytest.raises(InputError, match="either axis may be frequency"):
        read_sweeps(path)
    np.testing.assert_allclose(read_sweeps(path, None, Renames.parse("S21=ctf")).values, CTF[:, :12])


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"ctf": CTF}, r"no vector frequency_hz\. The file holds ctf \(12, 21\)"),
        (PLAIN | {"frequency_hz": FREQUENCY_HZ[1:]}, "there are 20 frequencies"),
        (PLAIN | {"position_m": POSITION_M[1:]}, r"these sweeps need \(12, 3\)"),
        (PLAIN | {"ctf": np.abs(CTF)}, "has no phase"),
        (PLAIN | {"ctf": CTF * np.where(np.arange(12) == 4, np.nan, 1)[:, None]}, "ctf of sweep 5 at 26 GHz is NaN"),
        ({"ctf": CTF, "f": FREQUENCY_HZ, "positions": POSITION_M}, "no unit of length"),
        ({"ctf": GRID, "f": FREQUENCY_HZ}, "whose order is in doubt"),
        ({"ctf": GRID[:, :3], "f": FREQUENCY_HZ, "x_mm": X_MM[:3], "y_mm": X_MM[:3]}, "may run along either axis"),
        ({"a": CTF, "b": CTF, "f": FREQUENCY_HZ}, "The file holds a, b"),
    ],
)
def test_refusals(save, variables, message):
    with pytest.raises(InputError, match=message):
        read_sweeps(save(variables))


def test_cut_off_file(save):
    path = save(PLAIN)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="cut off"):
        read_sweeps(path)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(("offset", "byte"), [(176, 0), (177, 1), (176, 14), (145, 8)])
def test_damage_that_would_crash_scipy_is_refused(tmp_path, offset, byte, compressed):
    """At 176 lies the type of the first variable's numbers, and at 145 the flag that makes it complex."""
    path = tmp_path / "a.mat"
    savemat(path, {"f": FREQUENCY_HZ, "ctf": CTF})
    content = bytearray(path.read_bytes())
    content[offset] = byte
    if compressed:
        packed = zlib.compress(content[128:])
        content[128:] = struct.pack("=II", 15, len(packed)) + packed
    path.write_bytes(content)
    with pytest.raises(InputError, match="damaged or cut off"):
        read_sweeps(path)


def test_framing_of_files_that_matlab_wrote_is_sound():
    samples = sorted(Path(scipy.io.__file__).parent.glob("matlab/tests/data/test*_[4-7].[0-9]*.mat"))
    if not samples:
        pytest.skip("this SciPy was installed without its tests")
    for path in samples:
        if not h5py.is_hdf5(path):
            check_framing(path.read_bytes())


class LeavesATrace:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_never_unpickles(tmp_path):
    trace, path = tmp_path / "unpickled", tmp_path / "a.npz"
    objects = np.array([LeavesATrace(trace)], dtype=object)
    np.savez(path, **PLAIN, settings=objects)
    np.testing.assert_allclose(read_sweeps(path).values, CTF)
    np.savez(path, **PLAIN | {"ctf": objects})
    with pytest.raises(InputError, match="pickled objects, which are never loaded"):
        read_sweeps(path)
    for name in ("b.npz", "b.mat", "b.s2p", "b.ntwk"):
        objects.dump(tmp_path / name)
        with pytest.raises(InputError):
            read_sweeps(tmp_path / name)
    assert not trace.exists()


def test_huge_arrays_are_refused_from_their_headers(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**5)})
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("ctf.npy", header.getvalue())
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file.create_dataset("ctf", (10**6, 10**5), "<c16", chunks=(10, 10))
    for name in ("a.npz", "a.mat"):
        with pytest.raises(InputError, match=r"1600\.0 GB, and the limit is 4 GB"):
            read_sweeps(tmp_path / name)

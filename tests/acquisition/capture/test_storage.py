import h5py
import numpy as np
import pytest

import chansounder as cs
from acquisition.capture import amend
from acquisition.capture.info import CaptureInfo
from acquisition.capture.writer import create_capture, open_writer

FREQUENCY_HZ = np.linspace(1e9, 2e9, 16)
POSES = np.array([(0.01 * n, 0, 0, 0, 90) for n in range(5)])


def sweep(number):
    return np.full(16, number + 1 + 2j, np.complex64)


@pytest.fixture
def path(tmp_path):
    """A capture that holds its poses 0, 1 and 3."""
    path = tmp_path / "a_b.h5"
    with create_capture(path, CaptureInfo(site="a", band="b"), FREQUENCY_HZ, POSES):
        pass
    with open_writer(path) as writer:
        for number in (0, 1, 3):
            writer.store(number, sweep(number), 2 * sweep(number))
    return path


def test_a_partial_capture_gives_only_what_was_stored(path):
    capture = cs.load(path)
    assert not capture.complete
    assert capture.missing.tolist() == [2, 4]
    assert capture.position_m[:, 0].tolist() == [0, 0.01, 0.03]
    np.testing.assert_array_equal(capture.ctf, [2 * sweep(number) for number in (0, 1, 3)])
    assert "3 of 5" in capture.health_notes()[0]


def test_plain_h5py_reads_it_and_sees_nan_where_nothing_is_stored(path):
    with h5py.File(path) as file:
        assert file["done"][()].tolist() == [1, 1, 0, 1, 0]
        np.testing.assert_array_equal(file["raw"][3], sweep(3))
        assert np.isnan(file["ctf"][2]).all()
        assert len(cs.load(path).ctf) == 3


def test_a_store_that_is_torn_anywhere_harms_only_its_own_sweep(path):
    """A power cut can leave any of the changed bytes on the disk, in any order."""
    before = np.frombuffer(path.read_bytes(), np.uint8)
    with open_writer(path) as writer:
        writer.store(2, sweep(2), 2 * sweep(2), time_s=5.0)
    after = np.frombuffer(path.read_bytes(), np.uint8)
    assert len(before) == len(after)
    changed, rng = np.flatnonzero(before != after), np.random.default_rng(0)
    for lost_count in [1] * 30 + rng.integers(1, len(changed), 30).tolist():
        torn, lost = after.copy(), rng.choice(changed, lost_count, replace=False)
        torn[lost] = before[lost]
        path.write_bytes(torn.tobytes())
        capture = cs.load(path)
        assert capture.missing.tolist() == [2, 4]
        np.testing.assert_array_equal(capture.raw, [sweep(number) for number in (0, 1, 3)])


def test_a_capture_is_never_overwritten(path):
    before = path.read_bytes()
    with (
        pytest.raises(cs.InputError, match="never overwritten"),
        create_capture(path, CaptureInfo(site="a", band="b"), FREQUENCY_HZ, POSES),
    ):
        pass
    assert path.read_bytes() == before


def test_an_amendment_that_fails_leaves_the_capture_as_it_was(path):
    before = path.read_bytes()
    with pytest.raises(OSError, match="disk is full"), amend.amending(path) as file:
        amend.set_aside(file, np.array([1]))
        raise OSError("the disk is full")
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_newer_format_and_other_files_are_refused_in_words(path, tmp_path):
    (tmp_path / "cut.h5").write_bytes(path.read_bytes()[:3000])
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    h5py.File(tmp_path / "other.h5", "w").close()
    causes = {"a_b": "newer than this chansounder", "cut": "cut off", "other": "not a chansounder", "none": "no file"}
    for name, cause in causes.items():
        with pytest.raises(cs.InputError, match=cause):
            cs.load(tmp_path / f"{name}.h5")

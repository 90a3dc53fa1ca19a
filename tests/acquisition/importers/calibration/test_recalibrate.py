import numpy as np
import pytest

import chansounder as cs
from acquisition.capture import layout
from acquisition.capture.flags import Flag
from acquisition.capture.info import CaptureInfo
from acquisition.capture.reader import load
from acquisition.capture.writer import create_capture
from acquisition.importers.calibration.recalibrate import recalibrated_copy
from acquisition.importers.npz_capture import npz_to_capture
from processing.base.errors import InputError
from tests.acquisition.scheduler.free_space import FREE_SPACE, assert_is_friis
from tests.support.campaigns import write_campaign
from tests.support.sweep_files import FREQUENCY_HZ, channel, touchstone, write

CABLES = 0.5 * np.exp(-2j * np.pi * FREQUENCY_HZ * 7.3e-9)
CTF = np.array([channel(0), channel(1)])


def partial_capture(path, thru=None):
    """Two of three poses and one visit, all through the cables."""
    poses = np.array([[x, 0, 0, 0, 90] for x in (0, 0.004, 0.008)])
    known = None if thru is None else np.full(21, 0.1)
    with create_capture(
        path, CaptureInfo(site="a", band="b"), FREQUENCY_HZ, poses, thru, known, reference_visits=2
    ) as w:
        for index, raw in enumerate(CTF * CABLES):
            w.store(index, raw, raw, poses[index] + 1e-6, 100.0 + index, Flag(index))
        w.store(0, CTF[0] * CABLES, CTF[0] * CABLES, poses[0], 99.0, table=layout.REFERENCE)
    return load(path)


@pytest.mark.parametrize("own_thru", [None, np.ones(21)])
def test_new_thru_changes_the_ctfs_and_nothing_else(tmp_path, own_thru):
    capture = partial_capture(tmp_path / "a.h5", own_thru)
    before = capture.path.read_bytes()
    recalibrated_copy(capture, tmp_path / "b.h5", write(tmp_path / "thru.s2p", touchstone(CABLES / 100)), "40 dB")
    copy = load(tmp_path / "b.h5")
    np.testing.assert_allclose(copy.ctf, CTF, rtol=1e-6)
    np.testing.assert_allclose(copy.read_visits(), CTF[None, :1], rtol=1e-6)
    np.testing.assert_allclose(copy.thru, [CABLES / 100], rtol=1e-6)
    for name in ("raw", "position_m", "time_s", "flags", "complete"):
        np.testing.assert_array_equal(getattr(copy, name), getattr(capture, name))
    assert copy.info.calibrated and "thru.s2p" in " ".join(copy.health_notes())
    assert capture.path.read_bytes() == before


def test_attenuator_alone_and_the_thru_of_another_capture(tmp_path):
    bare, other = partial_capture(tmp_path / "a.h5"), partial_capture(tmp_path / "b.h5", CABLES / 10)
    recalibrated_copy(bare, tmp_path / "c.h5", other.path)
    np.testing.assert_allclose(load(tmp_path / "c.h5").ctf, CTF, rtol=1e-6)
    recalibrated_copy(other, tmp_path / "d.h5", None, 40)
    np.testing.assert_allclose(load(tmp_path / "d.h5").ctf, CTF / 10, rtol=1e-6)
    with pytest.raises(InputError, match="no back-to-back sweeps"):
        recalibrated_copy(bare, tmp_path / "e.h5", None, 40)


def test_npz_becomes_the_same_capture_each_time(tmp_path):
    np.savez(tmp_path / "lab.npz", ctf=CTF, frequency_hz=FREQUENCY_HZ, position_m=np.ones((2, 3)))
    for name in ("a.h5", "b.h5"):
        npz_to_capture(tmp_path / "lab.npz", tmp_path / name)
    capture = load(tmp_path / "a.h5")
    np.testing.assert_allclose(capture.ctf, CTF, rtol=1e-6)
    assert capture.info.calibrated and capture.info.site == "lab"
    assert capture.fingerprint == load(tmp_path / "b.h5").fingerprint


def test_npz_without_positions_is_refused(tmp_path):
    np.savez(tmp_path / "lab.npz", ctf=CTF, frequency_hz=FREQUENCY_HZ)
    with pytest.raises(InputError, match="no position_m"):
        npz_to_capture(tmp_path / "lab.npz", tmp_path / "a.h5")


def test_a_new_attenuator_keeps_the_adapters_and_is_judged_anew(tmp_path):
    changes = FREE_SPACE | {"calibration.adapter_delay": "0.3 ns", "calibration.attenuator": "20 dB"}
    (careful,) = cs.run(write_campaign(tmp_path, changes), tmp_path / "careful", simulate=True, process=False)
    changes["simulation.operator"] = "forgets_attenuator"
    (capture,) = cs.run(write_campaign(tmp_path, changes), tmp_path / "out", simulate=True, process=False)

    def recalibrated(source, name, thru, attenuator):
        recalibrated_copy(source, tmp_path / name, thru, attenuator)
        return load(tmp_path / name)

    def doubts(copy):
        return [note for note in copy.health_notes() if "too weak" in note]

    assert len(doubts(capture)) == 1
    (doubt,) = doubts(recalibrated(capture, "worse.h5", None, 40))
    assert "32 dB stronger" in doubt
    for mended in (recalibrated(capture, "a.h5", careful.path, None), recalibrated(careful, "b.h5", None, "20 dB")):
        assert not doubts(mended) and "adapters of 0.3 ns" in mended.health_notes()[-1]
        assert_is_friis(mended)
    assert not doubts(recalibrated(capture, "c.h5", None, 0))

import numpy as np
import pytest
from scipy.io import loadmat
from skrf.io.touchstone import Touchstone

from acquisition.capture import layout
from acquisition.capture.antenna import Antenna
from acquisition.capture.info import CaptureInfo
from acquisition.capture.reader import load
from acquisition.capture.writer import create_capture
from acquisition.exporters import contents
from acquisition.exporters.arrays import write_mat, write_npz
from acquisition.exporters.contents import Exported
from acquisition.exporters.touchstone import write_touchstone
from acquisition.importers.request import ImportRequest
from acquisition.importers.sweep_import import import_files
from processing.base.errors import InputError
from tests.support.processed import write_capture
from tests.support.sweep_files import FREQUENCY_HZ, channel, touchstone, write

CTF = np.array([channel(index) for index in range(12)], dtype=np.complex64)
POSITION_M = np.random.default_rng(0).normal(scale=0.01, size=(12, 3))
POINTING_DEG = np.column_stack([np.arange(-180, 180, 30), np.full(12, 80)])
WRITERS = {"a.npz": write_npz, "a.mat": write_mat, "a": lambda exported, path: write_touchstone(exported, path, id)}


@pytest.fixture
def exported(tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "_BLOCK_VALUES", 5 * 21)
    horn = Antenna(kind="horn", gain_dbi=25, beamwidth_deg=10)
    info = {"site": "=Büro\n# GHz", "simulated": True, "tx_m": (1, 2, 3), "moving_antenna": horn}
    path = write_capture(tmp_path, CTF, FREQUENCY_HZ, POSITION_M, POINTING_DEG, flags=[0, 4] * 6, **info)
    return Exported.of(load(path), drift_correction=True)


@pytest.mark.parametrize(("name", "read"), [("a.npz", np.load), ("a.mat", lambda path: loadmat(path, squeeze_me=True))])
def test_numpy_and_scipy_read_the_arrays(exported, tmp_path, name, read):
    WRITERS[name](exported, tmp_path / name)
    arrays = dict(read(tmp_path / name))
    expected = {"ctf": CTF, "frequency_hz": FREQUENCY_HZ, "position_m": POSITION_M, "pointing_deg": POINTING_DEG}
    for key, values in (expected | {"simulated": True}).items():
        np.testing.assert_array_equal(arrays[key], values)


def test_scikit_rf_reads_the_touchstone_files(exported, tmp_path):
    *files, table = write_touchstone(exported, tmp_path / "=1+1.s2p", id)
    read = [Touchstone(str(file)) for file in sorted(files)]
    np.testing.assert_array_equal(np.array([each.s[:, 1, 0] for each in read], np.complex64), CTF)
    np.testing.assert_array_equal(read[0].f, FREQUENCY_HZ)
    assert table.read_text(encoding="utf-8").splitlines()[1].startswith("./=1+1_01.s2p,")


@pytest.mark.parametrize("name", WRITERS)
def test_import_restores_the_capture(exported, tmp_path, name):
    WRITERS[name](exported, tmp_path / name)
    understood = import_files(ImportRequest([tmp_path / name], tmp_path / "back.h5"))
    back, capture = load(tmp_path / "back.h5"), exported.capture
    for key in ("ctf", "frequency_hz", "position_m", "pointing_deg", "flags"):
        np.testing.assert_array_equal(getattr(back, key), getattr(capture, key))
    assert back.info.model_copy(update={"sessions": []}) == capture.info
    assert not understood.warnings


@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
def test_magnitudes_do_not_gain_a_phase(tmp_path, name):
    capture = load(write_capture(tmp_path, np.abs(CTF), FREQUENCY_HZ, None, POINTING_DEG, has_phase=False))
    WRITERS[name](Exported.of(capture, True), tmp_path / name)
    import_files(ImportRequest([tmp_path / name], tmp_path / "back.h5"))
    assert not load(tmp_path / "back.h5").info.has_phase
    np.testing.assert_array_equal(load(tmp_path / "back.h5").ctf, capture.ctf)
    with pytest.raises(InputError, match="no phase"):
        write_touchstone(Exported.of(capture, True), tmp_path / "a", id)


@pytest.mark.parametrize("with_campaign", [False, True])
@pytest.mark.parametrize(("poses", "coherent"), [(1, True), (3, False)])
def test_elements_come_back_coherent_only_from_a_single_pose(tmp_path, poses, coherent, with_campaign):
    array = {"elements_m": POSITION_M[-4:], "phase_coherent": False}
    capture = load(write_capture(tmp_path, CTF[: 4 * poses], FREQUENCY_HZ, POSITION_M[:poses], **array))
    write_npz(Exported.of(capture, True), tmp_path / "a.npz")
    campaign = write(tmp_path / "lab.yaml", "sites: [{name: lab}]\n") if with_campaign else None
    import_files(ImportRequest([tmp_path / "a.npz"], tmp_path / "back.h5", campaign=campaign))
    assert load(tmp_path / "back.h5").info.phase_coherent == coherent


def test_nothing_is_overwritten_or_left_half_done(exported, tmp_path):
    taken = write(tmp_path / "out" / "s_07.s2p", "mine")
    with pytest.raises(InputError, match="never overwritten"):
        write_touchstone(exported, tmp_path / "out" / "s.s2p", id)

    def interrupt(count):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_touchstone(exported, tmp_path / "out" / "t.s2p", interrupt)
    assert list(taken.parent.iterdir()) == [taken] and taken.read_text() == "mine"


@pytest.mark.parametrize(
    ("drift_deg", "asked", "corrected"), [(20, True, True), (20, False, False), (0.5, True, False)]
)
def test_drift_is_taken_out_once_it_matters(tmp_path, drift_deg, asked, corrected):
    drifted = CTF[0] * np.exp(1j * np.radians([[0], [drift_deg]]))
    poses = np.array([[0, 0, 0, 0, 90], [1, 0, 0, 0, 90]])
    with create_capture(
        tmp_path / "a.h5", CaptureInfo(site="a", band="b"), FREQUENCY_HZ, poses, reference_visits=2
    ) as w:
        for table in (layout.SCAN, layout.REFERENCE):
            for index, sweep in enumerate(drifted):
                w.store(index, sweep, sweep, time_s=index, table=table)
    ctf = np.vstack(list(Exported.of(load(tmp_path / "a.h5"), asked).blocks()))
    np.testing.assert_allclose(ctf, CTF[[0, 0]] if corrected else drifted, rtol=1e-4)


def test_a_short_campaign_changes_only_what_it_names(tmp_path):
    horn = Antenna(kind="horn", gain_dbi=25, beamwidth_deg=10)
    info = {"moves": "tx", "tx_m": (1, 1, 1), "rx_m": (1, 3, 1), "room_m": (4, 4, 3), "moving_antenna": horn}
    path = write_capture(tmp_path, CTF, FREQUENCY_HZ, POSITION_M, processing={"seed": 3}, **info)
    write_npz(Exported.of(load(path), True), tmp_path / "a.npz")
    text = "antennas: {rx: {kind: horn, gain: 10, beamwidth: 50}}\nprocessing: {max_paths: 2}"
    import_files(ImportRequest([tmp_path / "a.npz"], tmp_path / "back.h5", campaign=write(tmp_path / "c.yaml", text)))
    back = load(tmp_path / "back.h5").info
    assert {key: getattr(back, key) for key in info} == info
    assert back.processing == {"seed": 3, "max_paths": 2}
    assert (back.fixed_antenna.gain_dbi, back.fixed_antenna.pointing_deg) == (10, pytest.approx((-90, 90)))


def test_the_exported_table_keeps_the_centre_of_a_partial_scan(tmp_path):
    capture = load(write_capture(tmp_path, CTF, FREQUENCY_HZ, POSITION_M, scan_center_m=(0.0, 0.1, 0.0)))
    table = write_touchstone(Exported.of(capture, True), tmp_path / "a", id)[-1]
    import_files(ImportRequest([tmp_path / "a"], tmp_path / "back.h5", positions=table))
    assert load(tmp_path / "back.h5").info.scan_center_m == (0, 0.1, 0)


def test_calibrating_an_export_again_is_warned_of(exported, tmp_path):
    write_npz(exported, tmp_path / "a.npz")
    thru = write(tmp_path / "thru.s2p", touchstone(np.ones(len(FREQUENCY_HZ))))
    (warning,) = import_files(ImportRequest([tmp_path / "a.npz"], tmp_path / "back.h5", thru=[thru])).warnings
    assert "twice" in warning

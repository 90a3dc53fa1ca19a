"""Files as version 1 of the formats wrote them. They are never made again: a new version gets a folder of its own."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import chansounder as cs

FOLDER = Path(__file__).parent / "version_1"
C = 299_792_458.0


def assert_is_free_space(capture):
    offset_m = np.subtract(capture.info.tx_m, capture.info.rx_m) - (capture.position_m - capture.info.scan_center_m)
    turns = np.linalg.norm(offset_m, axis=1)[:, None] * capture.frequency_hz / C
    np.testing.assert_allclose(capture.ctf, np.exp(-2j * np.pi * turns) / (4 * np.pi * turns), rtol=0.2)


def test_a_resumed_and_recalibrated_capture_opens_whole():
    capture = cs.load(FOLDER / "whole_28ghz.h5")
    assert capture.complete and capture.raw.shape == (9, 33)
    assert_is_free_space(capture)
    assert [session.thru for session in capture.info.sessions] == [0, 1]
    assert [len(capture.read_thru(name)) for name in ("thru_0", "thru_1", "closing")] == [2, 2, 2]
    assert capture.health_notes() == ["1 flagged pose(s) were measured again."]
    assert capture.drift.usable.sum() == 5
    assert capture.info.campaign_text.startswith("name: format-1")


def test_it_can_be_processed(tmp_path):
    paths = cs.process(FOLDER / "whole_28ghz.h5", tmp_path, jobs=1, figures=False).paths
    assert paths["delay_ns"][0] == pytest.approx(3 / C * 1e9, abs=0.02)


def test_a_partial_capture_and_a_stored_calibration_can_be_carried_on_with(tmp_path, capsys):
    out = shutil.copytree(FOLDER, tmp_path / "out")
    assert cs.load(out / "partial_28ghz.h5").stored_poses == 7
    (out / "whole_28ghz.h5").unlink()
    for capture in cs.run(out / "campaign.yaml", out, simulate=True, resume=True, process=False):
        assert capture.complete
        assert_is_free_space(capture)
    assert "using the stored calibration" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["saleh-valenzuela", "graph", "twin-cluster"])
def test_a_saved_model_generates_channels(name):
    ctf = cs.load_model(FOLDER / f"{name}.json").generate(np.linspace(27e9, 29e9, 11), np.eye(3) * 0.01)
    assert ctf.shape == (3, 11) and np.abs(ctf).min() > 0

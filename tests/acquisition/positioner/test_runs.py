"""Whole simulated runs, whose sweeps show where the antenna really was."""

import numpy as np
import pytest

import chansounder as cs
from tests.support.stages import stage_campaign_text

QUIET = {
    ".simulation.noise_figure": "-50 dB",
    ".simulation.room": None,
    ".bands.0.points": 101,
    ".calibration.sweeps": 2,
}


def run(folder, model, changes=None):
    folder.mkdir()
    (folder / "lab.yaml").write_text(stage_campaign_text(model, QUIET | (changes or {})), encoding="utf-8")
    (capture,) = cs.run(folder / "lab.yaml", folder / "out", simulate=True, process=False)
    return capture


def worst_error(capture, reference):
    """An antenna that is 50 um off shows as 0.02."""
    return np.abs(capture.ctf / reference.ctf - 1).max()


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return run(tmp_path_factory.mktemp("runs") / "reference", "grbl")


@pytest.mark.parametrize("model", ["grblhal", "esp301", "vxm", "mixed"])
def test_every_bench_measures_the_same_channel(model, reference, tmp_path):
    assert worst_error(run(tmp_path / "run", model), reference) < 2e-3


@pytest.mark.parametrize("move", range(1, 9))
def test_a_restart_during_any_sweep_leaves_no_trace(move, reference, tmp_path):
    fault = {"kind": "idle_reset", "at": move}
    assert worst_error(run(tmp_path / "run", "grbl", {".simulation.faults": [fault]}), reference) < 2e-3
    assert "has restarted" in (tmp_path / "run" / "out" / "chansounder.log").read_text(encoding="utf-8")

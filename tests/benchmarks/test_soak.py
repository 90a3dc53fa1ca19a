"""The short form of `python -m benchmarks.soak`. Its functions raise at the first broken promise."""

import signal
import sys

import pytest

from benchmarks.soak.benches import BENCHES
from benchmarks.soak.drift import angle_errors_deg
from benchmarks.soak.faults import inject_passing_faults, stop_by_faults, stop_by_signals
from benchmarks.soak.kills import kill_and_resume

BENCH = BENCHES["analyser-grbl"]


def test_kills_lose_nothing(tmp_path):
    assert kill_and_resume(BENCH, tmp_path, kills=5, seed=0).startswith("5 kills")


def test_passing_faults_leave_no_wrong_sweep(tmp_path):
    assert "all finished" in inject_passing_faults(BENCH, tmp_path, wanted=20, seed=0)


def test_stopping_faults_leave_the_bench_safe(tmp_path):
    assert len(stop_by_faults(BENCH, tmp_path, ["limit_switch", "unlevelled"])) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals to another process")
def test_signals_leave_the_bench_safe(tmp_path):
    assert stop_by_signals(BENCH, tmp_path, [signal.SIGINT, signal.SIGTERM]) == ["SIGINT", "SIGTERM"]


def test_drift_is_corrected(tmp_path):
    drift_deg, corrected_deg, uncorrected_deg = angle_errors_deg(tmp_path)
    assert drift_deg >= 30 and corrected_deg <= 0.1 < uncorrected_deg

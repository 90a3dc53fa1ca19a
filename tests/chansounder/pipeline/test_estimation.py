"""Sliding windows: their chains, carrying on after an interruption, and workers of every kind."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from chansounder.cli import main
from chansounder.pipeline import estimation
from chansounder.results.findings import Setup
from processing.base.geometry import SPEED_OF_LIGHT_M_S, angles_deg
from tests.support.planted import grid_m, window_layout
from tests.support.processed import BAND_HZ, noisy, processed, write_capture, write_room

pytestmark = pytest.mark.usefixtures("paths_only")


@pytest.fixture
def estimates(monkeypatch):
    """The start of each estimate. Setting `stop_at` interrupts that one."""

    class Calls(list):
        stop_at = None

    calls, find_paths = Calls(), estimation.find_paths

    def counted(setup, sweeps, start):
        if len(calls) == calls.stop_at:
            calls.stop_at = None
            calls.clear()
            raise KeyboardInterrupt
        calls.append(start)
        return find_paths(setup, sweeps, start)

    monkeypatch.setattr(estimation, "find_paths", counted)
    return calls


def interrupt(path, folder, estimates, after):
    estimates.clear()
    estimates.stop_at = after
    assert main(["process", path, "-o", folder, "--window", "4x4", "--no-figures"]) == 130


def assert_same_paths(first, second):
    for name in ("window", "delay_ns", "azimuth_deg", "zenith_deg", "power_db", "phase_deg", "snr_db"):
        np.testing.assert_array_equal(first.paths[name], second.paths[name])


def test_chains_cover_each_window_once_in_steps_to_a_neighbour():
    layout = window_layout((34, 34), 0.01, np.zeros(3))
    chains = estimation.chains_of(layout)
    assert sorted(np.concatenate(chains)) == list(range(1156)) and 16 <= len(chains) <= 40
    assert all((np.abs(np.diff(layout.index[chain], axis=0)).sum(axis=1) == 1).all() for chain in chains)


def test_each_window_reads_its_own_rows_and_sees_the_source_from_its_own_centre(tmp_path, estimates, monkeypatch):
    position_m, source_m = grid_m((4, 26), 5e-3), np.array([0.8, 0.1, 0.5])
    range_m = np.linalg.norm(source_m - position_m, axis=1)[:, None]
    ctf = noisy(1e-3 / range_m * np.exp(-2j * np.pi * BAND_HZ * range_m / SPEED_OF_LIGHT_M_S))
    reads, read = [], Setup.read
    monkeypatch.setattr(Setup, "read", lambda setup, rows: reads.append(len(rows)) or read(setup, rows))
    results = processed(write_capture(tmp_path, ctf, BAND_HZ, position_m), tmp_path, window="4x4", stride=2)
    ray_m = source_m - np.column_stack([results.statistics[name] for name in ("x_m", "y_m", "z_m")])
    assert results.paths["azimuth_deg"] == pytest.approx(angles_deg(ray_m)[0], abs=0.1)
    assert set(reads) == {16} and len(estimates) == 12 and estimates.count(None) == 3


def test_an_interrupted_call_carries_on_to_the_same_result(tmp_path, estimates, capsys):
    path = write_room(tmp_path, (6, 7))
    whole = processed(path, tmp_path / "whole", window="4x4")
    interrupt(path, tmp_path / "r", estimates, after=7)
    assert "finished windows are kept" in capsys.readouterr().err
    torn = min((tmp_path / "r").glob(".processing/windows/*/*.npz"))
    torn.write_bytes(torn.read_bytes()[:-300])
    assert_same_paths(processed(path, tmp_path / "r", window="4x4"), whole)
    assert len(estimates) == 12 - 7 + 1


@pytest.mark.parametrize("change", ["setting", "data"])
def test_stale_windows_are_not_reused(tmp_path, estimates, change):
    path = write_room(tmp_path)
    interrupt(path, tmp_path / "r", estimates, after=3)
    if change == "data":
        path.unlink()
        write_room(tmp_path, noise_db=-94.0)
    processed(path, tmp_path / "r", window="4x4", dynamic_range_db=30 if change == "setting" else None)
    assert len(estimates) == 4


def test_workers_of_an_unguarded_script_give_the_same_paths_as_none(tmp_path):
    path = write_room(tmp_path, (6, 7))
    script = tmp_path / "script.py"
    script.write_text(
        "import chansounder as cs\nprint('top of script')\n"
        f"cs.process({path.name!r}, 'two', window='4x4', jobs=2, figures=False)\n"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(estimation.__file__).parents[2])}
    done = subprocess.run([sys.executable, script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr, done.stdout.count("top of script")) == (0, "", 1)
    processed(path, tmp_path / "one", window="4x4", jobs=1)
    one, two = ((tmp_path / name / "paths.csv").read_text().splitlines() for name in ("one", "two"))
    assert len(one) == len(two) == 37 and all(wide.startswith(row) for row, wide in zip(one, two, strict=True))


def test_a_dask_cluster_gives_the_same_paths(tmp_path, estimates):
    distributed = pytest.importorskip("distributed")
    paths = [write_room(tmp_path, (6, 6), site=site) for site in "ab"]
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, processes=True, **options) as cluster:
        remote = processed(paths, tmp_path / "remote", window="4x4", scheduler=cluster.scheduler_address)
    assert not estimates
    assert_same_paths(remote, processed(paths, tmp_path / "local", window="4x4", jobs=1))

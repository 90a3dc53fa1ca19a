"""Sliding windows as in Chen et al.: 7 x 7 windows on a 40 x 40 grid, 3201 points from 13 to 17 GHz, 100 paths.

Each run is the whole of `process`, with all analyses and figures, in a fresh process. The paths come from points 1.5
to 8 m away, so their delays and angles change from one window to the next.
"""

import argparse
import contextlib
import io
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from acquisition.capture.info import CaptureInfo
from acquisition.capture.reader import load
from acquisition.capture.writer import create_capture
from benchmarks.yardstick.scenes import C, office, ura
from chansounder.pipeline import estimation
from chansounder.pipeline.planning import plan_capture
from chansounder.pipeline.process import process
from chansounder.pipeline.settings import read_settings

WINDOW = "7x7"
BAND_HZ, POINTS, STEP_M = (13e9, 17e9), 3201, 8.8e-3
COLD_SAMPLES = 12


@dataclass(frozen=True)
class Run:
    windows: int
    paths: float
    wall_s: float
    cpu_s: float
    estimator_s: float
    peak_mb: float


def write_scene(path: Path, side: int, seed: int) -> None:
    """The yardstick's office paths as point sources, with the first as the transmitter."""
    scene, rng = office(seed, n=1, band=BAND_HZ, points=POINTS), np.random.default_rng(seed)
    distance_m = np.minimum(scene.delay * C, rng.uniform(1.5, 8, len(scene.delay)))
    distance_m[0] = scene.delay[0] * C
    source_m, position_m = scene.direction * distance_m[:, None], ura(side, STEP_M)
    poses = np.column_stack([position_m, np.tile([0.0, 90.0], (len(position_m), 1))])
    places = {"tx_m": tuple(source_m[0]), "rx_m": (0, 0, 0), "scan_center_m": (0, 0, 0)}
    info = CaptureInfo(site="chen", band="15ghz", simulated=True, calibrated=True, **places)
    # Each frequency is a coarse one plus a fine one, which makes a sweep one small matrix product.
    coarse_hz, fine_hz = scene.freq[::64], scene.freq[:64] - scene.freq[0]
    with create_capture(path, info, scene.freq, poses) as writer:
        for index, place_m in enumerate(position_m):
            range_m = np.linalg.norm(source_m - place_m, axis=1)
            turn = -2j * np.pi * (scene.delay + (range_m - distance_m) / C)
            coarse = np.exp(np.outer(coarse_hz, turn)) * scene.gain * distance_m / range_m
            sweep = (coarse @ np.exp(np.outer(turn, fine_hz))).ravel()[:POINTS]
            sweep += np.sqrt(scene.noise_var / 2) * (rng.normal(size=(POINTS, 2)) @ [1, 1j])
            writer.store(index, sweep, sweep)


def cold_start_s(path: Path) -> float:
    """Mean CPU time of a window that starts from nothing."""
    plan = plan_capture("chen", load(path), read_settings({"window": WINDOW}))
    times_s = []
    for number in np.linspace(0, len(plan.members) - 1, COLD_SAMPLES + 1).astype(int):
        sweeps, start_s = plan.result.setup.read(plan.members[number]), time.process_time()
        with threadpool_limits(1):
            estimation.find_paths(plan.result.setup, sweeps)
        times_s.append(time.process_time() - start_s)
    return float(np.mean(times_s[1:]))  # the first also loads libraries


def measured_run(path: Path, jobs: int, stride: int) -> Run:
    """CPU times and memory are those of this process, so they tell the whole only for one job."""
    estimator_s, peak_bytes, done, find_paths = 0.0, 0, threading.Event(), estimation.find_paths

    def timed(*arguments):
        nonlocal estimator_s
        start_s = time.thread_time()
        paths = find_paths(*arguments)
        estimator_s += time.thread_time() - start_s
        return paths

    def watch_memory() -> None:
        nonlocal peak_bytes
        this = psutil.Process()
        while not done.wait(0.02):
            peak_bytes = max(peak_bytes, this.memory_info().rss)

    threading.Thread(target=watch_memory, daemon=True).start()
    wall_s, cpu_s = time.perf_counter(), time.thread_time()
    with mock.patch.object(estimation, "find_paths", timed), contextlib.redirect_stdout(io.StringIO()):
        results = process(path, path.parent / f"results-{jobs}-{stride}", window=WINDOW, stride=stride, jobs=jobs)
    wall_s, cpu_s = time.perf_counter() - wall_s, time.thread_time() - cpu_s
    done.set()
    if results.faults:
        raise RuntimeError(f"These failed, so the times mean nothing: {results.faults}")
    counts = results.statistics["path_count"]
    return Run(len(counts), float(np.median(counts)), wall_s, cpu_s, estimator_s, peak_bytes / 1e6)


def fresh_run(path: Path, jobs: int, stride: int = 1) -> Run:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measured_run, path, jobs, stride).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=40, help="positions along a side of the grid (40: 1156 windows)")
    parser.add_argument("--jobs", type=int, default=2, help="workers to compare with one; 1 leaves that out")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "chen.h5"
        write_scene(path, arguments.side, arguments.seed)
        cold_s, one = cold_start_s(path), fresh_run(path, 1)
        warm_s, rest_s = one.estimator_s / one.windows, one.cpu_s - one.estimator_s
        print(f"{one.windows} windows of {WINDOW}x{POINTS}, a median of {one.paths:g} of 100 paths found")
        print(f"A cold start:      {1e3 * cold_s:.0f} ms of CPU")
        print(f"A window, on average: {1e3 * warm_s:.0f} ms, {warm_s / cold_s:.2f} of a cold start")
        print(f"The estimator:     {one.estimator_s:.1f} s")
        print(f"Everything else:   {rest_s:.1f} s, {rest_s / one.estimator_s:.2f} of the estimator", flush=True)
        few = fresh_run(path, 1, stride=2)
        print(f"Peak memory:       {few.peak_mb:.0f} MB for {few.windows} windows, {one.peak_mb:.0f} MB for all")
        if arguments.jobs > 1:
            many = fresh_run(path, arguments.jobs)
            print(
                f"{arguments.jobs} workers:         {many.wall_s:.1f} s against {one.wall_s:.1f} s for one, "
                f"{one.wall_s / many.wall_s:.2f} times as fast"
            )


if __name__ == "__main__":
    main()

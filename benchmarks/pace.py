"""How much time chansounder adds to the instruments': python -m benchmarks.pace

`chansounder run` and the twins are separate processes, with real PyVISA-py and pyserial between them.
"""

import os
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import psutil

from acquisition.plan import plan_campaign
from acquisition.plan.loader import load_campaign
from benchmarks.soak.benches import Bench, capture_of, printed, start_run
from tests.support.benches import served
from tests.support.campaigns import OFFICE, edited

_SETTLE_S = 0.5
_WITH_GENERATOR = {"instruments.generator": {"address": "TCPIP0::127.0.0.1::5026::SOCKET"}}


def instant_run(folder, shape, instruments=None):
    """Milliseconds a position, the twins' own work and the disk included, and the run's peak memory in MB."""
    changes = {"scan.shape": shape, "instruments.positioner.settle": "0 s", **(instruments or {})}
    with served(Bench(OFFICE).write(folder, changes)) as twins:
        run, peak_bytes = start_run(twins.path), 0
        while run.poll() is None:
            peak_bytes = max(peak_bytes, psutil.Process(run.pid).memory_info().rss)
            time.sleep(0.05)
    assert run.returncode == 0, printed(twins.path)
    capture = capture_of(twins.path)
    return np.ptp(capture.visits.time_s) / capture.stored_poses * 1e3, peak_bytes / 1e6


def bare_store_ms(folder, size_bytes=13_000, count=1000):
    """The baseline: writing that many bytes and waiting for the disk."""
    with (folder / "bare").open("wb", buffering=0) as file:
        file.write(bytes(size_bytes * count))
        os.fsync(file.fileno())
        file.seek(0)
        start_s = time.perf_counter()
        for _ in range(count):
            file.write(os.urandom(size_bytes))
            os.fsync(file.fileno())
    return (time.perf_counter() - start_s) / count * 1e3


def real_time_run(folder):
    """The scan's time over that of its moves, settling and sweeps alone, and the whole run's over `check`'s figure."""
    bench = Bench(edited(OFFICE, {"scan.shape": [8, 8], "instruments.positioner.limits.y": ["-300 mm", "300 mm"]}))
    with served(bench.write(folder / "real", {}), time_scale=1) as twins:
        start_s = time.perf_counter()
        assert start_run(twins.path).wait() == 0, printed(twins.path)
        whole_s = time.perf_counter() - start_s
    real = capture_of(twins.path)
    (job,) = plan_campaign(load_campaign(twins.path)).jobs
    stops = [job.reference, *(stop.pose for stop in job.itinerary(range(job.pose_count)))]
    ideal_s = sum(_move_s(a, b) + _SETTLE_S + job.plan.sweep.sweep_time_s for a, b in pairwise(stops))
    return np.ptp(real.visits.time_s) / ideal_s, whole_s / job.duration_s


def _move_s(start, end, speed_m_s=0.02, acceleration_m_s2=0.1):
    """A trapezoid of speed, for the axis with the longest way."""
    way_m = np.abs(np.subtract(end, start)[:3]).max()
    top_m_s = min(speed_m_s, np.sqrt(way_m * acceleration_m_s2))
    return way_m / top_m_s + top_m_s / acceleration_m_s2 if way_m else 0.0


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        print(f"A bare write of one sweep to the disk: {bare_store_ms(folder):.2f} ms")
        (small_ms, small_mb), (large_ms, large_mb) = (instant_run(folder / str(n), [n, 100]) for n in (15, 150))
        print(f"Instant twins,  1,500 positions: {small_ms:.2f} ms each, {small_mb:.0f} MB")
        print(f"Instant twins, 15,000 positions: {large_ms:.2f} ms each, {large_mb:.0f} MB")
        print(
            f"  ratios: {large_ms / small_ms:.2f} in time a position, {large_mb / small_mb:.2f} in memory", flush=True
        )
        generator_ms, generator_mb = instant_run(folder / "generator", [15, 100], _WITH_GENERATOR)
        print(f"With a generator, 1,500 positions: {generator_ms:.2f} ms each, {generator_mb:.0f} MB", flush=True)
        of_ideal, of_predicted = real_time_run(folder)
        print(f"Real-time twins: {of_ideal:.4f} x move + settle + sweep, {of_predicted:.3f} x what `check` predicts")


if __name__ == "__main__":
    main()

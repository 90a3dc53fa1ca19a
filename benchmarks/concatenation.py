"""Accuracy and cost of `concatenate` on the yardstick's sub-band scenes: python -m benchmarks.concatenation"""

import argparse
import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.yardstick.scenes import stitch_error_deg, subbands
from processing.concatenation import concatenate

GOAL_DEG = {50: 0.3, 30: 3.0}
MAX_GROWTH = 20.0  # for ten times the bands: 10 is linear, and 100 quadratic


def measure(method: str, snr_db: float, seeds: int, bands: int = 160) -> tuple[float, float, float]:
    """Means over the seeds: the error and the stated uncertainty in degrees, and the CPU seconds."""
    rows = []
    for seed in range(seeds):
        frequency_hz, measured, clean = subbands(seed, snr_db, bands)
        started_s = time.process_time()
        wide = concatenate(measured, frequency_hz, method)
        took_s = time.process_time() - started_s
        rows.append((stitch_error_deg(wide.ctf, clean), np.sqrt(np.mean(wide.phase_std_deg**2)), took_s))
    return tuple(np.mean(rows, axis=0))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    seeds = parser.parse_args().seeds
    met = True
    print("method         SNR dB  bands  error deg  stated deg  CPU s")
    for method in ("extrapolation", "joint"):
        measure(method, 50, 1)  # imports are not part of the cost
        for snr_db, goal_deg in GOAL_DEG.items():
            error_deg, stated_deg, took_s = measure(method, snr_db, seeds)
            print(f"{method:14} {snr_db:6} {160:6} {error_deg:10.3f} {stated_deg:11.3f} {took_s:6.3f}")
            met &= method != "joint" or error_deg <= goal_deg
    few = max(1, seeds // 10)
    times_s = []
    for bands in (160, 400, 800, 1600):
        error_deg, stated_deg, took_s = measure("joint", 50, few, bands)
        print(f"{'joint':14} {50:6} {bands:6} {error_deg:10.3f} {stated_deg:11.3f} {took_s:6.3f}  ({few} seeds)")
        times_s.append(took_s)
    growth = times_s[-1] / times_s[0]
    print(f"Ten times the bands cost {growth:.1f} times as much.")
    met &= growth <= MAX_GROWTH
    print("Goals met." if met else f"Goals missed: {GOAL_DEG} (dB: degrees), growth {MAX_GROWTH:g}.")
    return 0 if met else 1


if __name__ == "__main__":
    with threadpool_limits(1):
        raise SystemExit(main())

"""Accuracy and cost of `concatenate` on the yardstick's sub-band scenes: python -m benchmarks.concatenation"""

import argparse
import time
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.yardstick.scenes import stitch_error_deg, subbands
from processing.concatenation import concatenate

GOAL_DEG = {50: 0.3, 30: 3.0}
MAX_GROWTH = 20.0  # for ten times the bands: 10 is linear, and 100 quadratic
FLAWS = {"1 dB gain steps": {"gain_db": 1.0}, "20 ns timing offsets": {"timing_s": 20e-9}}


class Figures(NamedTuple):
    error_deg: float
    stated_deg: float
    delay_error_ps: float
    stated_ps: float
    cpu_s: float


def measure(
    seeds: int, snr_db: float, method: str = "joint", gain_db: float = 0.0, timing_s: float = 0.0, **shape: int
) -> Figures:
    """Means over the seeds, but RMS for the delays. Gain steps and timing offsets are put in, and fitted."""
    rows = []
    for seed in range(seeds):
        frequency_hz, measured, clean = subbands(seed, snr_db, **shape)
        draws = np.random.default_rng(seed).normal(size=(len(frequency_hz), 1))
        tilt = -2j * np.pi * (frequency_hz[0] - frequency_hz[0].mean()) * timing_s
        measured *= np.exp((draws - draws.mean()) * (tilt + gain_db * np.log(10) / 20))
        started_s = time.process_time()
        wide = concatenate(measured, frequency_hz, method, gain_steps=gain_db > 0, timing_offsets=timing_s > 0)
        took_s = time.process_time() - started_s
        left_rad = np.unwrap(np.angle(np.sum(wide.ctf.reshape(clean.shape) * clean.conj(), axis=(0, 2))))
        delay_s = np.polyfit(frequency_hz[:, 0] - frequency_hz.mean(), left_rad, 1)[0] / (2 * np.pi)
        stated_deg = np.sqrt(np.mean(wide.phase_std_deg**2))
        rows.append((stitch_error_deg(wide.ctf, clean), stated_deg, delay_s**2, wide.delay_std_s**2, took_s))
    means = np.mean(rows, axis=0)
    return Figures(*means[:2], *1e12 * np.sqrt(means[2:4]), means[4])


def show(case: str, seeds: int, snr_db: float, **options: object) -> Figures:
    figures = measure(seeds, snr_db, **options)
    print(f"{case:28}{snr_db:7}{seeds:7}" + "".join(f"{value:16.3f}" for value in figures), flush=True)
    return figures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    seeds = parser.parse_args().seeds
    few = max(1, seeds // 10)
    print(f"{'':28}{'SNR dB':>7}{'seeds':>7}" + "".join(f"{name:>16}" for name in Figures._fields))
    for method in ("extrapolation", "joint"):
        measure(1, 50, method)  # imports are not part of the cost
    met = True
    for snr_db, goal_deg in GOAL_DEG.items():
        met &= show("joint", seeds, snr_db).error_deg <= goal_deg
        show("extrapolation", seeds, snr_db, method="extrapolation")
    show("joint, one antenna", seeds, 50, elements=1)
    for name, flaw in FLAWS.items():
        show(f"joint, {name}", 2 * few, 50, **flaw)
    times_s = [show(f"joint, {bands} bands", few, 50, bands=bands).cpu_s for bands in (160, 400, 800, 1600)]
    growth = times_s[-1] / times_s[0]
    print(f"Ten times the bands cost {growth:.1f} times as much.")
    met &= growth <= MAX_GROWTH
    print("Goals met." if met else f"Goals missed: {GOAL_DEG} (dB: degrees), growth {MAX_GROWTH:g}.")
    return 0 if met else 1


if __name__ == "__main__":
    with threadpool_limits(1):
        raise SystemExit(main())

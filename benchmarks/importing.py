"""Import of a folder of Touchstone files: time against their count, peak memory, and scikit-rf's parser as a baseline.

Each run is in a fresh process. The files are links to a few real ones, so that they take little disk.
"""

import argparse
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psutil
from skrf.io.touchstone import Touchstone

from acquisition.importers.request import ImportRequest
from acquisition.importers.sweep_import import import_files

ROW_LENGTH = 50
BASELINE_FILES = 200


def write_files(folder: Path, count: int, points: int) -> None:
    rows = np.column_stack([np.linspace(26e9, 30e9, points), np.random.default_rng(0).normal(size=(points, 8))])
    folder.mkdir()
    paths = [folder / f"x{4 * (index % ROW_LENGTH)}_y{4 * (index // ROW_LENGTH)}.s2p" for index in range(count)]
    for index, path in enumerate(paths):
        if since_original := index % 1000:  # some file systems allow about a thousand links to a file
            os.link(paths[index - since_original], path)
        else:
            np.savetxt(path, rows, fmt=["%.0f"] + ["%.8e"] * 8, header="Hz S RI R 50")


def measure(folder: Path) -> tuple[float, float]:
    """CPU seconds, and the process's peak memory in MB."""
    start_s = time.process_time()
    import_files(ImportRequest([folder], folder.with_suffix(".h5"), pattern="x{x_mm}_y{y_mm}.s2p"))
    return time.process_time() - start_s, peak_mb()


def peak_mb() -> float:
    status = Path("/proc/self/status")
    if status.exists():
        return next(int(line.split()[1]) for line in status.read_text().splitlines() if line.startswith("VmHWM")) / 1e3
    return getattr(psutil.Process().memory_info(), "peak_wset", np.nan) / 1e6


def baseline_s(folder: Path) -> float:
    """CPU seconds in which scikit-rf parses one file."""
    paths = sorted(folder.iterdir())[:BASELINE_FILES]
    start_s = time.process_time()
    for path in paths:
        Touchstone(str(path))
    return (time.process_time() - start_s) / len(paths)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=15_000)
    parser.add_argument("--points", type=int, default=801)
    arguments = parser.parse_args()
    print(f"{'files':>7} {'capture MB':>11} {'CPU s':>7} {'ms a file':>10} {'x scikit-rf':>12} {'peak MB':>8}")
    for count in (arguments.files // 10, arguments.files // 3, arguments.files):
        with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(1, get_context("spawn")) as pool:
            folder = Path(scratch, "sweeps")
            write_files(folder, count, arguments.points)
            cpu_s, memory_mb = pool.submit(measure, folder).result()
            size_mb, each_s = folder.with_suffix(".h5").stat().st_size / 1e6, cpu_s / count
            ratio = each_s / baseline_s(folder)
            print(f"{count:7} {size_mb:11.0f} {cpu_s:7.1f} {each_s * 1e3:10.2f} {ratio:12.2f} {memory_mb:8.0f}")


if __name__ == "__main__":
    main()

"""Run the shipped campaigns at full size on twins: python -m benchmarks.campaigns [NAME...] [--no-process] [-o OUT]"""

import argparse
import contextlib
import io
import tempfile
import time
from pathlib import Path

import chansounder as cs
from chansounder.measuring.templates import copy_shipped, shipped_campaigns


def run_shipped(name, folder, process):
    campaign = copy_shipped(name, folder / f"{name}.yaml")
    start_s = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()):
        captures = cs.run(campaign, folder, simulate=True, process=False)
        measured_s = time.perf_counter()
        results = cs.process(folder, folder) if process else None
    assert all(capture.complete for capture in captures)
    line = f"{name:16} {len(captures):3} captures {sum(capture.stored_poses for capture in captures):7} positions, "
    line += f"{sum(int((capture.flags != 0).sum()) for capture in captures)} flagged, in {measured_s - start_s:.0f} s"
    if results is not None:
        line += f"; processed in {time.perf_counter() - measured_s:.0f} s"
        line += f" into a report of {results.report.stat().st_size / 1e6:.1f} MB"
    return line


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--no-process", action="store_true")
    parser.add_argument("-o", "--out", type=Path, help="keep the results here")
    options = parser.parse_args()
    for name in options.names or shipped_campaigns():
        with tempfile.TemporaryDirectory() as scratch:
            print(run_shipped(name, (options.out or Path(scratch)) / name, not options.no_process), flush=True)


if __name__ == "__main__":
    main()

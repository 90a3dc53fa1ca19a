"""python -m benchmarks.soak [--kills 200] [--faults 1000] [--seed 0]. It fails at the first broken promise."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.soak.benches import BENCHES
from benchmarks.soak.drift import angle_errors_deg
from benchmarks.soak.faults import inject_passing_faults, stop_by_faults, stop_by_signals
from benchmarks.soak.kills import kill_and_resume


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--bench", choices=BENCHES, action="append", help="default: all, with equal shares")
    options = parser.parse_args()
    names = options.bench or list(BENCHES)
    with tempfile.TemporaryDirectory() as scratch:
        for name in names:
            bench, folder = BENCHES[name], Path(scratch) / name
            kills, faults = (-(-count // len(names)) for count in (options.kills, options.faults))
            print(f"{name}:")
            print(f"  {kill_and_resume(bench, folder / 'kills', kills, options.seed)}", flush=True)
            print(f"  {inject_passing_faults(bench, folder / 'faults', faults, options.seed)}", flush=True)
            print(f"  safe after {', '.join(stop_by_faults(bench, folder / 'stops'))}", flush=True)
            print(f"  safe after {', '.join(stop_by_signals(bench, folder / 'signals'))}", flush=True)
        drift, corrected, uncorrected = angle_errors_deg(Path(scratch) / "drift")
    print(f"{drift:.0f} degrees of drift turn paths by {corrected:.3f} degrees, or {uncorrected:.3f} if not corrected")
    assert drift >= 30 and corrected <= 0.1


if __name__ == "__main__":
    main()

import argparse
import itertools
from pathlib import Path

from threadpoolctl import threadpool_limits

import benchmarks.estimator
from benchmarks.estimator import cost, imperfections, trust
from benchmarks.estimator.scoring import paths_of
from benchmarks.yardstick.scenes import office

CASES = {
    "offices": cost.offices,
    "aperture": cost.whole_aperture,
    "warm": cost.warm_start,
    "growth": cost.growth,
    "noise": trust.noise_alone,
    "pairs": trust.close_pairs,
    "tails": trust.diffuse_tails,
    "errors": trust.standard_errors,
    "rooms": trust.rooms,
    "benches": imperfections.benches,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=benchmarks.estimator.__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--only", nargs="*", choices=CASES, default=list(CASES))
    parser.add_argument("--lists", nargs="+", type=Path, default=[], metavar="CSV", help="ray-traced path lists")
    parser.add_argument("--sweeps", nargs="+", type=Path, default=[], metavar="NPZ", help="real measurements")
    options = parser.parse_args()
    paths_of(office(0, paths=3))  # imports and tables are not part of the cost
    cases = [CASES[name](options.seeds) for name in options.only]
    cases += [trust.path_list(table, options.seeds) for table in options.lists]
    cases += [trust.measurement(file) for file in options.sweeps]
    missed = 0
    for name, measured, met in itertools.chain(*cases):
        print(f"{name:50}{measured}{'' if met else '  GOAL MISSED'}", flush=True)
        missed += not met
    print(f"{missed} goal(s) missed." if missed else "All goals met.")
    return 1 if missed else 0


if __name__ == "__main__":
    with threadpool_limits(1):
        raise SystemExit(main())

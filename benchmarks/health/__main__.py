"""python -m benchmarks.health"""

import numpy as np

from benchmarks.health import drift, flags
from benchmarks.health.channels import SOURCES

_DRIFT_SEEDS, _FLAG_SEEDS = range(1000, 1200), range(1000, 1210)


def main():
    print("| Drift | Error, uncorrected | Corrected | Made worse | Warned of |")
    for name, case in drift.CASES.items():
        trials = [drift.trial(case, seed) for seed in _DRIFT_SEEDS]
        before, after = np.array([each[:2] for each in trials]).T
        warned = np.mean([found.too_fast or found.disturbed.any() for *_, found in trials])
        worse = np.mean(after > before + 0.005)
        print(f"| {name} | {before.mean():.1%} | {after.mean():.1%} | {worse:.1%} | {warned:.1%} |")
    print(
        "\n| Channel | Still scans with a flag: fine steps | Coarse steps | Blocked sweeps found | Dead sweeps found |"
    )
    coarse = np.array([seed % len(flags.SCANS) >= flags.FINE_SCANS for seed in _FLAG_SEEDS])
    for kind in SOURCES:
        trials = [flags.trial(kind, seed) for seed in _FLAG_SEEDS]
        false = np.array([each["still"][1].any() for each in trials])
        counts = (f"{false[which].sum()} of {which.sum()}" for which in (~coarse, coarse))
        found = (np.mean([each[name][1][each[name][0]].mean() for each in trials]) for name in ("person", "dropped"))
        print("|", " | ".join([kind, *counts, *(f"{share:.0%}" for share in found)]), "|")


if __name__ == "__main__":
    main()

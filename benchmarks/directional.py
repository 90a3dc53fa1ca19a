"""Wu's rotated horn against his cube in one simulated room, at full size: python -m benchmarks.directional"""

import sys
import tempfile
from pathlib import Path

import chansounder as cs
from tests.support.rda_and_cube import HORN, LIMITS, differences, measure, total_db

OMNI_LIMIT_DB = 0.5


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (rda, truth), (cube, _) = measure(folder, "wu-rda", HORN), measure(folder, "wu-cube", {})
        of_cube = cs.process(cube.path, folder / "cube", figures=False, jobs=1)
        of_rda = {
            method: cs.process(rda.path, folder / method, figures=False, jobs=1, method=method)
            for method in ("sage", "power")
        }
    print(f"\nLargest differences among the five strongest paths (limits: {LIMITS})")
    passed = True
    for method, results in of_rda.items():
        for name, other in (("cube", of_cube.paths), ("truth", truth)):
            found = differences(results.paths, other)
            passed &= all(found[key] <= limit for key, limit in LIMITS.items())
            print(f"RDA by {method:5} against the {name:5}", *(f"{key} {value:.4f}" for key, value in found.items()))
    error_db = of_rda["sage"].tables["captures"]["omni_power_db"][0] - total_db(truth)
    print(f"Omnidirectional power against the truth: {error_db:+.3f} dB (limit {OMNI_LIMIT_DB})")
    return 0 if passed and abs(error_db) <= OMNI_LIMIT_DB else 1


if __name__ == "__main__":
    sys.exit(main())

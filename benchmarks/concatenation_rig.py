"""The whole simulated sub-band rig: python -m benchmarks.concatenation_rig

First the reflector test of Choi 2007, section 4.2, from the shipped campaign with several seeds. Then many short
sweeps with every kind of fault striking at random, each compared with an undisturbed one.
"""

import argparse
import contextlib
import csv
import io
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import yaml
from threadpoolctl import threadpool_limits

import chansounder as cs
from chansounder.measuring.templates import shipped_campaigns
from chansounder.simulation import bench
from sim_instruments.subband.receiver import RECEIVER_FAULTS
from sim_instruments.subband.synthesizers import SYNTHESIZER_FAULTS

# The direct path's azimuth; the echo's azimuth, extra delay and relative power; and the direct path's delay.
NAMES = ("direct deg", "echo deg", "echo ns", "echo dB", "direct ns")
TRUTH = np.array([0.0, 27.0, 1.0, -13.0, 3 / 0.299792458])
TOLERANCE = np.array([1.0, 1.0, 0.1, 1.0, 0.1])
WRONG_DB = -28.0  # two sound sweeps differ by about -36 dB
CHANCE = 0.015  # of each kind of fault on each instrument, in a sweep


def measure(campaign: dict[str, Any], folder: Path) -> list[cs.Capture]:
    folder.mkdir()
    (folder / "campaign.yaml").write_text(yaml.safe_dump(campaign), encoding="utf-8")
    return cs.run(folder / "campaign.yaml", folder, simulate=True, process=False)


def reflector_campaign() -> dict[str, Any]:
    return yaml.safe_load(shipped_campaigns()["choi-reflector"])


def reflector(seed: int, folder: Path) -> np.ndarray:
    campaign = reflector_campaign()
    campaign["simulation"]["seed"] = seed
    measure(campaign, folder)
    cs.process(folder, folder, figures=False, jobs=1)
    with (folder / "paths.csv").open(encoding="utf-8", newline="") as file:
        rows = [[float(row[key]) for key in ("azimuth_deg", "delay_ns", "power_db")] for row in csv.DictReader(file)]
    direct, echo = np.array(sorted(rows, key=lambda row: -row[2])[:2])
    return np.array([direct[0], echo[0], *(echo - direct)[1:], direct[1]])


def faults(runs: int, folder: Path) -> tuple[Counter[str], int, list[float]]:
    """The faults that struck, the number of flagged captures, and the others' errors in dB."""
    campaign = reflector_campaign()
    campaign["bands"][0]["span"] = "38.4 MHz"
    campaign["instruments"]["subband"]["waveform"]["slots"] = 3
    campaign["calibration"]["sweeps"] = 5  # most of them must be sound
    campaign["health"] = {"retries": 30}
    calm = measure(campaign, folder / "calm")[0].ctf
    kinds = {"receiver": RECEIVER_FAULTS} | dict.fromkeys(("tx_if", "tx_lo", "rx_lo"), SYNTHESIZER_FAULTS)
    campaign["simulation"]["faults"] = [
        {"instrument": name, "kind": kind, "probability": CHANCE} for name in kinds for kind in kinds[name]
    ]
    benches: list[bench.SimulatedBench] = []

    class WatchedBench(bench.SimulatedBench):
        def __init__(self, *arguments: Any) -> None:
            super().__init__(*arguments)
            for name, schedule in self.faults.items():
                schedule.rng = np.random.default_rng([len(benches), *name.encode()])  # one array, but other faults
            benches.append(self)

    with mock.patch.object(bench, "SimulatedBench", WatchedBench):
        captures = [measure(campaign, folder / f"run{run}")[0] for run in range(runs)]
    sources = [endpoint.twin for each in benches for endpoint in each.endpoints if endpoint.name != "receiver"]
    assert not any(source.radiating() for source in sources)
    struck = Counter(kind for each in benches for schedule in each.faults.values() for kind in schedule.struck)
    unflagged = [capture.ctf for capture in captures if not capture.flags.any()]
    errors = [np.linalg.norm(ctf * np.exp(1j * np.angle(np.vdot(ctf, calm))) - calm) for ctf in unflagged]
    return struck, runs - len(unflagged), [20 * np.log10(error / np.linalg.norm(calm)) for error in errors]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=10, help="of the reflector test")
    parser.add_argument("--runs", type=int, default=250, help="with faults")
    given = parser.parse_args()
    quiet = io.StringIO()
    with tempfile.TemporaryDirectory() as name, contextlib.redirect_stdout(quiet), contextlib.redirect_stderr(quiet):
        found = np.array([reflector(seed, Path(name) / f"seed{seed}") for seed in range(1, given.seeds + 1)])
        struck, flagged, errors_db = faults(given.runs, Path(name))
    worst = np.abs(found - TRUTH).max(axis=0)
    print(f"{'Reflector':16}" + "".join(f"{name:>12}" for name in NAMES))
    for label, row in (("truth", TRUTH), ("seed 1", found[0]), (f"worst of {given.seeds}", worst), ("goal", TOLERANCE)):
        print(f"{label:16}" + "".join(f"{value:12.3f}" for value in row))
    wrong = sum(error > WRONG_DB for error in errors_db)
    print(f"{struck.total()} faults in {given.runs} runs: {', '.join(f'{n} {kind}' for kind, n in struck.items())}")
    print(
        f"{flagged} captures are flagged. Of the rest, {wrong} are wrong; the worst error is {max(errors_db):.1f} dB."
    )
    return 0 if (worst <= TOLERANCE).all() and not wrong else 1


if __name__ == "__main__":
    with threadpool_limits(1):
        raise SystemExit(main())

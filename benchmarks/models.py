"""The round trip of Wu's Table IV, and the cost of a simulated sweep: python -m benchmarks.models"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from acquisition.formats.model_file import model_text
from acquisition.plan.loader import load_campaign
from chansounder.simulation.world import build_world
from processing.clusters.kmeans import k_means
from processing.models.saleh_valenzuela_fit import ROUNDS, fit_saleh_valenzuela
from sim_instruments.core.clock import VirtualClock
from tests.support.campaigns import write_campaign
from tests.support.models import TABLE_IV, example_models, observed_draws, table_iv_errors, wu_model

LIMIT = 0.15
CHANNELS = 2000
SWEEPS = 500


def round_trip() -> bool:
    """The fit is not told which ray belongs to which cluster. The last case stops at K-means, as the paper does."""
    print(f"Errors of decay, K-factor and rate, before and after the cursor, from {CHANNELS} channels")
    passed = True
    for scenario in TABLE_IV:
        for range_db, rounds in ((60, ROUNDS), (40, ROUNDS), (30, ROUNDS), (40, 0)):
            observations = observed_draws(wu_model(scenario), range(CHANNELS), range_db, cluster=k_means)
            errors = table_iv_errors(fit_saleh_valenzuela(observations, rounds), scenario).values()
            passed &= not rounds or max(map(abs, errors)) <= LIMIT
            print(f"{scenario:5}{range_db} dB range, {rounds:2} rounds", *(f"{error:+7.1%}" for error in errors))
    return passed


def sweep_costs(folder: Path) -> None:
    print("\nCPU time of a sweep of 801 points, at rest and with noise")
    worlds: dict[str, dict] = {f"room, {count} reflections": {"simulation.reflections": count} for count in (2, 4)}
    worlds["room, typical bench"] = {"simulation.bench": "typical"}
    for model in example_models():
        (folder / f"{model.model}.json").write_text(model_text(model), encoding="utf-8")
        worlds[model.model] = {"simulation.model": f"{model.model}.json"}
    frequency_hz = np.linspace(26e9, 30e9, 801)
    for name, changes in worlds.items():
        world = build_world(load_campaign(write_campaign(folder, changes)), VirtualClock())
        world.measure(frequency_hz, 0.0, 0.0, 500.0)
        start_s = time.process_time()
        for _ in range(SWEEPS):
            world.measure(frequency_hz, 0.0, 0.0, 500.0)
        cost_ms = (time.process_time() - start_s) / SWEEPS * 1e3
        print(f"{name:22}{len(world.scene.sources.strength):4} sources {cost_ms:6.2f} ms")


def main() -> int:
    passed = round_trip()
    with tempfile.TemporaryDirectory() as scratch:
        sweep_costs(Path(scratch))
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())

"""Scans of still channels, and the same scans with a person or a dropped signal."""

import numpy as np

from benchmarks.health.channels import Bench, grid
from processing.corrections.screening import screen_sweeps, sweep_levels_db

SCANS = (grid(8, 8), grid(4, 4), grid(15, 15), grid(12, 1), grid(40, 1), grid(32, 1, 0.03), grid(8, 8, 0.02))
FINE_SCANS = 5  # so many have steps under half a wavelength


def flagged(ctf, position_m):
    return np.logical_or(*screen_sweeps(sweep_levels_db(ctf[:, None]), position_m))


def trial(kind, seed):
    """For "still", "person" and "dropped": which sweeps were spoilt, and which were flagged."""
    rng = np.random.default_rng([seed, *kind.encode()])
    position_m = SCANS[seed % len(SCANS)]
    errors = (0.2e-3, 3.0) if rng.random() < 0.5 else (0.0, 0.0)
    bench = Bench(rng.choice([0.1e9, 0.5e9, 2e9, 4e9]), rng.choice([0, 10, 20, 40]), *errors)
    direct, rest = bench.channel(rng, kind, position_m)
    count = len(position_m)
    length = rng.integers(1, min(count // 4, 20) + 1)
    spoilt = np.isin(np.arange(count), rng.integers(count - length + 1) + np.arange(length))
    body = 10 ** (-(rng.uniform(8, 25) + rng.standard_normal(count)) / 20) * np.exp(2j * np.pi * rng.random(count))
    cases = {
        "still": (np.zeros(count, bool), direct + rest),
        "person": (spoilt, direct * np.where(spoilt, body, 1)[:, None] + rest),
        "dropped": (spoilt, (direct + rest) * ~spoilt[:, None]),
    }
    return {name: (truth, flagged(bench.measured(rng, ctf), position_m)) for name, (truth, ctf) in cases.items()}

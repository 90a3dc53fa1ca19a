"""Found, false and spread error against each kind and size of imperfection. Yields rows as `cost` does."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.estimator.cost import Row, timed
from benchmarks.estimator.scoring import paths_of, reported_spreads, scored, spreads
from benchmarks.yardstick.benches import TYPICAL, Bench, imperfect
from benchmarks.yardstick.channels import with_tail

# Only the first size of each kind has a goal. The others show where the estimator ends.
SIZES = {
    "stage_mm": (0.2, 0.5, 1.0, 2.0),
    "phase_noise_deg": (3, 15, 45, 90),
    "straight_drift_deg": (30, 90, 360),
    "curved_drift_deg": (30, 90, 360),
    "gain_noise_db": (0.2, 1, 3),
    "ripple_db": (2, 6, 12),
    "slope_db": (10, 40, 60),
    "travel_mm": (0.3, 2, 10),
}


def _row(name: str, cases: list, has_goal: bool, ideal_s: float) -> tuple[Row, float]:
    rows = []
    for scene, whole in cases:
        paths, took_s = timed(paths_of, scene)
        counts, error = scored(scene, paths), reported_spreads(paths) / spreads(*whole, range_db=np.inf) - 1
        rows.append((counts["found"], counts["false"], took_s, *np.abs(error)))
    (found, false, took_s), worst = np.mean(rows, axis=0)[:3], np.max(rows, axis=0)[3:]
    text = f"{found:.2f} of 8 found, {false:.2f} false; worst spreads {worst[0]:.1%} and {worst[1]:.1%} off"
    met = found == 8 and false < 1 and worst.max() <= 0.1 and took_s <= 3 * ideal_s
    return (name, f"{text}; {took_s / (ideal_s or took_s):.1f} x the time", met or not has_goal), took_s


def benches(seeds: int) -> Iterator[Row]:
    def on(bench: Bench, count: int = seeds) -> list:
        scenes = (imperfect(seed, bench) for seed in range(count))
        return [(scene, (scene.delay, scene.direction, scene.gain)) for scene in scenes]

    row, ideal_s = _row("Ideal bench", on(Bench(), 5 * seeds), False, 0)
    yield row
    yield _row("Typical bench", on(TYPICAL, 5 * seeds), True, ideal_s)[0]
    for kind, sizes in SIZES.items():
        for size in sizes:
            yield _row(f"{kind} {size}", on(Bench(**{kind: size})), size == sizes[0], ideal_s)[0]
    for size in (0.3, 2, 5):
        yield _row(f"travel_mm {size}, two cycles", on(Bench(travel_mm=size, travel_cycles=2)), False, ideal_s)[0]
    harsh = replace(TYPICAL, ripple_db=4, travel_mm=0.6, travel_cycles=2)
    yield _row("Typical, with twice the ripple and travel", on(harsh), False, ideal_s)[0]
    for kind in ("white", "isotropic", "sector"):
        for share in (0.1, 0.5, 0.9):
            cases = [with_tail(seed, imperfect(seed), kind, 5e-9, share, rays=3000) for seed in range(seeds)]
            yield _row(f"Typical, {share:.0%} {kind} tail", cases, False, ideal_s)[0]

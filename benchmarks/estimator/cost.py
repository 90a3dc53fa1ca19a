"""The cases that are timed. Each yields rows of (what, measured, whether its goal is met)."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from benchmarks.estimator.scoring import distance_errors, paths_of, scored, seen_from
from benchmarks.yardstick import textbook
from benchmarks.yardstick.scenes import office, score

Row = tuple[str, str, bool]

ARRAYS = {
    "10x10x401": {},
    "20x20x801": {"n": 20, "step": 3e-3, "band": (36e9, 40e9), "points": 801},
    "7x7x3201": {"n": 7, "step": 8.8e-3, "band": (13e9, 17e9), "points": 3201},
}
LEAST_SPEED_UP = {"10x10x401": 100, "20x20x801": 30, "7x7x3201": 15}


def timed(work: Callable, *arguments, **options) -> tuple:
    started_s = time.process_time()
    return work(*arguments, **options), time.process_time() - started_s


def peak_mb(work: Callable, *arguments, **options) -> float:
    """The most that the work has allocated at one time. Tracing slows it, so this is a run of its own."""
    tracemalloc.start()
    work(*arguments, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _accuracy(scores: list[dict[str, float]]) -> tuple[str, bool]:
    """Counts are those of the worst seed. Errors are the RMS over all paths of all seeds."""
    found, false = min(each["found"] for each in scores), max(each["false"] for each in scores)
    ratios = np.array([[each["delay_over_bound"], each["angle_over_bound"]] for each in scores])
    delay, angle = np.sqrt(np.mean(ratios**2, axis=0))
    text = f"{found} found, {false} false, delay {delay:.2f} and angle {angle:.2f} x bound"
    worst = f" (worst seed {ratios.max():.2f})" if len(scores) > 1 else ""
    return text + worst, found == 100 and false == 0 and max(delay, angle) <= 1.2


@cache
def baseline(array: str) -> tuple[str, float]:
    scene = office(0, **ARRAYS[array])
    (delay, direction, gain, _), took_s = timed(textbook.sage, scene.freq, scene.pos, scene.ctf)
    memory_mb = peak_mb(textbook.sage, scene.freq, scene.pos, scene.ctf, paths=1, iterations=1)
    return f"{_accuracy([score(scene, delay, direction, gain)])[0]}; {took_s:.1f} s, {memory_mb:.0f} MB", took_s


def offices(seeds: int) -> Iterator[Row]:
    for array, options in ARRAYS.items():
        text, textbook_s = baseline(array)
        yield f"{array}, 20 dB, textbook", text, True
        for snr_db in (20, 35):
            scores, times_s = [], []
            for seed in range(seeds):
                scene = office(seed, snr_db=snr_db, **options)
                paths, took_s = timed(paths_of, scene)
                scores.append(scored(scene, paths))
                times_s.append(took_s)
            text, met = _accuracy(scores)
            faster = textbook_s / np.mean(times_s)
            text += f"; {np.mean(times_s):.2f} s ({faster:.0f} x faster), {peak_mb(paths_of, scene):.0f} MB"
            yield f"{array}, {snr_db} dB", text, met and faster >= LEAST_SPEED_UP[array]


def whole_aperture(seeds: int) -> Iterator[Row]:
    for seed in range(max(1, seeds // 5)):
        scene = office(seed, **ARRAYS["20x20x801"] | {"n": 121}, spherical=True)
        paths, took_s = timed(paths_of, scene, "spherical")
        counts, worst = scored(scene, paths), distance_errors(scene, paths).max()
        share = took_s / baseline("20x20x801")[1]
        memory_mb = peak_mb(paths_of, scene, "spherical") + scene.ctf.nbytes / 1e6
        yield (
            f"121x121x801, spherical, seed {seed}",
            f"{counts['found']} found, {counts['false']} false, strong paths' distance within {worst:.3%}; "
            f"{took_s:.1f} s ({share:.2f} of the textbook's 20x20), {memory_mb:.0f} MB with the input",
            counts["found"] >= 95 and worst <= 0.02 and share <= 3 and memory_mb < 2000,
        )


def warm_start(seeds: int) -> Iterator[Row]:
    cold_s, warm_s, scores = [], [], []
    index = np.arange(12 * 12).reshape(12, 12)
    corners = [(row, column) for row in range(3) for column in range(6)[:: (-1) ** row]]
    for seed in range(max(1, seeds // 2)):
        scene = office(seed, **ARRAYS["7x7x3201"] | {"n": 12}, spherical=True)
        first, *windows = (seen_from(scene, index[i : i + 7, j : j + 7].ravel()) for i, j in corners)
        paths = paths_of(first)
        for window in windows:
            cold_s.append(timed(paths_of, window)[1])
            paths, took_s = timed(paths_of, window, start=paths)
            warm_s.append(took_s)
            scores.append(scored(window, paths))
    (text, met), share = _accuracy(scores), sum(warm_s) / sum(cold_s)
    text += f"; {np.mean(warm_s):.3f} s, {share:.2f} of a cold start"
    yield "7x7x3201 from its neighbour", text, met and share <= 1 / 3


def growth(seeds: int) -> Iterator[Row]:
    def mean_s(**options) -> float:
        scenes = map(partial(office, **options), range(max(1, seeds // 3)))
        return np.mean([timed(paths_of, scene)[1] for scene in scenes])

    base_s = mean_s()
    for name, options in {"positions (32x32)": {"n": 32}, "points (4001)": {"points": 4001}}.items():
        ratio = mean_s(**options) / base_s
        yield f"Ten times the {name}", f"{ratio:.1f} x the time", ratio <= 10

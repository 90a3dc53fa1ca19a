"""The cases that ask whether the paths can be believed. Each yields rows as those of `cost` do."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.estimator.cost import Row, timed
from benchmarks.estimator.scoring import errors, paths_of, reported_spreads, scored, spreads, standard_scores
from benchmarks.yardstick import channels
from benchmarks.yardstick.scenes import Scene, office, ura
from processing.paths import Paths
from processing.sage import estimate
from processing.sounding.antennas import Horn


def noise_alone(seeds: int) -> Iterator[Row]:
    runs, scene = 50 * seeds, office(0, paths=1)
    noises = (channels.white(np.random.default_rng(seed), scene.ctf.shape) for seed in range(runs))
    quiet = sum(not len(paths_of(replace(scene, ctf=noise))) for noise in noises)
    yield "Noise alone", f"no path in {quiet} of {runs} runs", quiet >= 0.99 * runs


def close_pairs(seeds: int) -> Iterator[Row]:
    runs = 10 * seeds
    for apart_in in ("delay", "angle", "both"):
        scenes = (channels.close_pair(seed, apart_in) for seed in range(runs))
        both = sum(scored(scene, paths_of(scene))["found"] == 2 for scene in scenes)
        yield f"Half a cell apart in {apart_in}", f"both found in {both} of {runs} runs", both >= 0.95 * runs


def diffuse_tails(seeds: int) -> Iterator[Row]:
    for kind in ("white", "isotropic", "sector"):
        rows = []
        for seed in range(seeds if kind == "white" else max(1, seeds // 2)):
            decay_s = (20e-9, 10e-9, 30e-9)[seed % 3]
            scene = channels.over_tail(seed, kind, decay_s)
            paths = paths_of(scene)
            counts = scored(scene, paths)
            rows.append((20 - counts["found"], counts["false"], abs(paths.diffuse_decay_s / decay_s - 1)))
        missed, false, decay = np.max(rows, axis=0)
        text = f"at most {missed:.0f} missed and {false:.0f} false, decay time within {decay:.1%}"
        yield f"20 paths, 30% {kind} tail", text, false <= 3 and decay <= 0.15


def standard_errors(seeds: int) -> Iterator[Row]:
    cases = {"100 paths": office, "20 paths over a tail": lambda seed: channels.over_tail(seed, "white")}
    for name, scene_of in cases.items():
        scores = np.hstack([standard_scores(scene, paths_of(scene)) for scene in map(scene_of, range(seeds))])
        within = np.mean(np.abs(scores) < 2, axis=1)
        text = "delay {:.1%}, azimuth {:.1%}, zenith {:.1%}, power {:.1%}".format(*within)
        yield f"Within two standard errors, {name}", text, within.min() >= 0.9 and within.max() <= 0.99


def _agreement(scene: Scene, paths: Paths, took_s: float) -> tuple[str, bool]:
    error = errors(scene, paths)
    ns, deg, db = 1e9 * np.abs(error["delay"]).max(), error["angle"].max(), np.abs(error["power"]).max()
    text = (
        f"{len(paths)} of {len(scene.delay)} paths, all within {ns:.4f} ns, {deg:.2f} deg, {db:.2f} dB; {took_s:.2f} s"
    )
    return text, len(paths) == len(scene.delay) and ns <= 0.02 and deg <= 0.5 and db <= 0.5


def rooms(_seeds: int) -> Iterator[Row]:
    scene = channels.box_room(0, np.linspace(26e9, 30e9, 801), ura(15, 4e-3))
    yield "Box room, 15x15x801", *_agreement(channels.folded_up(scene), *timed(paths_of, scene))
    room = channels.box_room(0, np.linspace(59e9, 61e9, 401), np.zeros((1, 3)))
    scene, pointing_deg = channels.rotated_horn(0, room, arm=0.08)
    paths, took_s = timed(paths_of, scene, pattern=Horn(25, 10), pointing_deg=pointing_deg)
    text, met = _agreement(scene, paths, took_s)
    yield "Box room, horn at 72x25x401", f"{text}; an 80 mm arm found as {1e3 * paths.phase_center_m:.1f} mm", met


def path_list(table: Path, seeds: int) -> Iterator[Row]:
    """As listed, and then with random phases, which decide the sum of rays too close to be told apart."""
    rows = []
    for seed in range(1 + seeds // 2):
        scene = channels.listed_room(seed, table, random_phases=seed > 0)
        paths = paths_of(scene)
        true = spreads(scene.delay, scene.direction, scene.gain)
        rows.append(reported_spreads(paths) / true - 1)
    yield f"{table.name} on a cube", "delay spread {:+.1%}, azimuth spread {:+.1%}".format(*rows[0]), _near(rows[:1])
    if len(rows) > 1:
        ranges = np.transpose([np.min(rows[1:], axis=0), np.max(rows[1:], axis=0)]).ravel()
        text = "delay spread {:+.1%} to {:+.1%}, azimuth spread {:+.1%} to {:+.1%}".format(*ranges)
        yield f"{table.name}, {len(rows) - 1} random phasings", text, _near(rows[1:])


def _near(rows: list[np.ndarray]) -> bool:
    return np.abs(rows).max() <= 0.1


def measurement(file: Path) -> Iterator[Row]:
    with np.load(file) as stored:
        ctf = stored["ctf"]
        paths, took_s = timed(estimate, ctf, stored["frequency_hz"], stored["position_m"])
    if not len(paths):
        yield file.name, "no path", False
        return
    excess_db = 10 * np.log10(np.sum(np.abs(paths.gain) ** 2) / (paths.explained * np.mean(np.abs(ctf) ** 2)))
    yield (
        file.name,
        f"{len(paths)} path(s), strongest at {1e9 * paths.delay_s[0]:.3f} ns, zenith {paths.zenith_deg[0]:.1f} deg, "
        f"{paths.power_db[0]:.1f} dB; {paths.explained:.0%} explained, powers sum to {excess_db:+.1f} dB of that; "
        f"{took_s:.1f} s",
        abs(excess_db) <= 3,
    )

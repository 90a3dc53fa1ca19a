"""What the analyses recover, and their cost: python -m benchmarks.analysis [clusters] [scatterers] [drift] [cost]"""

import argparse
import contextlib
import io
import tempfile
import time
from collections import Counter
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from unittest import mock

import numpy as np
import yaml

import chansounder as cs
from benchmarks.windows import write_scene
from chansounder.analysis.array.lives import LIVES
from chansounder.analysis.array.scatterers import SCATTERERS
from chansounder.analysis.channel.clusters import CLUSTERS
from chansounder.analysis.link.line_of_sight import LINE_OF_SIGHT
from chansounder.pipeline import analysing, estimation, process
from processing.base.geometry import SPEED_OF_LIGHT_M_S, angles_deg
from processing.clusters.kmeans import k_means, k_power_means
from tests.support.echoes import FREQUENCY_HZ, ROOM_M, RX_M, TX_M, images, sweeps, table_of
from tests.support.planted import grid_m, planted_clusters
from tests.support.processed import analysed, write_capture

COUNTS = (2, 3, 5, 8, 12)
STEP_M = 0.005


def clusters(_: Path) -> None:
    print(f"Seeds of 100 with the right number, for {COUNTS} planted clusters")
    for sizes in ((6, 20), (3, 6), (2, 4)):
        for method in (k_power_means, k_means):
            right = [
                sum(
                    int(method(planted_clusters(seed, count, sizes)[0], seed=seed).max()) + 1 == count
                    for seed in range(100)
                )
                for count in COUNTS
            ]
            print(f"  {sizes[0]} to {sizes[1] - 1} paths each, {method.__name__}: {right}", flush=True)


def _one_scatterer(folder: Path, seed: int, bounces: int) -> tuple[float, float, float, bool]:
    """Errors of the track's and the stationary cluster's ends in window steps, and of the place in metres."""
    rng = np.random.default_rng(seed)
    side, stride = (6, 7, 10)[seed % 3], (1, 2, 2, 3)[seed % 4]
    position_m, point_m = grid_m((side, 44), STEP_M), rng.uniform([1.5, 0.5, 1.7], [6, 5.5, 2.9])
    ends_m = rng.uniform([-0.08, 0.04], [-0.02, 0.08])
    lit = (position_m[:, 1:2] > ends_m[0]) & (position_m[:, 1:2] < ends_m[1])
    lead_m = np.linalg.norm(point_m - TX_M)
    ctf = sweeps(images(bounces=bounces), position_m, noise_db=-100, seed=seed)
    ctf += lit * sweeps([(point_m, lead_m, 12.0)], position_m, noise_db=-np.inf)
    places = {"tx_m": TX_M, "rx_m": RX_M, "room_m": ROOM_M}
    path = write_capture(folder, ctf, FREQUENCY_HZ, position_m, site=f"s{seed}-{bounces}", **places)
    done = analysed(path, CLUSTERS, LINE_OF_SIGHT, LIVES, SCATTERERS, window=side, stride=stride)

    delay_ns = (lead_m + np.linalg.norm(point_m - RX_M)) / SPEED_OF_LIGHT_M_S * 1e9
    truth = np.array([delay_ns, *angles_deg(point_m - RX_M)])[:, None]
    steps = []
    for name in ("tracks", "stationary_clusters"):
        lives = table_of(done, name)
        apart = np.abs([lives["delay_ns"], lives["azimuth_deg"], lives["zenith_deg"]] - truth)
        matches = np.flatnonzero((apart.T < [0.4, 4, 5]).all(axis=1))
        found_m = [lives[end][matches[0]] if len(matches) else np.inf for end in ("from_y_m", "to_y_m")]
        steps.append(np.abs(found_m - ends_m).max() / (STEP_M * stride))
    found = table_of(done, "scatterers")
    error_m = np.nan_to_num(
        np.linalg.norm(np.transpose([found[f"{x}_m"] for x in "xyz"]) - point_m, axis=1), nan=np.inf
    )
    return *steps, error_m.min(), found["verdict"][error_m.argmin()] == "placed"


def scatterers(folder: Path, seeds: int = 24) -> None:
    for scene, bounces in (("free space", 0), ("a room of 25 paths", 2)):
        with contextlib.redirect_stdout(io.StringIO()):
            track, cluster, error_m, placed = np.transpose(
                [_one_scatterer(folder, seed, bounces) for seed in range(seeds)]
            )
        print(f"A scatterer seen from part of the array, {seeds} times in {scene}")
        print(f"  both ends within one step: track {np.sum(track <= 1)}, stationary cluster {np.sum(cluster <= 1)}")
        print(f"  within two steps: track {np.sum(track <= 2)}, stationary cluster {np.sum(cluster <= 2)}")
        print(f"  within 10 cm: {np.sum(error_m < 0.1)}, median {1e3 * np.median(error_m):.1f} mm", flush=True)
        print(f"  side settled: {placed.sum():.0f}")


def drift(folder: Path) -> None:
    """Huang's 16 captures. The windows slide along y alone, so the positions beside their way are not measured."""
    campaign = yaml.safe_load((files("campaigns") / "huang-multiband.yaml").read_text(encoding="utf-8"))
    for band in campaign["bands"]:
        band["scan"]["shape"][0] = int(band["processing"]["window"].split("x")[0])
    (folder / "huang.yaml").write_text(yaml.safe_dump(campaign), encoding="utf-8")
    with contextlib.redirect_stdout(io.StringIO()):
        cs.run(folder / "huang.yaml", folder / "out", simulate=True, process=False)
        table = cs.process(folder / "out", folder / "results", figures=False).tables["line_of_sight_drift"]
    for angle in ("azimuth", "zenith"):
        measured, geometry = (table[f"{name}_deg_per_m"][table["angle"] == angle] for name in ("measured", "geometry"))
        error, drifting = np.abs(measured - geometry), np.abs(geometry) > 1
        print(f"Drift in {angle}, {geometry.min():.1f} to {geometry.max():.1f} deg/m in {len(geometry)} captures")
        print(f"  off by at most {error.max():.3f} deg/m, or {np.max(error[drifting] / abs(geometry[drifting])):.2%}")


def cost(folder: Path) -> None:
    """CPU time on the 1156 windows of benchmarks.windows."""
    spent_s: Counter[str] = Counter()

    def timed(name, function):
        def run(*arguments):
            start_s = time.process_time()
            try:
                return function(*arguments)
            finally:
                spent_s[name] += time.process_time() - start_s

        return function and run

    steps = ("per_window", "per_capture", "across_captures")
    analyses = [
        replace(one, **{step: timed(one.name, getattr(one, step)) for step in steps}) for one in process.ANALYSES
    ]
    write_scene(folder / "chen.h5", 40, 1)
    with (
        mock.patch.object(process, "ANALYSES", analyses),
        mock.patch.object(estimation, "find_paths", timed("estimator", estimation.find_paths)),
        mock.patch.object(analysing, "draw_plot", timed("figures", analysing.draw_plot)),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        timed("all", lambda: cs.process(folder / "chen.h5", folder / "chen", window="7x7", jobs=1))()
    all_s, estimator_s, figures_s = (spent_s.pop(name) for name in ("all", "estimator", "figures"))
    rest_s = all_s - estimator_s - figures_s - spent_s.total()
    parts = [("estimator", estimator_s), ("analyses", spent_s.total())]
    parts += [(f"  {name}", seconds) for name, seconds in spent_s.most_common(4)]
    parts += [("figures", figures_s), ("analyses and figures", spent_s.total() + figures_s)]
    for name, seconds in [*parts, ("reading and writing", rest_s)]:
        print(f"{name:24} {seconds:6.1f} s, {seconds / estimator_s:.2f} of the estimator")


def main() -> None:
    studies = {study.__name__: study for study in (clusters, scatterers, drift, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(studies), help="by default all")
    with tempfile.TemporaryDirectory() as folder:
        for name in parser.parse_args().studies:
            studies[name](Path(folder))


if __name__ == "__main__":
    main()

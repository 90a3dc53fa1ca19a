"""Known paths on benches with known errors."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.estimator.scoring import paths_of, scored, standard_scores
from benchmarks.yardstick import channels
from benchmarks.yardstick.benches import Bench, imperfect
from benchmarks.yardstick.scenes import C, unit, ura
from processing.sage import estimate

FIGURES = ("phase_wander_deg", "stage_error_m", "slope_db", "ripple_db", "phase_center_travel_m")


def test_a_typical_bench_hides_no_path_and_adds_none():
    scenes = list(map(imperfect, range(50)))
    found = list(map(paths_of, scenes))
    counts = [scored(*each) for each in zip(scenes, found, strict=True)]
    assert [sum(each[name] for each in counts) for name in ("found", "false")] == [8 * 50, 0]
    assert not any(paths.warnings or paths.diffuse_power for paths in found)


@pytest.mark.parametrize(
    ("bench", "expected"),
    [
        (Bench(), {}),
        (Bench(phase_noise_deg=6), {"phase_wander_deg": 6}),
        (Bench(curved_drift_deg=30), {"phase_wander_deg": 30 * np.sqrt(1 / 2 - 4 / np.pi**2)}),
        (Bench(stage_mm=0.3), {"stage_error_m": 0.3e-3}),
        (Bench(ripple_db=2), {"ripple_db": 2}),
        (Bench(ripple_db=1, ripple_cycles=20), {"ripple_db": 1}),
        (Bench(slope_db=-15), {"slope_db": -15}),
        (Bench(travel_mm=2, travel_cycles=2), {"phase_center_travel_m": 2e-3}),
    ],
    ids=str,
)
def test_each_error_is_named_with_its_size(bench, expected):
    scene = imperfect(2, bench)
    paths = paths_of(scene)
    assert scored(scene, paths)["found"] == len(paths) == 8
    sizes = {name: getattr(paths.bench, name) for name in FIGURES}
    assert {name: sizes.pop(name) for name in expected} == pytest.approx(expected, rel=0.15)
    assert np.all(np.abs(list(sizes.values())) < [{"deg": 0.5, "m": 2e-5, "db": 0.6}[n.split("_")[-1]] for n in sizes])
    assert bool(paths.bench.describe()) == bool(expected)


@pytest.mark.parametrize("seed", range(4))
def test_a_drift_that_rises_and_returns_is_not_blamed_on_a_near_source(seed):
    paths = paths_of(imperfect(seed, Bench(curved_drift_deg=90)))
    assert len(paths) == 8 and not paths.warnings


def test_a_straight_drift_turns_the_array():
    still, drifting = (paths_of(imperfect(0, Bench(straight_drift_deg=each))) for each in (0, 30))
    across = [np.sin(np.radians(p.zenith_deg)) * np.sin(np.radians(p.azimuth_deg)) for p in (still, drifting)]
    assert across[1] - across[0] == pytest.approx(np.full(8, 30 / 360 * 30 / 28 / 0.48 / 9.9), rel=0.1)


def test_error_bars_grow_with_the_errors_and_cover_them():
    scenes = [imperfect(seed, Bench(stage_mm=0.2, phase_noise_deg=5)) for seed in range(12)]
    scores = np.hstack([standard_scores(scene, paths_of(scene))[1:3] for scene in scenes])
    assert np.mean(np.abs(scores) < 2) == pytest.approx(0.95, abs=0.04)


def test_evenly_spaced_echoes_from_one_side_are_not_taken_for_ripple():
    excess_s, rng = 1e-9 * np.r_[0, np.arange(3, 58, 2)], np.random.default_rng(0)
    direction = unit(np.radians(rng.uniform(-40, 40, 29)), np.radians(np.full(29, 50)))
    frequency_hz = np.linspace(27e9, 29e9, 161)
    scene = channels.scene_of(
        0, frequency_hz, ura(4, 0.005), 5e-9 + excess_s, direction, np.exp(-excess_s / 18e-9), snr_db=70
    )
    paths = paths_of(scene)
    assert scored(scene, paths)["found"] == len(paths) == 29 and not paths.bench.describe()


@pytest.mark.parametrize(("start_hz", "points"), [(20e9, 801), (2e9, 1601)])
@pytest.mark.parametrize("seed", range(3))
def test_one_path_on_a_steep_slope(seed, start_hz, points):
    frequency_hz, delay_s = np.linspace(start_hz, 40e9, points), 9e-9 + 1.37e-9 * seed
    sweep = 10 ** (np.linspace(-30, -70, points) / 20) * np.exp(-2j * np.pi * frequency_hz * delay_s)
    paths = estimate(sweep + channels.white(np.random.default_rng(seed), (points,), 1e-10), frequency_hz, None)
    assert paths.delay_s == pytest.approx([delay_s], abs=2e-12) and paths.power_db == pytest.approx([-50], abs=0.1)
    assert (paths.diffuse_power, paths.bench.slope_db) == (0, pytest.approx(-40, abs=0.5))


def on_a_line(seed, frequency_hz, count, step_m, distance_m, cone_deg):
    position_m = np.outer(np.arange(count) - (count - 1) / 2, [step_m, 0, 0])
    direction, distance_m = unit(np.radians([cone_deg]), np.radians([90])), np.array([distance_m])
    return channels.scene_of(seed, frequency_hz, position_m, distance_m / C, direction, [1], 25, distance_m, -1)


@pytest.mark.parametrize("wavefront", ["plane", "spherical"])
@pytest.mark.parametrize(("distance_m", "cone_deg"), [(1.0, 66.3), (1.25, 61.0), (1.5, 78.0)])
def test_a_source_near_a_long_sparse_line_is_one_path(distance_m, cone_deg, wavefront):
    paths = paths_of(on_a_line(0, np.linspace(3.1e9, 10.6e9, 401), 32, 0.03, distance_m, cone_deg), wavefront)
    assert paths.delay_s == pytest.approx([distance_m / C], abs=2e-12)
    assert paths.cone_deg == pytest.approx([cone_deg], abs=0.05)
    assert ["too large for plane waves" in each for each in paths.warnings] == [True] * (wavefront == "plane")


@pytest.mark.parametrize("seed", range(5))
def test_a_line_whose_recorded_positions_wobble_stays_a_line(seed):
    scene = on_a_line(seed, np.linspace(10e9, 12e9, 201), 15, 0.012, 12.0, 30.0)
    wobble_m = np.random.default_rng(seed).normal(0, 2e-3, (15, 3)) * [1, 1, 0]
    paths = paths_of(replace(scene, pos=scene.pos + wobble_m))
    assert paths.delay_s == pytest.approx([12 / C], abs=0.01e-9)
    assert abs(paths.cone_deg[0] - 30) < 3 * paths.cone_std_deg[0] < 5
    assert len(paths.warnings) == 1 and "stray a little from a line" in paths.warnings[0]

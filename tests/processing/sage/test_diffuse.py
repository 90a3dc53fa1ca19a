"""Channels with more rays than can be listed."""

import numpy as np
import pytest

from benchmarks.estimator.scoring import paths_of, reported_spreads, scored, spreads
from benchmarks.yardstick import channels
from benchmarks.yardstick.benches import imperfect
from benchmarks.yardstick.scenes import office, synthesize, unit, ura
from processing.sage import estimate
from processing.statistics.spreads import path_statistics


@pytest.mark.parametrize(("seed", "kind"), [(0, "white"), (1, "white"), (2, "white"), (0, "isotropic"), (0, "sector")])
def test_a_diffuse_tail_is_reported_and_kept_out_of_the_list(seed, kind):
    scene = channels.over_tail(seed, kind, 20e-9)
    paths = paths_of(scene, validate=True)
    result = scored(scene, paths)
    assert result["found"] >= 15 and result["false"] <= 3
    assert paths.diffuse_decay_s == pytest.approx(20e-9, rel=0.15)
    assert paths.diffuse_onset_s == pytest.approx(scene.delay[0], abs=0.5e-9)
    assert paths.diffuse_power / np.mean(np.abs(scene.ctf) ** 2) == pytest.approx(0.3, abs=0.03)
    assert (paths.explained, paths.validated) == pytest.approx((0.7, 0.7), abs=0.03)


@pytest.mark.parametrize("kind", ["white", "isotropic", "sector"])
@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_the_spreads_are_those_of_the_whole_channel(kind, share):
    scene, whole = channels.with_tail(1, office(1, paths=5, snr_db=30), kind, 20e-9, share, rays=3000)
    assert reported_spreads(paths_of(scene)) == pytest.approx(spreads(*whole, range_db=np.inf), rel=0.1)


def test_diffuse_power_on_an_imperfect_bench_leaves_the_paths_alone():
    scene, whole = channels.with_tail(0, imperfect(0), "white", 5e-9, 0.5)
    paths = paths_of(scene)
    assert scored(scene, paths)["found"] == len(paths) == 8
    assert reported_spreads(paths) == pytest.approx(spreads(*whole, range_db=np.inf), rel=0.03)


def dense_room(seed, frequency_hz, position_m, direct_share, decay_s):
    """A direct path at 10 ns and 4000 rays from all sides, 0 dB in all, over noise of -40 dB."""
    rng = np.random.default_rng(seed)
    later_s = np.r_[0, rng.uniform(0, 7 * decay_s, 4000)]
    tail = channels.white(rng, (4000,)) * np.exp(-later_s[1:] / decay_s / 2)
    gain = np.r_[np.sqrt(direct_share), tail * np.sqrt(1 - direct_share) / np.linalg.norm(tail)]
    direction = unit(rng.uniform(-np.pi, np.pi, 4001), np.arccos(rng.uniform(-1, 1, 4001)))
    ctf = synthesize(frequency_hz, position_m, 10e-9 + later_s, direction, gain)
    return ctf + channels.white(rng, ctf.shape, 1e-4), spreads(later_s, direction, gain, np.inf)[0]


def test_repeated_sweeps_find_what_one_does():
    frequency_hz, position_m, first_s, noise = np.linspace(27e9, 29e9, 801), np.zeros((3, 3)), [], []
    for seed in range(20):
        ctf, _ = dense_room(seed, frequency_hz, position_m, 0.1, 20e-9)
        one, three = estimate(ctf[0], frequency_hz, None), estimate(ctf, frequency_hz, position_m)
        assert len(three) >= len(one) > 0
        first_s.append(three.delay_s.min())
        noise.append(three.noise_power)
    assert np.sum(np.abs(np.array(first_s) - 10e-9) < 0.25e-9) == 19  # in one, the tail's first rays cancel it
    assert np.mean(noise) == pytest.approx(1e-4, rel=0.1)


@pytest.mark.parametrize(("start_hz", "stop_hz", "points", "places"), [(27e9, 29e9, 801, 1), (4e9, 8e9, 1601, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_a_dense_room_has_its_direct_path_its_spread_and_its_noise(seed, start_hz, stop_hz, points, places):
    frequency_hz = np.linspace(start_hz, stop_hz, points)
    position_m = np.outer(np.arange(places) - (places - 1) / 2, [0.1, 0, 0])
    ctf, spread_s = dense_room(seed, frequency_hz, position_m, 0.16, 50e-9)
    paths = estimate(ctf, frequency_hz, position_m)
    assert paths.delay_s[0] == pytest.approx(10e-9, abs=0.15e-9)
    assert path_statistics(paths).delay_spread_s == pytest.approx(spread_s, rel=0.1)
    assert 10 * np.log10(paths.noise_power) == pytest.approx(-40, abs=2)


@pytest.mark.parametrize("seed", [30, 31])
def test_a_dense_bundle_of_rays_is_not_overstated_by_waves_that_cancel(seed):
    rng, rays = np.random.default_rng(seed), 150
    freq, pos, later = np.linspace(59e9, 61e9, 201), ura(8, 2.5e-3), rng.exponential(3e-9, rays)
    delay = np.r_[10e-9, 12e-9 + later]
    direction = unit(*np.radians([np.r_[-90, rng.normal(90, 8, rays)], np.r_[40, rng.normal(40, 4, rays)]]))
    gain = np.r_[1, 0.1 * channels.white(rng, (rays,)) * np.exp(-later / 3e-9)]
    paths = paths_of(channels.scene_of(seed, freq, pos, delay, direction, gain, snr_db=30))
    received = np.mean(np.abs(synthesize(freq, pos, delay[1:], direction[1:], gain[1:])) ** 2)
    reported = np.sum(np.abs(paths.gain[paths.azimuth_deg > 0]) ** 2) + paths.diffuse_power
    assert abs(10 * np.log10(reported / received)) < 2


def test_a_ray_traced_room_keeps_its_spreads(shared_data):
    scene = channels.listed_room(0, shared_data / "ray-traced" / "lecture-room.csv")
    assert reported_spreads(paths_of(scene)) == pytest.approx(
        spreads(scene.delay, scene.direction, scene.gain), rel=0.1
    )

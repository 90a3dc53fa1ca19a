import numpy as np
import pytest

from benchmarks.estimator.scoring import paths_of
from benchmarks.yardstick import channels
from benchmarks.yardstick.scenes import C, office, ura
from processing.sage import reconstruct
from processing.sage.model.delay import DelayGrid


@pytest.mark.parametrize("points", [4, 31, 400, 801])
def test_the_delay_grid_agrees_with_direct_sums(points):
    rng, grid, flat = np.random.default_rng(0), DelayGrid(points), np.ones(points)
    delay, weight = rng.uniform(-points, 2 * points, (5, 3)), channels.white(rng, (5, 3)).astype(np.complex64)
    turns = (np.arange(points) - (points - 1) / 2) / points
    tones = np.exp(-2j * np.pi * delay[..., None] * turns) / np.sqrt(points)
    sweeps = np.einsum("pm,pmf->mf", weight, tones)
    assert np.linalg.norm(grid.synthesize(weight, delay, flat) - sweeps) < 1e-4 * np.linalg.norm(sweeps)
    value, slope = grid.read(grid.analyse(sweeps.astype(np.complex64), flat), delay, np.arange(3))
    assert value == pytest.approx(np.vecdot(tones, sweeps), abs=0.01)
    assert slope == pytest.approx(np.vecdot(-2j * np.pi * turns * tones, sweeps), abs=0.05)


@pytest.mark.parametrize("position_m", [ura(6, 0.012), ura(6, 0.012)[:6], channels.hollow_cube(3, 0.012), ura(1, 1)])
def test_the_paths_leave_only_the_noise(position_m):
    truth = office(0, paths=6)
    scene = channels.scene_of(0, truth.freq, position_m, truth.delay, truth.direction, truth.gain, 40, exponent=-1)
    left = scene.ctf - reconstruct(paths_of(scene), scene.freq, scene.pos)
    assert np.mean(np.abs(left) ** 2) == pytest.approx(scene.noise_var, rel=0.15)


def test_other_positions_and_uneven_frequencies_are_predicted():
    scene = office(0, paths=3, snr_db=60, spherical=True)
    frequency_hz, position_m = np.geomspace(10.2e9, 11e9, 7), np.array([[0.1, 0, 0.02], [0, -0.07, 0]])
    distance_m = np.linalg.norm(scene.distance[:, None] * scene.direction - position_m[:, None], axis=-1)
    delay_s = scene.delay + (distance_m - scene.distance) / C
    true = np.exp(-2j * np.pi * frequency_hz[:, None] * delay_s[:, None]) * (scene.distance / distance_m)[:, None]
    assert reconstruct(paths_of(scene, "spherical"), frequency_hz, position_m) == pytest.approx(
        true @ scene.gain, abs=1e-5
    )


def test_no_paths_make_silence():
    scene = office(0, n=3, paths=1)
    assert not reconstruct(paths_of(scene).select(slice(0, 0)), scene.freq, scene.pos).any()

import numpy as np
import pytest

from benchmarks.estimator.scoring import distance_errors, errors, paths_of, scored, standard_scores
from benchmarks.yardstick import channels
from benchmarks.yardstick.scenes import Scene, office, unit, ura

BAND = np.linspace(10e9, 12e9, 401)


@pytest.mark.parametrize(
    "options",
    [
        {"snr_db": 20},
        {"snr_db": 35},
        {"n": 20, "step": 3e-3, "band": (36e9, 40e9), "points": 801},
        {"n": 7, "step": 8.8e-3, "band": (13e9, 17e9), "points": 3201},
    ],
)
@pytest.mark.parametrize("seed", [0, 1])
def test_a_hundred_paths_are_found_at_the_bound(seed, options):
    scene = office(seed, **options)
    paths = paths_of(scene)
    result = scored(scene, paths)
    assert (result["found"], result["false"]) == (100, 0)
    assert result["delay_over_bound"] < 1.2 and result["angle_over_bound"] < 1.2
    assert paths.noise_power == pytest.approx(scene.noise_var, rel=0.03)
    assert (paths.diffuse_power, paths.gain_exponent, paths.warnings) == (0, 0, ())
    assert (np.diff(paths.power_db) <= 0).all()


def test_standard_errors_cover_the_truth():
    scores = np.hstack([standard_scores(scene, paths_of(scene)) for scene in map(office, range(2, 6))])
    within = np.mean(np.abs(scores) < 2, axis=1)
    assert within.min() > 0.9 and within.max() < 0.99


def test_snr_is_the_energy_of_a_path_over_the_noise():
    scene = office(0, paths=1, snr_db=10)
    assert paths_of(scene).snr_db[0] == pytest.approx(10 + 10 * np.log10(scene.ctf.size), abs=0.2)


@pytest.mark.parametrize(("side", "points"), [(1, 8), (2, 4), (2, 5)])
def test_one_path_is_found_in_very_few_samples(side, points):
    for seed in range(10):
        band = 28e9 + 20e6 * np.arange(points)
        scene = channels.scene_of(seed, band, ura(side, 0.005), [5e-9 + 2.3e-9 * seed], [[0.6, 0, 0.8]], [1], 40)
        assert paths_of(scene).delay_s == pytest.approx(scene.delay, abs=0.1e-9)


@pytest.mark.parametrize("side", [1, 2, 10])
def test_noise_alone_gives_no_path(side):
    scene = office(0, n=side, paths=1)
    for seed in range(30):
        scene.ctf = channels.white(np.random.default_rng(seed), scene.ctf.shape)
        paths = paths_of(scene)
        assert len(paths) == 0
    assert "No path stands out" in paths.warnings[0]


@pytest.mark.parametrize("apart_in", ["delay", "angle", "both"])
def test_two_equal_paths_half_a_cell_apart_are_resolved(apart_in):
    for seed in range(12):
        scene = channels.close_pair(seed, apart_in)
        result = scored(scene, paths_of(scene))
        assert (result["found"], result["false"]) == (2, 0)


@pytest.mark.parametrize("points", [400, 401])
def test_phase_holds_at_band_centre_and_delays_wrap_round(points):
    band = np.linspace(10e9, 12e9, points)
    period_s = 1 / (band[1] - band[0])
    direction = unit(np.radians([0, 100, -170]), np.radians([30, 50, 70]))
    scene = channels.scene_of(
        0, band, ura(6, 0.012), [-0.2e-9, period_s / 2, period_s - 3e-9], direction, [1, 1j, -0.5], 40
    )
    error = errors(scene, paths_of(scene))
    assert len(error["delay"]) == 3
    assert np.abs(error["delay"]).max() < 1e-12 and np.abs(error["phase"]).max() < 0.1


def test_the_dynamic_range_and_the_count_limit_the_list():
    direction = unit(np.arange(4.0), np.full(4, 0.8))
    scene = channels.scene_of(0, BAND, ura(6, 0.012), np.arange(1, 5) * 1e-8, direction, [1, 0.1, 0.012, 0.003], 60)
    assert [len(paths_of(scene, dynamic_range_db=range_db)) for range_db in (10, 40, 60)] == [1, 3, 4]
    assert paths_of(scene, max_paths=2).power_db == pytest.approx([0, -20], abs=0.01)


def test_data_without_noise_are_fitted_exactly():
    scene = office(0, paths=10, snr_db=300)
    error = errors(scene, paths := paths_of(scene, dynamic_range_db=80))
    assert len(paths) == 10 and np.abs(error["delay"]).max() < 1e-13 and error["angle"].max() < 0.01


@pytest.mark.parametrize("wavefront", ["plane", "spherical"])
def test_a_room_gives_its_mirror_images_and_no_ghosts(wavefront):
    scene = channels.box_room(0, np.linspace(26e9, 30e9, 801), ura(15, 4e-3))
    paths = paths_of(scene, wavefront)
    error = errors(channels.folded_up(scene), paths)
    assert len(paths) == len(scene.delay)
    assert np.abs(error["delay"]).max() < 0.02e-9 and error["angle"].max() < 0.5 and np.abs(error["power"]).max() < 0.5
    assert paths.gain_exponent == -1
    assert paths.distance_m[0] == (np.inf if wavefront == "plane" else pytest.approx(scene.distance[0], rel=0.01))


@pytest.fixture(scope="module")
def wide_aperture() -> Scene:
    return office(0, n=40, step=4e-3, band=(36e9, 40e9), points=401, paths=15, spherical=True)


def test_spherical_waves_give_their_distance(wide_aperture):
    paths = paths_of(wide_aperture, "spherical")
    assert scored(wide_aperture, paths)["found"] == len(paths) == 15
    assert distance_errors(wide_aperture, paths).max() < 0.02
    assert np.isfinite(paths.distance_std_m).all() and not paths.warnings


def test_an_aperture_too_large_for_plane_waves_is_named(wide_aperture):
    paths = paths_of(wide_aperture)
    assert len(paths) == 15 and "too large for plane waves" in paths.warnings[0] and "window" in paths.warnings[0]


def test_plane_waves_have_no_distance():
    assert np.isinf(paths_of(office(0, paths=30), "spherical").distance_m).all()


def test_a_source_nearer_than_the_array_can_report_is_named():
    scene = channels.scene_of(0, BAND, ura(10, 0.012), [1e-8], [[0, 0.6, 0.8]], [1], 40, np.array([0.12]))
    assert "nearer than" in paths_of(scene, "spherical").warnings[0]

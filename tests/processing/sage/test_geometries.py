from dataclasses import replace

import numpy as np
import pytest

from benchmarks.estimator.scoring import direction_of, errors, paths_of
from benchmarks.yardstick import channels
from benchmarks.yardstick.scenes import office, unit, ura
from processing.sage import estimate, reconstruct
from processing.sounding.antennas import Biconical, Horn, Tabulated

TRUTH = office(0, paths=8)
SQUARE = ura(8, 0.012)
ALL_ROUND = TRUTH.direction * np.array([[1, 1, 1], [1, 1, -1]] * 4)
RNG = np.random.default_rng(0)
TILT = np.linalg.qr(np.eye(3) + 0.2 * RNG.standard_normal((3, 3)))[0]


def seen_at(position_m, direction=TRUTH.direction, snr_db=40):
    return channels.scene_of(0, TRUTH.freq, position_m, TRUTH.delay, direction, TRUTH.gain, snr_db)


def assert_right(scene, paths, degrees=0.3):
    error = errors(scene, paths)
    assert len(paths) == len(scene.delay)
    assert np.abs(error["delay"]).max() < 5e-12 and np.abs(error["power"]).max() < 0.2
    assert error["angle"].max() < degrees


def centred(position_m):
    return position_m - position_m.mean(0)


PLANES = {
    "vertical": (SQUARE[:, [0, 2, 1]], TRUTH.direction[:, [0, 2, 1]]),
    "holes": (centred(SQUARE[RNG.random(64) < 0.6]), TRUTH.direction),
    "circle": (0.06 * unit(np.arange(40) * np.pi / 20, np.full(40, np.pi / 2)), TRUTH.direction),
    "read back": (centred(SQUARE + RNG.normal(0, 3e-5, SQUARE.shape)), TRUTH.direction),
    "grating lobes": (SQUARE * 1.6, TRUTH.direction),
}


@pytest.mark.parametrize("name", PLANES)
def test_a_planar_array_reports_its_front_side(name):
    scene = seen_at(*PLANES[name])
    paths = paths_of(scene)
    assert_right(scene, paths)
    assert "mirror image" in paths.ambiguity
    assert ("grating" in paths.ambiguity) == (name == "grating lobes")


def test_the_front_side_can_be_chosen():
    scene = seen_at(SQUARE @ TILT, TRUTH.direction @ TILT)
    assert_right(scene, paths_of(scene, front=TILT[2]))
    assert (direction_of(paths_of(scene, front=-TILT[2])) @ TILT[2] < 0).all()


@pytest.mark.parametrize(
    ("position_m", "statement"),
    [
        (channels.hollow_cube(5, 0.012), "without a mirror image"),
        (centred(RNG.uniform(-0.04, 0.04, (50, 3))), "without a mirror image"),
        (centred(SQUARE + RNG.normal(0, 1e-3, SQUARE.shape)), "nearly planar"),
    ],
)
def test_an_array_with_depth_sees_both_sides(position_m, statement):
    scene = seen_at(position_m, ALL_ROUND)
    paths = paths_of(scene)
    assert_right(scene, paths)
    assert statement in paths.ambiguity


@pytest.mark.parametrize("axis", [0, 2])
def test_a_line_sees_only_the_angle_to_its_axis(axis):
    paths = paths_of(seen_at(np.outer(np.arange(12) - 5.5, 0.012 * np.eye(3)[axis])))
    cone_deg = np.degrees(np.arccos(TRUTH.direction[:, axis]))
    assert paths.cone_deg[np.argsort(paths.delay_s)] == pytest.approx(cone_deg, abs=0.5)
    assert np.isnan(paths.azimuth_deg).all() and np.isfinite(paths.zenith_deg).all() == (axis == 2)


@pytest.mark.parametrize("seed", range(3))
def test_four_elements_resolve_a_reflector(seed):
    paths = paths_of(channels.reflector(seed))
    assert 90 - paths.cone_deg == pytest.approx([0, 27], abs=0.3)
    assert np.diff(paths.delay_s) == pytest.approx([1e-9], abs=0.01e-9)
    assert np.diff(paths.power_db) == pytest.approx([-13], abs=0.1)


def test_one_antenna_gives_delays_only():
    paths = estimate(seen_at(np.zeros((1, 3)), snr_db=50).ctf[0], TRUTH.freq, None)
    assert np.sort(paths.delay_s) == pytest.approx(TRUTH.delay, abs=5e-12)
    assert np.isnan([paths.azimuth_deg, paths.zenith_deg]).all() and "delays only" in paths.ambiguity


def test_end_fire_and_broadside_are_found():
    direction = unit(np.array([0.0, 1, 2]), np.radians([90, 89, 0]))
    scene = channels.scene_of(0, TRUTH.freq, SQUARE, [1e-8, 2e-8, 3e-8], direction, [1, 0.5, 0.3], 40)
    assert_right(scene, paths_of(scene), degrees=1)


def test_the_origin_and_the_order_do_not_matter():
    scene, rng = seen_at(SQUARE), np.random.default_rng(1)
    rows, columns = rng.permutation(64), rng.permutation(401)
    paths = estimate(scene.ctf[rows][:, columns], scene.freq[columns], scene.pos[rows] + [100, -5, 3])
    assert_right(scene, paths)
    assert paths.centroid_m == pytest.approx([100, -5, 3])


def test_positions_over_a_wavelength_apart_are_warned_of():
    scene = channels.scene_of(0, TRUTH.freq, ura(4, 0.04), [1e-8], [[0, 0.6, 0.8]], [1], 30)
    assert "grating lobes" in paths_of(scene).warnings[0]


@pytest.mark.parametrize("tabulated", [False, True])
def test_an_element_pattern_is_removed(tabulated):
    def gain_db(zenith_deg):
        return 2 - 3.0103 * ((zenith_deg - 90) / 60) ** 2

    zenith_deg = np.arange(0, 181.0)
    table = Tabulated(np.array([-180.0, 0]), zenith_deg, np.tile(gain_db(zenith_deg), (2, 1)))
    heard = TRUTH.gain * 10 ** (gain_db(np.degrees(np.arccos(TRUTH.direction[:, 2]))) / 20)
    scene = channels.scene_of(0, TRUTH.freq, SQUARE, TRUTH.delay, TRUTH.direction, heard, 40)
    assert_right(replace(scene, gain=TRUTH.gain), paths_of(scene, pattern=table if tabulated else Biconical(2, 120)))


ROOM = channels.box_room(0, np.linspace(59e9, 61e9, 201), np.zeros((1, 3)), bounces=1)
WIDE_HORN = {"step_deg": 10, "beamwidth_deg": 20}


@pytest.mark.parametrize(("arm_m", "given_m"), [(0.0, None), (0.06, 0.06), (0.06, None)])
def test_a_rotated_horn_with_its_phase_centre_off_the_axis(arm_m, given_m):
    scene, pointing_deg = channels.rotated_horn(0, ROOM, arm=arm_m, **WIDE_HORN)
    paths = paths_of(scene, pattern=Horn(25, 20), pointing_deg=pointing_deg, phase_center_m=given_m)
    assert_right(scene, paths)
    assert paths.phase_center_m == pytest.approx(arm_m, abs=1e-3)
    left = scene.ctf - reconstruct(paths, scene.freq, None, Horn(25, 20), pointing_deg)
    assert np.mean(np.abs(left) ** 2) < 0.02 * np.mean(np.abs(scene.ctf) ** 2)


def test_a_turntable_gives_azimuth_only_and_no_side_lobes():
    room = channels.box_room(0, ROOM.freq, np.zeros((1, 3)), bounces=0)  # 20 degrees above the horizon
    scene, pointing_deg = channels.rotated_horn(0, room, snr_db=70, **WIDE_HORN)
    level = pointing_deg[:, 1] == 90
    paths = estimate(scene.ctf[level], scene.freq, None, pattern=Horn(25, 20), pointing_deg=pointing_deg[level])
    assert paths.azimuth_deg == pytest.approx([np.degrees(np.arctan2(-0.8, 3))], abs=0.2)
    assert np.isnan(paths.zenith_deg).all() and "cannot observe zenith" in paths.ambiguity

from dataclasses import replace

import numpy as np
import pytest

from processing.base.geometry import unit_vector
from processing.spatial.lives import find_lives
from processing.spatial.scatterers import locate_scatterers, single_bounce_m
from processing.spatial.tracks import sighting_windows, track_paths
from tests.support.planted import seen_from, window_layout

pytestmark = pytest.mark.filterwarnings("error")

ROOM_M = np.array([7.2, 7.2, 3.0])
FAR_END_M = np.array([4.0, 2.2, 2.6])
ONE_WINDOW = window_layout((1, 1), 0.012, [1, 3, 1.0])
SLIDING = window_layout((1, 41), 0.012, [1, 3, 1.0], size_steps=(1, 10))


def locate(paths, layout, room_m):
    power = np.concatenate([np.abs(seen.gain) ** 2 for seen in paths])
    lives = find_lives(track_paths(paths, layout, 2e9), sighting_windows(paths), power, layout)
    return locate_scatterers(paths, lives, layout, FAR_END_M, room_m)


def by_way_of(point_m, layout):
    return [seen_from(center, FAR_END_M, [point_m], 0, layout.normal) for center in layout.center_m]


def test_single_bounces_invert_the_geometry():
    array_m, points_m = np.array([1.0, 3, 1]), np.random.default_rng(0).uniform(0, ROOM_M, (20, 3))
    paths = seen_from(array_m, FAR_END_M, points_m, 0)
    direction = unit_vector(paths.azimuth_deg, paths.zenith_deg)
    assert single_bounce_m(paths.delay_s, direction, array_m, FAR_END_M) == pytest.approx(points_m)
    assert np.isnan(single_bounce_m(np.array([1e-9]), direction[:1], array_m, FAR_END_M)).all()


def test_the_room_rules_out_a_mirror_image_under_the_floor():
    (found,) = locate(by_way_of([3, 6, 2.8], ONE_WINDOW), ONE_WINDOW, ROOM_M)
    assert found.verdict == "placed"
    assert found.position_m == pytest.approx([3, 6, 2.8])


def test_what_nothing_settles_stays_ambiguous():
    (found,) = locate(by_way_of([2.5, 3.5, 0.3], ONE_WINDOW), ONE_WINDOW, ROOM_M)
    assert found.verdict == "ambiguous"
    assert found.mirror_m == pytest.approx([2.5, 3.5, 0.3])
    assert found.position_m[2] > 1


@pytest.mark.parametrize("height_m", [0.3, 1.8])
def test_parallax_settles_the_side_without_a_room(height_m):
    (found,) = locate(by_way_of([2.5, 4, height_m], SLIDING), SLIDING, None)
    assert found.verdict == "placed"
    assert found.position_m == pytest.approx([2.5, 4, height_m])


def test_a_spherical_wave_settles_the_side_in_one_window():
    (paths,) = by_way_of([2.5, 3.5, 0.3], ONE_WINDOW)
    distance_m = np.linalg.norm([2.5, 3.5, 0.3] - ONE_WINDOW.center_m, axis=1)
    (found,) = locate([replace(paths, distance_m=distance_m, distance_std_m=distance_m / 100)], ONE_WINDOW, None)
    assert found.position_m == pytest.approx([2.5, 3.5, 0.3])


@pytest.mark.parametrize(("image_m", "height_m"), [([4, 2.2, -2.6], 0), ([4, 2.2, 3.4], 3), ([4, 12.2, -2.6], None)])
def test_a_mirror_is_placed_on_its_wall_and_two_bounces_nowhere(image_m, height_m):
    paths = [seen_from(center, image_m, [image_m], 0, SLIDING.normal) for center in SLIDING.center_m]
    (found,) = locate(paths, SLIDING, ROOM_M)
    if height_m is None:
        assert found.verdict == "not single-bounce"
        assert np.isnan(found.position_m).all()
    else:
        assert found.verdict == "placed"
        assert found.position_m[2] == pytest.approx(height_m, abs=1e-9)


def test_the_error_follows_the_paths_standard_errors():
    (paths,) = by_way_of([3, 6, 2.8], ONE_WINDOW)
    errors = {"delay_std_s": np.array([2e-11]), "azimuth_std_deg": np.array([0.2]), "zenith_std_deg": np.array([0.4])}
    (found,) = locate([replace(paths, **errors)], ONE_WINDOW, ROOM_M)
    truth = np.array([paths.delay_s, paths.azimuth_deg, paths.zenith_deg])
    drawn = np.random.default_rng(0).normal(truth, list(errors.values()), (3, 4000))
    points_m = single_bounce_m(drawn[0], unit_vector(*drawn[1:]), ONE_WINDOW.center_m[0], FAR_END_M)
    assert found.error_m == pytest.approx(np.linalg.norm(points_m.std(axis=0)), rel=0.05)

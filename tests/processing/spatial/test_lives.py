import numpy as np
import pytest

from processing.clusters.summary import summarise_groupings
from processing.spatial.lives import birth_death, find_lives
from processing.spatial.tracks import sighting_windows, stationary_clusters, track_paths
from tests.support.planted import make_paths, seen_from, window_layout

pytestmark = pytest.mark.filterwarnings("error")

FAR_END_M = np.array([4.0, 2.2, 2.6])
BANDWIDTH_HZ = 4e9


def lives_of(labels, paths, layout):
    power = np.concatenate([np.abs(seen.gain) ** 2 for seen in paths])
    return find_lives(labels, sighting_windows(paths), power, layout)


def singly(paths):
    return [summarise_groupings(seen, [np.arange(len(seen))])[0] for seen in paths]


def test_a_near_source_is_one_track_but_several_stationary_clusters():
    layout = window_layout((1, 41), 0.012, [1, 3, 1.45])
    paths = [seen_from(center, FAR_END_M, [FAR_END_M], 0, layout.normal) for center in layout.center_m]
    assert np.ptp([seen.azimuth_deg for seen in paths]) > 8
    (life,) = lives_of(track_paths(paths, layout, BANDWIDTH_HZ), paths, layout)
    assert life.distance_m == pytest.approx([np.nan, 0.48], nan_ok=True)
    assert life.cut_short[1]
    labels = stationary_clusters(singly(paths), layout, BANDWIDTH_HZ)
    assert labels.max() >= 2
    assert np.count_nonzero(np.diff(labels)) == labels.max()


@pytest.mark.parametrize("rule", ["track", "stationary"])
def test_separate_regions_of_one_scatterer_are_separate_lives(rule):
    layout = window_layout((12, 14), 0.01, [0, 0, 1.5], axes=(0, 2))
    far_end_m, points_m = np.array([0, 17, 1.5]), np.array([[0, 17, 1.5], [-12, 9, 2.0]])
    visible = np.zeros(layout.shape, bool)
    visible[2:8, 3:7] = visible[10:, 9:] = True
    paths = [
        seen_from(center, far_end_m, points_m[: 1 + lit], [0, -15][: 1 + lit])
        for center, lit in zip(layout.center_m, visible.ravel().tolist(), strict=True)
    ]
    if rule == "track":
        labels = track_paths(paths, layout, BANDWIDTH_HZ)
    else:
        labels = stationary_clusters(singly(paths), layout, BANDWIDTH_HZ)
    lives = lives_of(labels, paths, layout)
    assert np.array([life.distance_m for life in lives]) * 100 == pytest.approx(np.array([[11, 13], [5, 3], [1, 4]]))
    assert [life.area_m2 * 1e4 for life in lives] == pytest.approx([168, 24, 10])
    assert [life.cut_short.all() for life in lives] == [True, False, True]


def test_a_change_of_spread_ends_a_stationary_cluster():
    layout = window_layout((1, 6), 0.01, [0, 0, 0])
    paths = [make_paths([20 - half_ns, 20 + half_ns]) for half_ns in (1, 1.1, 1.2, 3, 3, 3)]
    clusters = [summarise_groupings(seen, [np.zeros(2, int)])[0] for seen in paths]
    labels = stationary_clusters(clusters, layout, BANDWIDTH_HZ)
    assert np.flatnonzero(np.diff(labels)).tolist() == [2]


def test_a_fade_is_not_an_edge_unless_the_path_vanishes():
    layout = window_layout((1, 30), 0.01, [0, 0, 0], size_steps=(1, 7))
    power = np.where(np.abs(np.arange(30) - 15) < 3, 0.01, 1.0)
    (life,) = find_lives(np.zeros(30, int), np.arange(30), power, layout)
    assert len(life.windows) == 30


def test_rates_of_a_birth_death_process_come_back():
    rng = np.random.default_rng(0)
    layout = window_layout((1, 3000), 0.01, [0, 0, 0])
    born_m = rng.uniform(-5, 30, 35 * 40)
    dead_m = born_m + rng.exponential(1 / 4, len(born_m))
    along_m = np.arange(3000) * 0.01
    labels, window = np.nonzero((born_m[:, None] <= along_m) & (along_m < dead_m[:, None]))
    found = birth_death(find_lives(labels, window, np.ones(len(labels)), layout), layout, axis=1)
    assert (found.birth_rate_per_m, found.death_rate_per_m) == pytest.approx((40, 4), rel=0.06)


@pytest.mark.parametrize("shape", [(1, 1), (1, 3)])
def test_windows_without_paths_have_no_lives(shape):
    layout = window_layout(shape, 0.01, [0, 0, 0])
    paths = [make_paths([])] * len(layout)
    assert not len(stationary_clusters(singly(paths), layout, BANDWIDTH_HZ))
    lives = lives_of(track_paths(paths, layout, BANDWIDTH_HZ), paths, layout)
    assert lives == []
    rates = birth_death(lives, layout, axis=1)
    assert np.isnan([rates.birth_rate_per_m, rates.death_rate_per_m]).all()

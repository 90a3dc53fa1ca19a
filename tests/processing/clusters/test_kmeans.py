import itertools

import numpy as np
import pytest
from scipy.cluster.vq import kmeans2

from processing.base.geometry import unit_vector, wrap_deg
from processing.clusters.distance import mcd_coordinates
from processing.clusters.kmeans import k_means, k_power_means
from processing.clusters.partitions import PartitionSearch, partition
from processing.paths import Paths
from tests.support.planted import make_paths, planted_clusters

pytestmark = pytest.mark.filterwarnings("error")
both_methods = pytest.mark.parametrize("method", [k_power_means, k_means])


def same_groups(first, second):
    return np.array_equal(first[:, None] == first, second[:, None] == second)


@both_methods
@pytest.mark.parametrize("count", [2, 3, 5, 8, 12])
def test_planted_clusters_come_back_in_nine_seeds_of_ten(method, count):
    scenes = [planted_clusters(seed, count) for seed in range(50)]
    assert np.mean([same_groups(method(paths, seed=seed), truth) for seed, (paths, truth) in enumerate(scenes)]) >= 0.9


@both_methods
def test_clusters_do_not_depend_on_where_the_circle_is_cut(method):
    paths, _ = planted_clusters(3, 5)
    turned = Paths(paths.delay_s, wrap_deg(paths.azimuth_deg + 133), paths.zenith_deg, paths.gain, paths.distance_m)
    assert np.array_equal(method(paths), method(turned))


@both_methods
def test_a_seed_repeats_and_labels_run_from_the_strongest(method):
    paths = make_paths(*np.random.default_rng(0).uniform([0, -180, 0, -30], [99, 180, 180, 0], (80, 4)).T)
    labels = method(paths, seed=4)
    assert np.array_equal(labels, method(paths, seed=4))
    assert (np.diff(np.bincount(labels, np.abs(paths.gain) ** 2)) < 0).all()


@both_methods
def test_delay_alone_or_a_line_arrays_cone_is_enough(method):
    truth = np.repeat([0, 1, 2], 8)
    jitter = np.random.default_rng(0).normal(size=24)
    assert same_groups(method(make_paths(20 + 30 * truth + jitter / 2, np.nan, np.nan)), truth)
    unknown = np.full(24, np.nan)
    cones = {"cone_deg": 30 + 50 * truth + jitter, "line_axis": np.array([0.0, 1.0, 0.0])}
    assert same_groups(method(Paths(np.full(24, 1e-8), unknown, unknown, np.ones(24), unknown, **cones)), truth)


@both_methods
@pytest.mark.parametrize(("delay_ns", "labels"), [([], []), ([5], [0]), ([5, 50], [0, 1]), ([5] * 6, [0] * 6)])
def test_few_or_identical_paths(method, delay_ns, labels):
    assert method(make_paths(delay_ns)).tolist() == labels


def test_coordinates_give_czinks_distance():
    paths, _ = planted_clusters(0, 3)
    points, direction = mcd_coordinates(paths, 2.0), unit_vector(paths.azimuth_deg, paths.zenith_deg)
    extent_s = np.ptp(paths.delay_s)
    for i, j in itertools.combinations(range(0, len(paths), 4), 2):
        in_delay = 2.0 * abs(paths.delay_s[i] - paths.delay_s[j]) / extent_s * np.std(paths.delay_s) / extent_s
        in_angle = np.linalg.norm(direction[i] - direction[j]) / 2
        assert np.linalg.norm(points[i] - points[j]) == pytest.approx(np.hypot(in_delay, in_angle))


def test_partitions_are_fixed_points_of_scipys_k_means_with_weights_as_repeats():
    rng = np.random.default_rng(1)
    points, repeats = rng.normal(size=(40, 4)), rng.integers(1, 5, 40)
    _, tried = partition(points, [PartitionSearch(np.ones(40), 11), PartitionSearch(repeats.astype(float), 8)], seed=0)
    assert tried.count.tolist() == list(range(2, 9))
    for labels, centre, count in zip(tried.labels, tried.centre, tried.count, strict=True):
        moved, assigned = kmeans2(np.repeat(points, repeats, axis=0), centre[:count], minit="matrix")
        assert moved == pytest.approx(centre[:count])
        assert np.array_equal(assigned, np.repeat(labels, repeats))


@both_methods
@pytest.mark.parametrize("count", [3, 7, 14])
def test_a_few_lone_paths_are_a_cluster_each_and_one_tight_handful_is_one(method, count):
    lone = make_paths(10 + np.arange(count), np.arange(count) * 25 - 180, power_db=-np.arange(count))
    assert method(lone).tolist() == list(range(count))
    assert not method(make_paths([10, 11, 13], [178, -179, 175])).any()

import numpy as np
import pytest

from processing.clusters.gaps import spatial_lobes, time_clusters
from tests.support.planted import make_paths

pytestmark = pytest.mark.filterwarnings("error")


def test_time_clusters_end_at_a_void_of_five_nanoseconds():
    paths = make_paths([24.2, 10, 14.9, 19, 60], power_db=[0, -10, -10, -10, -3])
    assert time_clusters(paths).tolist() == [0, 2, 2, 2, 1]


def test_lobes_close_around_the_circle_and_stop_thirty_decibels_down():
    paths = make_paths(10, [177, -176, 0, 8, 16, 90, np.nan], power_db=[0, -5, -10, -31, -20, -29, -3])
    assert spatial_lobes(paths).tolist() == [0, 0, 1, -1, 2, 3, -1]


def test_no_path_and_no_angle():
    assert len(time_clusters(make_paths([]))) == len(spatial_lobes(make_paths([]))) == 0
    assert spatial_lobes(make_paths([5, 6], np.nan)).tolist() == [-1, -1]

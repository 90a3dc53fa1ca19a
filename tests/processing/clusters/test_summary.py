import numpy as np
import pytest
from scipy import stats

from processing.clusters.summary import summarise_groupings
from tests.support.planted import make_paths, planted_clusters

pytestmark = pytest.mark.filterwarnings("error")


def test_centres_and_spreads_match_scipy_with_powers_as_repeats():
    planted, labels = planted_clusters(0, 4)
    repeats = np.random.default_rng(0).permutation(len(labels)) + 1
    paths = make_paths(planted.delay_s * 1e9, planted.azimuth_deg, planted.zenith_deg, 10 * np.log10(repeats))
    (found,) = summarise_groupings(paths, [labels])
    for cluster in range(4):
        rays = paths.select(np.repeat(np.arange(len(labels)), repeats * (labels == cluster)))
        expected = {
            "path_count": np.sum(labels == cluster),
            "power": len(rays),
            "delay_s": rays.delay_s.mean(),
            "peak_delay_s": rays.delay_s[np.argmax(np.abs(rays.gain))],
            "azimuth_deg": stats.circmean(rays.azimuth_deg, 180, -180),
            "zenith_deg": stats.circmean(rays.zenith_deg, 360),
            "delay_spread_s": rays.delay_s.std(),
            "azimuth_spread_deg": stats.circstd(rays.azimuth_deg, 180, -180),
            "zenith_spread_deg": stats.circstd(rays.zenith_deg, 360),
            "linear_azimuth_spread_deg": rays.azimuth_deg.std(),
            "linear_zenith_spread_deg": rays.zenith_deg.std(),
        }
        assert {name: getattr(found, name)[cluster] for name in expected} == pytest.approx(expected, rel=1e-6, abs=0)


def test_lone_unlabelled_and_no_paths():
    (found,) = summarise_groupings(make_paths([5, 9], np.nan, 71.3), [np.array([-1, 0])])
    assert (len(found), found.delay_spread_s[0], found.zenith_spread_deg[0]) == (1, 0, 0)
    assert np.isnan([found.azimuth_deg, found.azimuth_spread_deg]).all()
    assert len(summarise_groupings(make_paths([]), [np.zeros(0, int)])[0]) == 0

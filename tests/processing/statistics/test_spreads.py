import dataclasses

import numpy as np
import pytest
from scipy import stats

from processing.base.errors import InputError
from processing.base.geometry import wrap_deg
from processing.paths.diffuse import Diffuse
from processing.statistics.spreads import circular_mean_deg, path_statistics
from tests.support.planted import make_paths

pytestmark = pytest.mark.filterwarnings("error")


def test_two_paths_have_their_closed_forms():
    share = 0.2
    found = path_statistics(make_paths([10, 30], [-20, 40], [80, 100], 10 * np.log10([1 - share, share])))
    spread = np.sqrt(share * (1 - share))
    assert found.power_db == pytest.approx(0, abs=1e-12)
    assert found.mean_excess_delay_s * 1e9 == pytest.approx(20 * share)
    assert found.delay_spread_s * 1e9 == pytest.approx(20 * spread)
    assert found.linear_azimuth_spread_deg == pytest.approx(60 * spread)
    assert found.linear_zenith_spread_deg == pytest.approx(20 * spread)
    assert found.k_factor_db == pytest.approx(10 * np.log10(4))


def test_an_exponential_profile_has_its_decay_time_as_mean_and_spread():
    delay_ns = np.arange(0, 400, 0.01)
    found = path_statistics(make_paths(50 + delay_ns, power_db=10 * np.log10(np.exp(-delay_ns / 8))), 200)
    assert (found.mean_excess_delay_s * 1e9, found.delay_spread_s * 1e9) == pytest.approx((8, 8), rel=1e-3)


def test_the_circular_spread_matches_scipy_wherever_the_circle_is_cut():
    azimuth_deg = np.random.default_rng(0).normal(0, 25, 200)
    for turn_deg in (0, 90, 180):
        found = path_statistics(make_paths(10, wrap_deg(azimuth_deg + turn_deg)))
        assert found.azimuth_spread_deg == pytest.approx(stats.circstd(azimuth_deg, 180, -180))
    assert found.linear_azimuth_spread_deg > 150
    assert circular_mean_deg(np.array([170.0, -160.0]), np.ones(2)) == pytest.approx(-175)


def test_paths_beyond_the_dynamic_range_do_not_count():
    paths = make_paths([5, 10, 20, 500], power_db=[-31, 0, 0, -35])
    found = path_statistics(paths, 30)
    assert (found.path_count, found.delay_spread_s * 1e9, found.mean_excess_delay_s * 1e9) == pytest.approx((2, 5, 5))
    with pytest.raises(InputError, match="dynamic range"):
        path_statistics(paths, -30)


@pytest.mark.parametrize(
    ("room", "count", "delay_spread_ns", "azimuth_spread_deg"),
    [("lecture", 58, 5.40, 18.5), ("conference", 161, 2.61, 51.4)],
)
def test_ray_traced_rooms_have_their_published_spreads(shared_data, room, count, delay_spread_ns, azimuth_spread_deg):
    table = np.loadtxt(shared_data / "ray-traced" / f"{room}-room.csv", delimiter=",", skiprows=1)
    found = path_statistics(make_paths(*table.T[:4]), 40)
    assert found.path_count == count
    assert round(found.delay_spread_s * 1e9, 2) == delay_spread_ns
    assert round(found.azimuth_spread_deg, 1) == azimuth_spread_deg


def with_tail(paths, power, decay_ns=20.0, onset_ns=10.0, azimuth_deg=(60.0,)):
    """An exponential tail in cells of 0.5 ns, shared equally among some level directions."""
    excess_ns, ones = np.arange(0.25, 20 * decay_ns, 0.5), np.ones(len(azimuth_deg))
    cells = power * 0.5 / decay_ns * np.exp(-excess_ns / decay_ns)
    angles_deg = np.array(azimuth_deg), 90 * ones, np.nan * ones
    return dataclasses.replace(
        paths, diffuse=Diffuse((onset_ns + excess_ns) * 1e-9, cells, *angles_deg, ones / len(ones))
    )


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_a_path_and_a_tail_have_their_closed_forms(share):
    paths = with_tail(make_paths([10], 0, 90, 10 * np.log10(1 - share)), share)
    whole, spread_ns = path_statistics(paths, 80), 20 * np.sqrt(2 * share - share**2)
    assert whole.delay_spread_s * 1e9 == pytest.approx(spread_ns, rel=1e-3)
    assert whole.mean_excess_delay_s * 1e9 == pytest.approx(20 * share, rel=1e-3)
    assert whole.linear_azimuth_spread_deg == pytest.approx(60 * np.sqrt(share * (1 - share)), rel=1e-3)
    assert whole.k_factor_db == pytest.approx(10 * np.log10((1 - share) / share), abs=0.01)
    assert (whole.power_db, whole.total_power_db) == pytest.approx((10 * np.log10(1 - share), 0), abs=0.01)
    assert (whole.specular_delay_spread_s, whole.specular_azimuth_spread_deg) == (0, 0)
    assert np.isnan(whole.specular_k_factor_db)
    assert path_statistics(paths).delay_spread_s * 1e9 == pytest.approx(spread_ns, rel=0.1)


def test_the_dynamic_range_cuts_the_tail_where_a_hann_profile_of_it_falls_out():
    paths = with_tail(make_paths([10], power_db=0), 1.0)  # 1.5 of its 40 cells start 14.3 dB under the path
    assert path_statistics(paths, 24.26).k_factor_db == pytest.approx(-10 * np.log10(0.9), abs=0.02)
    assert path_statistics(paths, 14).delay_spread_s == 0


def test_diffuse_power_alone_has_spreads_but_no_k_factor():
    found = path_statistics(with_tail(make_paths([]), 1e-6, azimuth_deg=(-30, 30)))
    assert (found.delay_spread_s * 1e9, found.mean_excess_delay_s * 1e9) == pytest.approx((20, 20), rel=0.03)
    assert (found.linear_azimuth_spread_deg, found.total_power_db) == pytest.approx((30, -60), abs=0.01)
    assert np.isnan([found.k_factor_db, found.power_db, found.specular_delay_spread_s]).all()


def test_excess_delay_counts_from_a_tail_that_sets_in_before_the_first_path():
    found = path_statistics(with_tail(make_paths([30], power_db=-10), 0.9))
    assert found.mean_excess_delay_s * 1e9 == pytest.approx(20, rel=0.03)


def test_no_path_gives_nan():
    count, *others = dataclasses.astuple(path_statistics(make_paths([])))
    assert count == 0
    assert np.isnan(others).all()


def test_one_path_has_no_spread_and_no_k_factor():
    found = path_statistics(make_paths([10], 33.3, 71.7))
    assert (found.delay_spread_s, found.azimuth_spread_deg, found.zenith_spread_deg) == (0, 0, 0)
    assert np.isnan(found.k_factor_db)


def test_an_unknown_angle_voids_the_spread_unless_its_path_is_negligible():
    azimuth_deg = [10, -10, np.nan]
    assert np.isnan(path_statistics(make_paths(10, azimuth_deg, power_db=[0, 0, -10])).azimuth_spread_deg)
    assert path_statistics(make_paths(10, azimuth_deg, power_db=[0, 0, -30])).linear_azimuth_spread_deg == 10


def test_opposite_paths_of_equal_power_have_no_circular_spread():
    assert np.isnan(path_statistics(make_paths(10, [90, -90])).azimuth_spread_deg)

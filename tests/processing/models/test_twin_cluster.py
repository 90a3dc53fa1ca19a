"""The twin-cluster model, against the theory of its correlation and of its births and deaths."""

import numpy as np
import pytest
from scipy.special import j0

from processing.base.errors import InputError
from processing.models.twin_cluster import TwinCluster
from processing.models.twin_cluster_fit import fit_death_rate_per_m, fit_twin_cluster
from tests.support.models import as_observed
from tests.support.planted import window_layout

C = 299_792_458.0
FAR_END_M = np.array([30.0, 0.0, 0.0])
REGION_M = np.array([[-0.3, -0.2, 0.0], [0.3, 0.2, 0.0]])


def twin_cluster(**changes):
    keys = {"k_factor_db": None, "cluster_count": 12, "cluster_delay_spread_s": 10e-9, "ray_count": 1}
    return TwinCluster(far_end_m=tuple(FAR_END_M), **keys | changes)


def alive(channel, place_m):
    """(place, cluster) for a model of one ray a cluster."""
    lowest_m, highest_m = channel.visible_m[1:].swapaxes(0, 1)
    return ((place_m[:, None] >= lowest_m) & (place_m[:, None] <= highest_m)).all(axis=2)


@pytest.mark.parametrize("start_m", [(0, 0, 0), (-0.3, -0.2, 0), (0.05, 0.02, 0)])
def test_clusters_survive_exponentially_and_their_number_stays_poisson(start_m):
    step_m = np.array([[0, 0, 0], [0.05, 0, 0], [0.25, 0, 0], [0, 0.15, 0], [0.1, 0.1, 0]])
    model = twin_cluster(death_rate_per_m=6)
    seen = [
        alive(model.draw(np.random.default_rng(seed), FAR_END_M, REGION_M), start_m + step_m) for seed in range(600)
    ]
    survivors = np.sum([(each & each[0]).sum(axis=1) for each in seen], axis=0)
    assert survivors / survivors[0] == pytest.approx(np.exp(-6 * step_m.sum(axis=1)), abs=0.02)
    count = np.array([each.sum(axis=1) for each in seen])
    assert count.mean(axis=0) == pytest.approx(12, rel=0.04)
    assert count.var(axis=0) == pytest.approx(12, rel=0.2)


def correlation(model, separation_m):
    """E[h(d) h*(0)] along y, averaged round 28 GHz, over the mean power that the model states."""
    frequency_hz = np.linspace(27e9, 29e9, 101)
    place_m = np.outer(separation_m, [0, 1, 0])
    region_m = np.array([np.zeros(3), place_m[-1]])
    channels = (model.draw(np.random.default_rng(seed), FAR_END_M, region_m) for seed in range(300))
    ctf = np.array([channel.ctf(frequency_hz, place_m) for channel in channels]) * 4 * np.pi * 30 * frequency_hz / C
    return np.mean(ctf * ctf[:, :1].conj(), axis=(0, 2)), np.mean(np.abs(ctf) ** 2, axis=(0, 2))


def test_correlation_of_clusters_all_round_is_bessels_times_the_survival():
    separation_m = np.linspace(0, 0.02, 9)
    found, power = correlation(
        twin_cluster(cluster_count=80, death_rate_per_m=40, cluster_azimuth_spread_deg=360), separation_m
    )
    assert found == pytest.approx(j0(2 * np.pi * 28e9 / C * separation_m) * np.exp(-40 * separation_m), abs=0.03)
    assert power == pytest.approx(1, abs=0.06)


def test_correlation_of_gaussian_angles_with_a_line_of_sight():
    separation_m = np.linspace(0, 0.05, 6)
    spreads = {"cluster_azimuth_spread_deg": 4, "ray_azimuth_spread_deg": 3}
    found, _ = correlation(twin_cluster(k_factor_db=-3, death_rate_per_m=15, ray_count=4, **spreads), separation_m)
    scattered = np.exp(-((2 * np.pi * 28e9 / C * separation_m * np.radians(5)) ** 2) / 2 - 15 * separation_m)
    assert found == pytest.approx((10**-0.3 + scattered) / (10**-0.3 + 1), abs=0.03)


def test_parameters_fit_back():
    given = {
        "power_db": 2,
        "k_factor_db": 5,
        "cluster_count": 40,
        "cluster_azimuth_deg": -150,
        "cluster_zenith_deg": 80,
    }
    given |= {"cluster_azimuth_spread_deg": 45, "cluster_zenith_spread_deg": 12, "last_bounce_share": 0.3}
    given |= {"ray_count": 30, "ray_delay_spread_s": 1e-9, "ray_azimuth_spread_deg": 5, "ray_zenith_spread_deg": 3}
    model = twin_cluster(**given)
    channels = [model.draw(np.random.default_rng(seed), FAR_END_M, np.zeros((2, 3))) for seed in range(40)]
    labelled = [as_observed(each, (np.arange(len(each.strength)) + 29) // 30, FAR_END_M) for each in channels]
    fitted = fit_twin_cluster(labelled).model_dump()
    for name, value in model.model_dump(exclude={"model"}, exclude_none=True).items():
        assert fitted[name] == pytest.approx(value, rel=0.1, abs=1e-12), name


def test_death_rate_fits_back():
    layout = window_layout((30, 20), 0.02, np.zeros(3))
    model = twin_cluster(death_rate_per_m=6, cluster_count=60)
    window, track = np.nonzero(alive(model.draw(np.random.default_rng(0), FAR_END_M, REGION_M), layout.center_m))
    assert fit_death_rate_per_m(track, window, np.ones(len(track)), layout) == pytest.approx(6, rel=0.1)
    one = window_layout((1, 1), 0.02, np.zeros(3))
    assert fit_death_rate_per_m(np.arange(3), np.zeros(3, int), np.ones(3), one) is None


def test_model_too_large_for_the_array_is_refused():
    with pytest.raises(InputError, match="Lower death_rate_per_m"):
        twin_cluster(death_rate_per_m=5000).generate(28e9, REGION_M)

"""The extended Saleh-Valenzuela model: its draws against Wu's equations, and the round trip of his Table IV."""

from dataclasses import replace

import numpy as np
import pytest

from processing.base.errors import InputError
from processing.clusters.kmeans import k_means
from processing.models.observation import observe
from processing.models.saleh_valenzuela import SalehValenzuela
from processing.models.saleh_valenzuela_fit import fit_saleh_valenzuela
from tests.support.models import TABLE_IV, observed_draws, table_iv_errors, wu_model
from tests.support.planted import make_paths


@pytest.mark.parametrize("scenario", TABLE_IV)
def test_table_iv_fits_back_within_15_percent_from_unlabelled_rays(scenario):
    fitted = fit_saleh_valenzuela(observed_draws(wu_model(scenario), range(250), 60, cluster=k_means))
    assert table_iv_errors(fitted, scenario) == pytest.approx(
        dict.fromkeys(table_iv_errors(fitted, scenario), 0), abs=0.15
    )


def test_cluster_parameters_fit_back():
    given = {
        "cluster_power_db": -6,
        "cluster_shadowing_db": 3,
        "cluster_azimuth_deg": 170,
        "cluster_azimuth_spread_deg": 40,
    }
    model = wu_model("los", first_power_db=-4, first_delay_s=3e-9, first_azimuth_deg=25, **given)
    observations = observed_draws(model, range(400), direct=False)
    fitted = fit_saleh_valenzuela(observations, rounds=0).model_dump()
    for name, value in model.model_dump(exclude={"model", "precursors", "postcursors", "diffuse"}).items():
        assert fitted[name] == pytest.approx(value, rel=0.1, abs=1e-12), name


def test_rays_follow_wus_equations_11_and_12():
    postcursors = {"rate_per_s": 50e9, "decay_s": 5e-9, "k_factor_db": 12, "span_s": 10e-9}
    model = wu_model("los", cluster_count=1, postcursors=postcursors)
    draws = [model.paths(60e9, seed) for seed in range(40)]
    after_ns = np.concatenate([paths.delay_s[1:] - paths.delay_s[0] for paths in draws]) * 1e9
    amplitude = np.concatenate([np.abs(paths.gain[1:] / paths.gain[0]) for paths in draws])
    assert after_ns.min() > 0
    assert len(after_ns) / 40 == pytest.approx(500, rel=0.03)
    for ns in range(10):
        expected = 10 ** (-12 / 20) * np.exp(-(ns + 0.5) / 5)
        assert amplitude[np.floor(after_ns) == ns].mean() == pytest.approx(expected, rel=0.05)


def test_first_cluster_is_the_free_direct_path():
    paths = SalehValenzuela(far_end_m=(0, 3, 4), cluster_count=1, cluster_rate_per_s=1e8, cluster_decay_s=None).paths(
        60e9
    )
    assert paths.delay_s == pytest.approx([5 / 299_792_458], abs=1e-15)
    assert (paths.azimuth_deg[0], paths.zenith_deg[0]) == pytest.approx((90, 36.87), abs=0.01)
    assert paths.power_db == pytest.approx([-81.99], abs=0.01)


def test_what_the_paths_do_not_show_is_left_unset():
    bare = wu_model("los", precursors=None, postcursors=None, cluster_decay_s=None)
    turntable = [replace(seen, zenith_deg=seen.zenith_deg * np.nan) for seen in observed_draws(bare, range(5))]
    fitted = fit_saleh_valenzuela(turntable)
    unset = {name for name, value in fitted.model_dump().items() if value is None}
    angles = {"cluster_zenith_deg", "cluster_zenith_spread_deg", "ray_azimuth_spread_deg", "ray_zenith_spread_deg"}
    assert unset == {"precursors", "postcursors", "cluster_decay_s", "diffuse", *angles}
    assert fitted.paths(60e9, 1).zenith_deg == pytest.approx(90)


def test_one_cluster_gives_no_model():
    with pytest.raises(InputError, match="at least 3 clusters"):
        fit_saleh_valenzuela(observed_draws(wu_model("los", cluster_count=1), range(3)))


def test_more_clusters_than_the_model_holds_are_refused_with_the_reason():
    lone = make_paths(np.arange(10, 130), power_db=-0.1 * np.arange(120))
    with pytest.raises(InputError, match="over 100 clusters"):
        fit_saleh_valenzuela([observe(lone, np.arange(120), 60e9)])

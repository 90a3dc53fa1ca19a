import numpy as np
import pytest
from scipy import stats

from processing.statistics.distributions import FAMILIES, empirical_cdf, fit_distribution

pytestmark = pytest.mark.filterwarnings("error")

SCIPY = {
    "normal": (stats.norm, {}, stats.norm(9, 2)),
    "lognormal": (stats.lognorm, {"floc": 0}, stats.lognorm(0.6, scale=5)),
    "exponential": (stats.expon, {"floc": 0}, stats.expon(scale=3)),
    "laplacian": (stats.laplace, {}, stats.laplace(-4, 2)),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_fit_distance_and_p_value_match_scipy(family):
    kind, fixed, truth = SCIPY[family]
    values = truth.rvs(41, random_state=1)
    fit = fit_distribution(values, family)
    fitted = kind(*kind.fit(values, **fixed))
    assert fit.cdf(values) == pytest.approx(fitted.cdf(values))
    assert fit.ks_distance == pytest.approx(stats.kstest(values, fitted.cdf).statistic)
    known = {"loc": 0} if fixed else {}
    expected = stats.goodness_of_fit(kind, values, known_params=known, statistic="ks", n_mc_samples=999)
    assert fit.p_value == pytest.approx(expected.pvalue, abs=0.08)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_true_family_is_rejected_one_time_in_twenty_even_with_overlapping_windows(family):
    independent = np.arange(30 * 7) % 7 == 0
    samples = np.repeat(SCIPY[family][2].rvs((600, 30), random_state=2), 7, axis=1)
    rejected = np.mean([fit_distribution(values, family, independent).p_value < 0.05 for values in samples])
    assert rejected == pytest.approx(0.05, abs=0.025)


def test_a_wrong_family_is_rejected():
    values = stats.expon.rvs(size=1000, random_state=0)
    assert [fit_distribution(values, family).p_value > 0.05 for family in FAMILIES] == [False, False, True, False]


@pytest.mark.parametrize(
    ("values", "family"),
    [
        ([], "normal"),
        ([1, 2, 3], "normal"),
        ([2] * 9, "laplacian"),
        (range(9), "lognormal"),
        (range(-1, 9), "exponential"),
    ],
)
def test_samples_that_cannot_be_fitted_give_nan(values, family):
    fit = fit_distribution(np.array(values, float), family)
    assert np.isnan([fit.location, fit.scale, fit.ks_distance, fit.p_value]).all()


def test_too_few_independent_samples_give_a_fit_but_no_verdict():
    fit = fit_distribution(np.arange(9.0), "normal", np.arange(9) % 4 == 0)
    assert (fit.location, fit.independent_count) == (4, 3)
    assert np.isnan(fit.p_value)


def test_the_empirical_cdf_leaves_out_unknown_values():
    assert np.array(empirical_cdf(np.array([3, np.nan, 1]))).tolist() == [[1, 3], [0.5, 1]]

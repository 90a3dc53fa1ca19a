import numpy as np
import pytest
from scipy import special, stats

from processing.statistics.correlation import correlation_distance_m, cross_correlation, spatial_correlation

pytestmark = pytest.mark.filterwarnings("error")


def test_waves_from_all_round_give_clarkes_correlation():
    azimuth = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    wavelengths = np.arange(40) / 40
    by_delay = np.exp(2j * np.pi * np.outer(wavelengths, np.cos(azimuth)))
    index = np.column_stack([np.zeros(40, int), np.arange(40)])
    found = spatial_correlation(np.hstack([by_delay, -by_delay]), index)
    assert found == pytest.approx(np.abs(special.j0(2 * np.pi * wavelengths)), abs=1e-9)
    assert correlation_distance_m(wavelengths, found) == pytest.approx(1.52114 / (2 * np.pi), rel=2e-3)
    assert np.isnan(correlation_distance_m(wavelengths[:5], found[:5]))


def test_envelopes_match_numpy_over_lines_with_a_hole():
    envelope = np.random.default_rng(0).random((4, 30))
    pearson = np.corrcoef(envelope)
    found = spatial_correlation(envelope, np.array([[0, 0], [0, 2], [1, 0], [1, 2]]))
    assert found == pytest.approx([1, np.nan, (pearson[0, 1] + pearson[2, 3]) / 2], nan_ok=True)


def test_cross_correlation_matches_scipy_and_repeats_do_not_narrow_it():
    first, other = np.random.default_rng(0).normal(size=(2, 20))
    expected = stats.pearsonr(first, first + other)
    found = cross_correlation(np.repeat(first, 7), np.repeat(first + other, 7), np.arange(140) % 7 == 0)
    assert (found.coefficient, found.low, found.high) == pytest.approx(
        (expected.statistic, *expected.confidence_interval())
    )


@pytest.mark.parametrize("first", [[1.0], [2.0, 2.0, 2.0, 2.0], [1.0, np.nan, np.nan, 2.0]])
def test_constant_or_too_few_values_have_no_correlation(first):
    assert np.isnan(cross_correlation(np.array(first), np.arange(len(first), dtype=float)).coefficient)

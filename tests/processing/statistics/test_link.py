import numpy as np
import pytest
from scipy import stats

from processing.statistics.capacity import capacity_bps_per_hz, rate_bps, transmit_snr_db
from processing.statistics.path_loss import fit_close_in, fit_floating_intercept, free_space_loss_db, path_loss_db

pytestmark = pytest.mark.filterwarnings("error")

DISTANCE_M = np.array([2.0, 3.5, 5.0, 9.0, 20.0])
SHADOWING_DB = np.array([1.0, -2.0, 0.5, 1.5, -1.0])


def test_path_loss_leaves_out_antennas_and_noise():
    assert path_loss_db(3e-6, antenna_gain_db=25, noise_power=2e-6) == pytest.approx(85)
    assert np.isnan(path_loss_db(1e-6, noise_power=2e-6))
    assert free_space_loss_db(1.0, 28e9) == pytest.approx(32.448 + 20 * np.log10(28), abs=1e-3)


def test_the_close_in_fit_is_least_squares_through_free_space_at_one_metre():
    loss_db = 61.391 + 27 * np.log10(DISTANCE_M) + SHADOWING_DB
    fit = fit_close_in(DISTANCE_M, loss_db, 28e9)
    (exponent,), (squared_error,), *_ = np.linalg.lstsq(10 * np.log10(DISTANCE_M)[:, None], loss_db - 61.391)
    assert (fit.exponent, fit.shadowing_db) == pytest.approx((exponent, np.sqrt(squared_error / 5)), rel=1e-4)
    assert fit.loss_db(1.0) == pytest.approx(61.391, abs=1e-3)


def test_the_floating_intercept_fit_matches_scipy_and_skips_unknown_sites():
    loss_db = 70 + 15 * np.log10(DISTANCE_M) + SHADOWING_DB
    fit = fit_floating_intercept(np.append(DISTANCE_M, np.nan), np.append(loss_db, 80))
    line = stats.linregress(10 * np.log10(DISTANCE_M), loss_db)
    assert (fit.intercept_db, fit.exponent, fit.exponent_std) == pytest.approx(
        (line.intercept, line.slope, line.stderr)
    )


def test_too_few_sites_or_one_distance_give_no_fit():
    assert np.isnan(fit_close_in(DISTANCE_M[:1], np.array([70.0]), 28e9).exponent)
    assert np.isnan(fit_floating_intercept(DISTANCE_M[:2], np.array([70.0, 75.0])).exponent)
    assert np.isnan(fit_floating_intercept(np.full(5, 3.0), 70 + SHADOWING_DB).exponent)


def test_capacity_and_rate_of_flat_and_two_level_channels():
    assert transmit_snr_db(10, 1e9) == pytest.approx(86)
    assert capacity_bps_per_hz(np.full((100, 8), 1e-3j), 60) == pytest.approx(np.log2(101))
    assert capacity_bps_per_hz(np.sqrt([[3.0, 15.0]]), 0) == pytest.approx(3)
    assert rate_bps(7e-6, 60, 2e9) == pytest.approx(6e9)

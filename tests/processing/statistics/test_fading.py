import numpy as np
import pytest

from processing.statistics.decay import decay_rate_db_per_s, delay_spectrum, fit_two_slopes
from processing.statistics.fading import coherence_bandwidth_hz, moment_k_factor_db, power_moments

pytestmark = pytest.mark.filterwarnings("error")


def ricean(steady_power, diffuse_power):
    scatter = np.random.default_rng(0).normal(size=(50, 4000, 2)) @ [1, 1j]
    return np.sqrt(steady_power) + scatter * np.sqrt(diffuse_power / 2)


@pytest.mark.parametrize("k_db", [0, 6, 20])
def test_moments_give_the_k_factor_of_ricean_fading(k_db):
    moments = power_moments(ricean(10 ** (k_db / 10), 1.5)).mean(axis=0)
    assert moment_k_factor_db(*moments, noise_power=0.5) == pytest.approx(k_db, abs=0.2)


def test_the_k_factor_by_moments_is_out_of_range_without_fading_or_without_a_steady_part():
    assert moment_k_factor_db(*power_moments(ricean(1, 0)).mean(axis=0)) == np.inf
    assert moment_k_factor_db(*power_moments(ricean(1, 0.01)).mean(axis=0), noise_power=0.01) == np.inf
    assert moment_k_factor_db(1.0, 2.5) == -np.inf


@pytest.mark.parametrize("level", [0.5, 0.9, 0.05])
def test_coherence_bandwidth_of_an_exponential_profile_and_of_two_paths(level):
    delay_s = np.arange(0, 150, 0.05) * 1e-9
    found = coherence_bandwidth_hz(delay_s + 40e-9, np.exp(-delay_s / 10e-9), level, 4e9)
    assert found == pytest.approx(np.sqrt(1 / level**2 - 1) / (2 * np.pi * 10e-9), rel=3e-3)
    found = coherence_bandwidth_hz(np.array([5e-9, 25e-9]), np.ones(2), level, 4e9)
    assert found == pytest.approx(np.arccos(level) / (np.pi * 20e-9), rel=3e-3)


@pytest.mark.parametrize(("power", "span_hz"), [([], 1e9), ([1], 1e9), ([1, 0.1], 1e9), ([1, 1], 15e6)])
def test_a_correlation_that_stays_high_gives_no_bandwidth(power, span_hz):
    assert np.isnan(coherence_bandwidth_hz(np.arange(len(power)) * 20e-9, np.array(power, float), 0.5, span_hz))


def test_the_decay_rate_is_taken_from_the_peak_on():
    delay_ns = np.arange(60.0)
    power_db = np.where(delay_ns < 10, -50, -0.33 * delay_ns)
    assert decay_rate_db_per_s(delay_ns * 1e-9, 10 ** (power_db / 10)) * 1e-9 == pytest.approx(0.33)
    for count in (0, 1, 2):
        assert np.isnan(decay_rate_db_per_s(delay_ns[:count], np.ones(count)))


def test_two_slopes_come_back_from_a_spectrum_like_chois():
    delay_s = (np.arange(400) + 0.5) * 0.1e-9
    power = np.where(delay_s < 10e-9, np.exp(-delay_s / 4.53e-9), 0.1 * np.exp(-delay_s / 13.35e-9))
    center_s, summed = delay_spectrum(delay_s, power, 1e-9)
    fit = fit_two_slopes(center_s, summed)
    assert np.array([fit.break_s, fit.early_decay_s, fit.late_decay_s]) * 1e9 == pytest.approx([10, 4.53, 13.35])
    assert fit.power_db(center_s) == pytest.approx(10 * np.log10(summed))


def test_too_few_or_rising_powers_give_no_slopes():
    delay_s = np.arange(10) * 1e-9
    assert np.isnan(fit_two_slopes(delay_s[:5], np.exp(-delay_s[:5] * 1e9)).break_s)
    assert np.isnan(fit_two_slopes(delay_s, np.exp(delay_s * 1e9)).break_s)

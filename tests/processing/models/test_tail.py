from dataclasses import replace

import numpy as np
import pytest

from processing.models.observation import observe
from processing.models.tail import Tail, fit_tail
from processing.paths.diffuse import Diffuse
from tests.support.dense import true_azimuth_spread_deg, true_spread
from tests.support.models import C, example_models
from tests.support.planted import make_paths

FREQUENCY_HZ = np.linspace(59e9, 61e9, 101)
TAIL = Tail(power_db=-3, delay_s=2e-9, decay_s=12e-9, azimuth_deg=40, azimuth_spread_deg=25)


@pytest.mark.parametrize("model", example_models()[::2], ids=["saleh-valenzuela", "twin-cluster"])
def test_a_tail_adds_rays_with_its_moments_and_changes_no_other(model):
    tailed = model.model_copy(update={"diffuse": TAIL})
    plain, whole = model.paths(FREQUENCY_HZ, seed=3), tailed.paths(FREQUENCY_HZ, seed=3)
    added = whole.select(~np.isin(whole.gain, plain.gain))
    power, distance_m = np.abs(added.gain) ** 2, np.linalg.norm(model.far_end_m)
    assert len(added) == len(whole) - len(plain)
    assert power.sum() == pytest.approx(10**-0.3 * (C / 60e9 / (4 * np.pi * distance_m)) ** 2)
    assert np.average(added.delay_s - distance_m / C, weights=power) == pytest.approx(14e-9, rel=0.1)
    assert true_spread(added.delay_s, added) == pytest.approx(12e-9, rel=0.1)
    assert true_azimuth_spread_deg(added) == pytest.approx(25, rel=0.15)
    assert np.average(added.azimuth_deg, weights=power) == pytest.approx(40 - 14.9, abs=5)
    line_m = np.outer([-0.2, 0, 0.2], [0, 1, 0])
    np.testing.assert_allclose(tailed.generate(FREQUENCY_HZ, line_m)[1], tailed.generate(FREQUENCY_HZ)[0], rtol=1e-6)


def observed(excess_ns, power):
    """A direct path of free space from azimuth 170, with diffuse power relative to it from 180 and 220 degrees."""
    direct = make_paths([10], 170, 90, 20 * np.log10(1 / (4 * np.pi * 60e9 * 10e-9)))
    angles_deg = np.array([-180.0, -140.0]), np.array([80.0, 100.0]), np.full(2, np.nan)
    diffuse = Diffuse((10 + excess_ns) * 1e-9, power * abs(direct.gain) ** 2, *angles_deg, np.full(2, 0.5))
    return observe(replace(direct, diffuse=diffuse), np.zeros(1, int), 60e9)


def test_the_fit_gives_back_an_exponential_tail():
    after_ns = np.arange(0.05, 200, 0.1)
    seen = observed(5 + after_ns, 0.5 * 0.1 / 12 * np.exp(-after_ns / 12))
    tail = fit_tail([seen, seen])
    assert (tail.power_db, 1e9 * tail.delay_s, 1e9 * tail.decay_s) == pytest.approx((-3.01, 5, 12), abs=0.01)
    angles_deg = tail.azimuth_deg, tail.azimuth_spread_deg, tail.zenith_deg, tail.zenith_spread_deg
    assert angles_deg == pytest.approx((30, 20.2, 90, 10), abs=0.05)
    assert fit_tail([seen, replace(seen, diffuse=Diffuse())]).power_db == pytest.approx(-6.02, abs=0.01)
    assert fit_tail([replace(seen, diffuse=Diffuse())]) is None


def test_a_tail_never_sets_in_before_the_direct_path():
    tail = fit_tail([observed(np.array([0.0, 20.0]), np.array([0.9, 0.1]))])
    assert (tail.delay_s, 2 * (1e9 * tail.decay_s) ** 2) == pytest.approx((0, 0.1 * 20**2))

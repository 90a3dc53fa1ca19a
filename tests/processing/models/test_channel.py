"""What all models share: seeds, rays that add up to the CTF, and the checks of their input."""

import numpy as np
import pytest

from processing.base.errors import InputError
from processing.models.echoes import sum_of_echoes
from processing.models.observation import observe
from processing.models.twin_cluster import TwinCluster
from tests.support.models import wu_model
from tests.support.planted import make_paths

FREQUENCY_HZ = np.linspace(59e9, 61e9, 101)
GBSM = TwinCluster(far_end_m=(3, 1, 1), k_factor_db=3, cluster_count=6, cluster_delay_spread_s=8e-9, death_rate_per_m=9)


@pytest.mark.parametrize(
    "frequency_hz", [np.linspace(26e9, 30e9, 20_001), FREQUENCY_HZ[::-1], np.geomspace(1e9, 2e9, 7)]
)
@pytest.mark.parametrize("amplitude", [[1, 0, 2j], [0, 0, 0]])
@pytest.mark.parametrize("rings", [False, True])
def test_sum_of_echoes_is_the_plain_sum(frequency_hz, amplitude, rings):
    delay_s = np.array([11.1e-9, 30e-9, 4321e-9])
    factor = np.random.default_rng(0).random((3, len(frequency_hz))) if rings else None
    expected = amplitude @ (np.exp(-2j * np.pi * np.outer(delay_s, frequency_hz)) * (factor if rings else 1))
    np.testing.assert_allclose(sum_of_echoes(np.array(amplitude), delay_s, frequency_hz, factor), expected, atol=1e-8)


@pytest.mark.parametrize("model", [wu_model("nlos"), GBSM])
def test_paths_add_up_to_the_generated_channel_at_the_centre(model):
    line_m = np.outer([-0.2, 0, 0.2], [0, 1, 0]) + np.array([5, 5, 5])
    ctf, paths = model.generate(FREQUENCY_HZ, line_m, seed=4), model.paths(FREQUENCY_HZ, seed=4)
    expected = np.exp(-2j * np.pi * np.outer(FREQUENCY_HZ - 60e9, paths.delay_s)) @ paths.gain * 60e9 / FREQUENCY_HZ
    np.testing.assert_allclose(ctf[1], expected, rtol=1e-6)
    assert not np.allclose(model.generate(FREQUENCY_HZ, seed=5), expected, rtol=0.01, atol=0)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([59, 60],), "in Hz"),
        (("60 GHz",), "real numbers"),
        (([],), "at least one"),
        ((60e9, [[0, np.nan, 0]]), "finite"),
        ((60e9, [[0, 0]]), "shape"),
        ((60e9, None, -1), "whole number"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        GBSM.generate(*arguments)


@pytest.mark.parametrize("far_end_m", [None, np.array([9.0, 0, 0])])
def test_first_strong_path_stands_in_for_an_unknown_or_impossible_far_end(far_end_m):
    paths = make_paths([20, 10, 3], [100, 90, 0], power_db=[-70, -75, -105])
    seen = observe(paths, np.zeros(3, int), 28e9, far_end_m=far_end_m, antenna_gain_db=2)
    assert seen.far_end_m == pytest.approx([0, 2.998, 0], abs=1e-3)
    assert (seen.direct, *seen.delay_s * 1e9, *seen.azimuth_deg) == pytest.approx((1, 10, 0, 10, 0))
    assert 10 * np.log10(seen.power) == pytest.approx([-1.07, -6.07], abs=0.01)


def test_paths_without_their_time_of_flight_are_refused():
    with pytest.raises(InputError, match="no delay"):
        observe(make_paths([0, 5]), np.zeros(2, int), 28e9)

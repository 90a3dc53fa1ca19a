import numpy as np
import pytest

from benchmarks.yardstick.scenes import subbands
from processing.base.errors import InputError
from processing.subband.array_calibration import calibrate_array
from processing.subband.back_to_back import system_response
from processing.subband.holes import filled

FREQUENCY_HZ = 60e9 + 400e3 * np.arange(20 * 16).reshape(20, 16)


def noise(rng, shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def steering(angle_deg, elements=4):
    return np.exp(1j * np.pi * np.outer(np.sin(np.radians(angle_deg)), np.arange(elements)))


@pytest.mark.parametrize("elements", [2, 4, 8])
def test_the_matrix_undoes_an_embedded_one_at_other_angles(elements):
    rng = np.random.default_rng(elements)
    coupling = np.eye(elements) + 0.1 * noise(rng, (elements, elements))
    ideal = steering(np.arange(-90, 91, 15), elements)
    measured = np.exp(noise(rng, (13, 1))) * (ideal @ coupling.T + 1e-3 * noise(rng, ideal.shape))
    found = calibrate_array(measured, ideal)
    product = found.correction @ coupling
    np.testing.assert_allclose(product / product[0, 0], np.eye(elements), atol=0.02)
    assert found.misfit_db < -50


@pytest.mark.parametrize("angle_deg", [[0, 20, 40], [10] * 9, []])
def test_too_few_angles_are_refused(angle_deg):
    with pytest.raises(InputError, match="do not determine"):
        calibrate_array(steering(angle_deg), steering(angle_deg))


def test_angles_in_the_wrong_order_are_refused():
    angle_deg = np.arange(-90, 91, 15)
    with pytest.raises(InputError, match="do not determine"):
        calibrate_array(steering(np.random.default_rng(0).permutation(angle_deg)), steering(angle_deg))


def test_back_to_back_sweeps_average_despite_their_random_phases():
    rng = np.random.default_rng(0)
    system = np.exp(0.1 * noise(rng, (4, 1, 16))) * np.ones((20, 1))
    sweeps = (system + 0.005 * noise(rng, (16, 4, 20, 16))) * np.exp(2j * np.pi * rng.random((16, 1, 20, 1)))
    mean, notes = system_response(sweeps, FREQUENCY_HZ)
    ratio = mean / system
    assert not notes
    assert np.std(ratio / ratio.mean(axis=(0, 2), keepdims=True)) == pytest.approx(0.005 * np.sqrt(2 / 16), rel=0.15)


def test_a_channel_that_the_splitter_does_not_feed_is_refused():
    sweeps = np.ones((1, 4, 20, 16), complex)
    sweeps[:, 2] *= 0.01
    with pytest.raises(InputError, match="splitter feeds every channel"):
        system_response(sweeps, FREQUENCY_HZ)


@pytest.mark.parametrize("band", [0, 9, 19])
def test_a_hole_is_filled_from_its_neighbours(band):
    frequency_hz, measured, clean = subbands(1, 50, bands=20)
    measured[:, band] = 0
    truth = clean.reshape(4, -1)
    ctf = filled(np.where(measured == 0, np.nan, clean).reshape(4, -1), frequency_hz.ravel(), measured, frequency_hz)
    assert np.abs(ctf - truth).max() < (0.02 if band == 9 else 0.3)

import numpy as np
import pytest

from processing.base.errors import InputError
from processing.corrections.calibration import thru_calibration

FREQUENCY_HZ = np.linspace(26e9, 30e9, 401)


def delayed(gain, delay_s):
    return gain * np.exp(-2j * np.pi * FREQUENCY_HZ * delay_s)


def swept(response, noise=1e-6, sweeps=4):
    rng = np.random.default_rng(0)
    return response + noise * (rng.standard_normal((sweeps, 401)) + 1j * rng.standard_normal((sweeps, 401)))


CABLES = delayed(0.4, 40e-9) * np.linspace(1, 0.7, 401) + delayed(0.01, 43e-9)
PAD = delayed(0.03, 0.1e-9)


def test_an_embedded_channel_comes_back():
    channel = delayed(1e-3, 11e-9) + delayed(3e-4, 19e-9)
    calibration = thru_calibration(FREQUENCY_HZ, swept(CABLES * PAD), PAD)
    np.testing.assert_allclose(calibration.apply(CABLES * channel)[0], channel, rtol=5e-4)
    assert calibration.notes == ()


@pytest.mark.parametrize(
    ("sweeps", "cause"),
    [
        (swept(CABLES * 1e-6), "near the noise floor"),
        (swept(CABLES * 1e-6, sweeps=1), "near the noise floor"),
        (
            swept(CABLES * PAD * (1 - 0.95 * np.exp(-(((FREQUENCY_HZ - 27e9) / 3e7) ** 2)))),
            "notch 26 dB deep at 27 GHz",
        ),
        (swept(CABLES * (delayed(1e-2, 10e-9) + delayed(5e-3, 17e-9))), "like a radio channel"),
        (np.zeros((1, 401)), "zeros"),
        (np.ones((1, 400)), "400 points"),
    ],
)
def test_refuses_what_is_not_a_thru(sweeps, cause):
    with pytest.raises(InputError, match=cause):
        thru_calibration(FREQUENCY_HZ, sweeps, PAD)


def test_notes_a_noisy_thru():
    (note,) = thru_calibration(FREQUENCY_HZ, swept(CABLES * PAD, noise=5e-4), PAD).notes
    assert "above its noise" in note

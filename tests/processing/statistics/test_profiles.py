import numpy as np
import pytest
from scipy import signal

from processing.base.errors import InputError
from processing.statistics.profiles import delay_profile, delay_profiles, impulse_response, taper

pytestmark = pytest.mark.filterwarnings("error")

FREQUENCY_HZ = 26e9 + 20e6 * np.arange(200)  # delay bins of 0.25 ns


def noise(shape, power, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] * np.sqrt(power / 2)


@pytest.mark.parametrize("window", ["rectangular", "hann", "hamming", "blackman-harris"])
def test_a_path_shows_at_its_delay_with_its_gain(window):
    ctf = 0.5j * np.exp(-2j * np.pi * (FREQUENCY_HZ - FREQUENCY_HZ.mean()) * 12.125e-9)
    delay_s, cir = impulse_response(ctf, FREQUENCY_HZ, window=window, oversample=2)
    peak = np.argmax(np.abs(cir))
    assert (delay_s[peak] * 1e9, cir[peak]) == pytest.approx((12.125, 0.5j))
    name = {"rectangular": "boxcar"}.get(window, window.replace("-", ""))
    expected = signal.get_window(name, 52, fftbins=False)[1:-1]
    assert taper(window, 50) == pytest.approx(expected / expected.sum())


@pytest.mark.parametrize("window", ["hann", "blackman-harris"])
def test_excess_delay_counts_from_the_first_path_and_not_from_its_side_lobes(window):
    ctf = np.array([1, 0.5]) @ np.exp(-2j * np.pi * np.outer([15e-9, 27e-9], FREQUENCY_HZ)) + noise((20, 200), 1e-6)
    profile = delay_profile(ctf, FREQUENCY_HZ, window=window, oversample=4)
    assert profile.mean_excess_delay_s(40) * 1e9 == pytest.approx(12 * 0.25 / 1.25, abs=0.05)


@pytest.mark.parametrize("sweeps", [1, 4, 100])
def test_the_noise_floor_is_found_and_kept_out_of_the_signal(sweeps):
    frequency_hz = 26e9 + 1e6 * np.arange(4000)
    ctf = np.exp(-2j * np.pi * frequency_hz * 10e-9) + noise((sweeps, 4000), 10.0)
    profile = delay_profile(ctf, frequency_hz)
    assert profile.noise_power / profile.noise_gain == pytest.approx(10, rel=0.1)
    assert profile.delay_s[profile.signal(100)] * 1e9 == pytest.approx([9.75, 10, 10.25])


def test_the_average_profile_is_the_mean_of_the_single_ones():
    ctf = noise((3, 2000, 200), 1.0)
    expected = np.mean(np.abs(impulse_response(ctf, FREQUENCY_HZ)[1]) ** 2, axis=(0, 1))
    assert delay_profile(ctf, FREQUENCY_HZ).power == pytest.approx(expected)


@pytest.mark.parametrize("frequency_hz", [[1e9], [1e9, 2e9, 4e9], [2e9, 1e9]])
def test_frequencies_must_rise_evenly(frequency_hz):
    with pytest.raises(InputError, match="evenly spaced"):
        delay_profile(np.ones(len(frequency_hz)), np.array(frequency_hz))


def test_profiles_of_overlapping_sets_of_sweeps_are_the_means_of_their_transforms():
    frequency_hz = np.linspace(1e9, 2e9, 3201)
    ctf = np.random.default_rng(0).normal(size=(50, 3201, 2)) @ [1, 1j]
    power = np.abs(np.fft.ifft(ctf, norm="forward") / 3201) ** 2
    members = [np.arange(30), np.array([49, 3, 25]), np.array([7])]
    for rows, profile in zip(members, delay_profiles(ctf, frequency_hz, members, window="rectangular"), strict=True):
        assert profile.power == pytest.approx(power[rows].mean(axis=0))
        assert profile.sweep_count == len(rows)

import numpy as np
import pytest

from processing.base.geometry import SPEED_OF_LIGHT_M_S, unit_vector
from processing.statistics.profiles import taper
from processing.statistics.spectra import angle_spectrum_widths_deg, bartlett_spectra, power_angle_profile
from tests.support.planted import grid_m, make_paths, plane_waves

pytestmark = pytest.mark.filterwarnings("error")

FREQUENCY_HZ = 26e9 + 20e6 * np.arange(200)  # delay bins of 0.25 ns


def test_the_angle_profile_adds_the_powers_in_each_bin():
    angle_deg, power = np.array([-170, 5, 8, np.nan]), np.array([1.0, 2, 3, 4])
    assert power_angle_profile(angle_deg, power, np.array([-180, 0, 10, 180])).tolist() == [1, 5, 0]


@pytest.mark.parametrize("max_delay_s", [25e-9, 1.0])
def test_bartlett_spectra_equal_the_direct_sum(max_delay_s):
    position_m = grid_m((8, 8), 0.005) + 3
    ctf = plane_waves(make_paths([0.5, 20.1], [30, -100], [60, 40], [0, -10]), FREQUENCY_HZ, position_m)
    direction = unit_vector(np.arange(-180, 180, 10)[:, None], [20, 40, 60])
    found = bartlett_spectra(ctf[None], FREQUENCY_HZ, position_m, direction, max_delay_s)

    lead_s = direction @ (position_m - 3).T / 299_792_458
    beams = np.mean(ctf * np.exp(-2j * np.pi * lead_s[..., None] * FREQUENCY_HZ), axis=2)
    power = np.abs(beams * taper("hann", 200) @ np.exp(2j * np.pi * np.outer(FREQUENCY_HZ, found.delay_s))) ** 2
    assert found.by_row[0] == pytest.approx(power.max(axis=1), abs=1e-4)
    assert found.by_column[0] == pytest.approx(power.max(axis=0), abs=1e-4)
    assert found.by_direction[0, [21, 8], [2, 1]] == pytest.approx([1, 0.1], rel=0.02)


@pytest.mark.parametrize("window", ["rectangular", "blackman-harris"])
def test_a_long_line_has_the_array_factor_of_a_wide_band_and_no_smear_at_the_path(window):
    position_m = grid_m((1, 64), 0.005)
    ctf = plane_waves(make_paths([20], 60, 90), FREQUENCY_HZ, position_m)
    direction = unit_vector(np.arange(40.0, 81)[:, None], 90)
    found = bartlett_spectra(ctf[None], FREQUENCY_HZ, position_m, direction, 1.0, window)
    turn = (
        np.pi * 0.005 * np.outer(direction[:, 0, 1] - np.sin(np.radians(60)) + 1e-12, FREQUENCY_HZ) / SPEED_OF_LIGHT_M_S
    )
    expected = np.average((np.sin(64 * turn) / np.sin(turn) / 64) ** 2, axis=1, weights=taper(window, 200) ** 2)
    assert found.by_direction[0, :, 0] == pytest.approx(expected, abs=1e-3)


def test_gaussian_and_laplacian_spectra_give_back_their_sigma():
    offset_deg = np.arange(-180, 180, 0.1)
    assert angle_spectrum_widths_deg(offset_deg, np.exp(-(offset_deg**2) / 2 / 15**2))[0] == pytest.approx(15)
    laplacian = np.exp(-np.sqrt(2) * np.abs(offset_deg) / 15)
    assert angle_spectrum_widths_deg(offset_deg, laplacian) == pytest.approx((15, 15), rel=1e-3)
    assert np.isnan(angle_spectrum_widths_deg(np.empty(0), np.empty(0))).all()

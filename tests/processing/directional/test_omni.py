"""Omnidirectional power and angle spectra, against planted paths."""

import numpy as np
import pytest

from processing.directional.omni import omnidirectional
from processing.directional.pointings import find_pointings
from processing.directional.powers import directional_powers
from processing.directional.spectra import angle_spectra
from processing.sounding.antennas import Horn, Isotropic
from tests.support.rotated import FREQUENCY_HZ, grid_deg, rotated_sweeps

HORN = Horn(19.0, 20.0)
CIRCLE_DEG = range(-180, 180, 10)
SCAN_DEG = grid_deg(CIRCLE_DEG, range(30, 151, 10))


def powers_of(paths, pointing_deg, pattern=HORN, has_phase=True, **options):
    ctf = rotated_sweeps(paths, pointing_deg, **options)
    return directional_powers(ctf if has_phase else np.abs(ctf), FREQUENCY_HZ, pointing_deg, pattern, has_phase)


def omni_db(*arguments, **options):
    return 10 * np.log10(omnidirectional(powers_of(*arguments, **options)).power)


@pytest.mark.parametrize(
    ("pointing_deg", "zenith_deg"),
    [
        (SCAN_DEG, 86),
        (SCAN_DEG, 47),
        (grid_deg(CIRCLE_DEG, range(0, 181, 10)), 3),
        (grid_deg(range(-180, 180, 5), range(60, 121, 15)), 97),
        (grid_deg(CIRCLE_DEG), 90),
        (grid_deg(range(-180, 181, 10)), 90),
        (grid_deg(range(120, 241, 10), range(60, 121, 10)), 93),
        (np.vstack([SCAN_DEG, SCAN_DEG[200:300]]), 86),
        (SCAN_DEG[(SCAN_DEG != (-180, 90)).any(axis=1)], 90),
    ],
    ids=["grid", "high", "pole", "uneven", "turntable", "both-ends", "sector", "repeats", "hole"],
)
def test_one_path_counts_once_however_the_beams_overlap(pointing_deg, zenith_deg):
    assert omni_db([12.3, 178, zenith_deg, -60], pointing_deg, noise_db=-100) == pytest.approx(-60, abs=0.25)


@pytest.mark.parametrize("options", [{}, {"pattern": Isotropic(19.0)}, {"has_phase": False}])
def test_powers_of_many_paths_add(options):
    rng = np.random.default_rng(0)
    paths = rng.uniform([5, -180, 45, -20], [45, 180, 135, 0], (12, 4))
    total_db = 10 * np.log10(np.sum(10 ** (paths[:, 3] / 10)))
    assert omni_db(paths, SCAN_DEG, **options) == pytest.approx(total_db, abs=0.15)


def test_profile_peaks_at_each_paths_power():
    profile = omnidirectional(powers_of([[9.9, 33, 80, 0], [24.75, -100, 110, -17]], SCAN_DEG)).profile
    assert np.interp([9.9e-9, 24.75e-9], profile.delay_s, profile.power_db) == pytest.approx([0, -17], abs=0.15)


def test_noise_of_all_the_pointings_is_not_taken_for_power():
    powers = powers_of([12, 33, 80, 0], SCAN_DEG, noise_db=6)
    omni = omnidirectional(powers)
    assert 10 * np.log10(omni.weight @ powers.received) > 6
    assert 10 * np.log10(omni.power) == pytest.approx(0, abs=0.5)
    assert np.isnan(omni_db([], SCAN_DEG))


def test_ripple_bounds_the_error_of_coarse_steps():
    pointing_deg = grid_deg(range(-180, 180, 30))
    on_beam_db, between_db = (omni_db([12, azimuth_deg, 90, 0], pointing_deg) for azimuth_deg in (0, 15))
    ripple_db = omnidirectional(powers_of([12, 0, 90, 0], pointing_deg)).ripple_db
    assert on_beam_db - between_db > 3
    assert ripple_db == pytest.approx((between_db, on_beam_db), abs=0.1)


def test_each_spectrum_peaks_at_the_paths_power():
    powers = powers_of([[9.9, 30, 80, 0], [24.75, -180, 120, -10]], SCAN_DEG)
    spectra = angle_spectra(powers)
    azimuth, zenith, delay = [21, 0], [5, 9], [40, 100]
    assert powers.pointings.azimuth.angle_deg[azimuth] == pytest.approx([30, -180])
    for peaks in (
        spectra.by_direction[azimuth, zenith],
        spectra.by_azimuth[azimuth],
        spectra.by_zenith[zenith],
        spectra.by_azimuth_and_delay[azimuth, delay],
        spectra.by_zenith_and_delay[zenith, delay],
    ):
        assert 10 * np.log10(peaks) == pytest.approx([0, -10], abs=0.1)


def test_what_an_interrupted_scan_missed_is_nan():
    by_direction = angle_spectra(powers_of([12, 0, 40, 0], SCAN_DEG[:100])).by_direction
    assert by_direction.shape == (36, 3)
    assert np.isnan(by_direction).sum() == 8


@pytest.mark.parametrize(
    ("azimuth_deg", "levels_deg"),
    [
        ([-180, 179.99, -90, 0, 90], [-180, -90, 0, 90]),
        ([170, -180, -170], [170, 180, 190]),
        ([0, 90, 180, 270, 360], [-180, -90, 0, 90]),
        ([20, 10, 0, -10], [-10, 0, 10, 20]),
        ([100, 110], [100, 110]),
    ],
)
def test_azimuth_levels_run_unbroken(azimuth_deg, levels_deg):
    found_deg = find_pointings(grid_deg(azimuth_deg)).azimuth.angle_deg
    assert found_deg - 360 * round((found_deg[0] - levels_deg[0]) / 360) == pytest.approx(levels_deg, abs=0.01)

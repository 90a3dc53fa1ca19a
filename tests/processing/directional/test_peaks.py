"""The power-only search, against planted paths."""

import numpy as np
import pytest

from processing.base.errors import InputError
from processing.base.geometry import unit_vector, wrap_deg
from processing.directional.peaks import peaks_of_power, search_peaks
from processing.directional.powers import directional_powers
from processing.sage import estimate
from processing.sounding.antennas import Biconical, Horn, Isotropic, Tabulated
from tests.support.rotated import FREQUENCY_HZ, gaussian, grid_deg, rotated_sweeps

HORN = Horn(19.0, 20.0)
SCAN_DEG = grid_deg(range(-180, 180, 10), range(30, 151, 10))
TURNTABLE_DEG = grid_deg(range(-180, 180, 10))
PATHS = np.array(
    [[10.13, 3.7, 86.2, 0], [17.71, 178.4, 95.5, -8], [10.2, -71.0, 52.3, -14], [31.36, 4.4, 88.0, -27]], dtype=float
)


def assert_found(found, planted, delay_ns=0.01, angle_deg=0.3, power_db=0.15):
    assert len(found) == len(planted)
    np.testing.assert_allclose(found.delay_s * 1e9, planted[:, 0], atol=delay_ns)
    np.testing.assert_allclose(wrap_deg(found.azimuth_deg - planted[:, 1]), 0, atol=angle_deg)
    np.testing.assert_allclose(found.zenith_deg, planted[:, 2], atol=angle_deg)
    np.testing.assert_allclose(found.power_db, planted[:, 3], atol=power_db)


def horn_with_side_lobes(off_axis_deg):
    """An evenly lit aperture: 20 degrees wide, with lobes from -13 dB down."""
    return 10 ** (19 / 20) * np.abs(np.sinc(0.886 * off_axis_deg / 20)) / (1 + (off_axis_deg / 90) ** 2)


@pytest.mark.parametrize("pattern", [HORN, Isotropic(19.0)])
def test_paths_between_pointings_and_delay_bins_come_back_despite_random_phases(pattern):
    found = search_peaks(rotated_sweeps(PATHS, SCAN_DEG), FREQUENCY_HZ, SCAN_DEG, pattern)
    assert_found(found, PATHS)
    assert found.explained > 0.98
    assert found.noise_power == pytest.approx(1e-4, rel=0.25)
    assert not found.warnings


def test_unknown_gain_stays_in_with_a_warning():
    found = search_peaks(rotated_sweeps(PATHS, SCAN_DEG), FREQUENCY_HZ, SCAN_DEG)
    assert_found(found, PATHS + np.array([0, 0, 0, 19]))
    assert "still include it" in found.warnings[0]


def test_shuffled_scan_with_holes_and_jitter():
    rng = np.random.default_rng(1)
    at_the_peak = (SCAN_DEG == (0, 90)).all(axis=1)
    pointing_deg = rng.permutation(SCAN_DEG[~at_the_peak])[:420] + rng.normal(0, 0.02, (420, 2))
    assert_found(search_peaks(rotated_sweeps(PATHS, pointing_deg), FREQUENCY_HZ, pointing_deg, HORN), PATHS)


def test_pointings_on_no_grid():
    index = np.arange(400) + 0.5
    pointing_deg = np.column_stack([wrap_deg(137.508 * index), np.degrees(np.arccos(1 - index / 200))])
    assert_found(search_peaks(rotated_sweeps(PATHS, pointing_deg), FREQUENCY_HZ, pointing_deg, HORN), PATHS)


def test_path_from_straight_above_is_found_once():
    pointing_deg = grid_deg(range(-180, 180, 10), range(0, 91, 10))
    found = search_peaks(rotated_sweeps([12, 40, 2, 0], pointing_deg), FREQUENCY_HZ, pointing_deg, HORN)
    assert (found.zenith_deg, found.power_db) == (pytest.approx([2], abs=0.1), pytest.approx([0], abs=0.1))


def test_phase_centre_is_taken_out_of_the_delays_and_leaves_no_echo():
    ctf = rotated_sweeps(PATHS, SCAN_DEG, phase_center_m=0.12)
    assert_found(search_peaks(ctf, FREQUENCY_HZ, SCAN_DEG, HORN, phase_center_m=0.12), PATHS, 0.02, power_db=0.3)
    unknown = search_peaks(ctf, FREQUENCY_HZ, SCAN_DEG, HORN, dynamic_range_db=60)
    assert_found(unknown, PATHS - np.array([0.4, 0, 0, 0]), 0.02, power_db=0.3)
    assert "not at its axis" in unknown.ambiguity


@pytest.mark.parametrize("pattern", [HORN, Isotropic(19.0)])
def test_side_lobes_of_a_real_horn_are_not_paths(pattern):
    planted = PATHS[[0, 1, 3]]
    ctf = rotated_sweeps(planted, SCAN_DEG, horn_with_side_lobes)
    assert_found(search_peaks(ctf, FREQUENCY_HZ, SCAN_DEG, pattern), planted, angle_deg=1.0, power_db=0.8)


def test_table_lets_a_weak_path_at_the_same_delay_be_seen():
    azimuth_deg, zenith_deg = np.arange(-180.0, 180, 2), np.arange(0.0, 181, 2)
    off_axis_deg = np.degrees(np.arccos(unit_vector(azimuth_deg[:, None], zenith_deg)[..., 0]))
    table = Tabulated(azimuth_deg, zenith_deg, 20 * np.log10(gaussian(off_axis_deg)))
    planted = np.array([[10, 0, 90, 0], [10, 72, 90, -24]], dtype=float)
    ctf = rotated_sweeps(planted, SCAN_DEG)
    assert_found(search_peaks(ctf, FREQUENCY_HZ, SCAN_DEG, table), planted, power_db=0.8)  # the floor adds to it
    assert len(search_peaks(ctf, FREQUENCY_HZ, SCAN_DEG, HORN)) == 1


def azimuth_cuts(*zenith_deg):
    azimuth_deg = np.arange(-180.0, 180)
    off_axis_deg = np.degrees(np.arccos(unit_vector(azimuth_deg[:, None], zenith_deg)[..., 0]))
    return Tabulated(azimuth_deg, np.array(zenith_deg), 20 * np.log10(gaussian(off_axis_deg)))


@pytest.mark.parametrize("table", [azimuth_cuts(90), azimuth_cuts(85, 90, 95)])
def test_table_of_few_zeniths_serves_a_turntable(table):
    planted = np.array([[10, 0, 90, 0], [10, 50, 90, -3]], dtype=float)
    powers = directional_powers(rotated_sweeps(planted, TURNTABLE_DEG), FREQUENCY_HZ, TURNTABLE_DEG, table)
    assert powers.beam.width_deg == pytest.approx(20, rel=0.01)
    assert_found(peaks_of_power(powers, 40, None), planted * [1, 1, np.nan, 1], angle_deg=0.5, power_db=0.3)


def test_one_cut_of_a_round_beam_serves_a_scan_in_zenith():
    assert_found(search_peaks(rotated_sweeps(PATHS, SCAN_DEG), FREQUENCY_HZ, SCAN_DEG, azimuth_cuts(90)), PATHS)


@pytest.mark.parametrize("table", [azimuth_cuts(85, 90, 95), azimuth_cuts(*range(0, 96, 5))])
def test_table_that_ends_inside_the_beam_is_refused_for_a_scan_in_zenith(table):
    ctf = rotated_sweeps(PATHS, SCAN_DEG)
    with pytest.raises(InputError, match="above and below boresight"):
        search_peaks(ctf, FREQUENCY_HZ, SCAN_DEG, table)
    with pytest.raises(InputError, match="above and below boresight"):
        estimate(ctf, FREQUENCY_HZ, None, pattern=table, pointing_deg=SCAN_DEG)


def test_table_that_reaches_past_half_power_serves_a_scan_in_zenith():
    table = azimuth_cuts(*range(45, 136))
    assert_found(search_peaks(rotated_sweeps(PATHS[:1], SCAN_DEG), FREQUENCY_HZ, SCAN_DEG, table), PATHS[:1])


@pytest.mark.parametrize(("delay_ns", "phase_center_m"), [(-0.3, 0.0), (0.1, 0.12)])
def test_path_near_zero_delay_is_not_put_at_the_end_of_the_range(delay_ns, phase_center_m):
    planted = np.array([[delay_ns, 4, 90, 0], [10, 100, 90, -8]])
    ctf = rotated_sweeps(planted, SCAN_DEG, phase_center_m=phase_center_m)
    assert_found(search_peaks(ctf, FREQUENCY_HZ, SCAN_DEG, HORN, phase_center_m=phase_center_m), planted, 0.02)


def test_turntable_gives_no_zenith():
    planted = PATHS * [1, 1, 0, 1] + [0, 0, 90, 0]
    found = search_peaks(rotated_sweeps(planted, TURNTABLE_DEG), FREQUENCY_HZ, TURNTABLE_DEG, Isotropic(19.0))
    assert_found(found, planted * [1, 1, np.nan, 1], angle_deg=0.5, power_db=0.3)
    assert "zenith was not scanned" in found.ambiguity


def test_magnitudes_give_directions_without_delays():
    ctf = np.abs(rotated_sweeps(PATHS[:3], SCAN_DEG))
    powers = directional_powers(ctf, FREQUENCY_HZ, SCAN_DEG, HORN, has_phase=False)
    assert_found(peaks_of_power(powers, 40, None), PATHS[:3] * [np.nan, 1, 1, 1])


def test_phase_is_that_of_the_nearest_pointing():
    ctf = rotated_sweeps([12.34, 42, 90, 0], TURNTABLE_DEG)
    found = search_peaks(ctf, FREQUENCY_HZ, TURNTABLE_DEG, HORN)
    assert found.phase_deg == pytest.approx([np.angle(ctf[22, 50], deg=True)], abs=0.5)


def test_sector_across_180_degrees_leaves_out_what_lies_beyond_it():
    pointing_deg = grid_deg(wrap_deg(np.arange(120, 241, 10)), range(70, 111, 10))
    found = search_peaks(rotated_sweeps([PATHS[1], [25, 100, 90, 0]], pointing_deg), FREQUENCY_HZ, pointing_deg, HORN)
    assert_found(found, PATHS[1:2])
    assert "1 peak(s) come from outside" in found.warnings[0]


def test_limits_on_count_and_range():
    ctf = rotated_sweeps(PATHS, SCAN_DEG)
    assert_found(search_peaks(ctf, FREQUENCY_HZ, SCAN_DEG, HORN, max_paths=2), PATHS[:2])
    assert_found(search_peaks(ctf, FREQUENCY_HZ, SCAN_DEG, HORN, dynamic_range_db=20), PATHS[:3])


def test_noise_holds_no_path():
    assert len(search_peaks(rotated_sweeps([], SCAN_DEG), FREQUENCY_HZ, SCAN_DEG, HORN)) == 0


def test_coarse_steps_are_warned_of():
    pointing_deg = TURNTABLE_DEG[::4]
    found = search_peaks(rotated_sweeps(PATHS, pointing_deg), FREQUENCY_HZ, pointing_deg, HORN)
    assert "wider than the beam" in found.warnings[0]


@pytest.mark.parametrize(
    ("pointing_deg", "beam", "pattern", "words"),
    [
        (np.tile([0.0, 90.0], (9, 1)), gaussian, HORN, "points the same way"),
        (TURNTABLE_DEG[:1], gaussian, HORN, "fewer than two"),
        (TURNTABLE_DEG, np.ones_like, None, "do not trace a beam"),
        (TURNTABLE_DEG, np.ones_like, Biconical(), "has no beam"),
    ],
)
def test_scans_without_a_direction_are_refused(pointing_deg, beam, pattern, words):
    with pytest.raises(InputError, match=words):
        search_peaks(rotated_sweeps(PATHS, pointing_deg, beam), FREQUENCY_HZ, pointing_deg, pattern)

"""Every kind of capture goes through `process` with all analyses, and gives what its geometry allows."""

import numpy as np
import pytest

from acquisition.capture.antenna import Antenna
from acquisition.capture.flags import Flag
from processing.base.errors import InputError
from processing.base.geometry import SPEED_OF_LIGHT_M_S, antenna_axes, unit_vector, wrap_deg
from tests.support.planted import grid_m, make_paths, plane_waves
from tests.support.processed import BAND_HZ, ROOM, noisy, processed, write_capture, write_room

LEVEL = make_paths([10.2, 22.0], [27.0, -48.0], 90.0, [-60.0, -68.0])
HORN = Antenna(kind="horn", gain_dbi=20.0, beamwidth_deg=20.0, phase_center_m=0.0)


def warned(results, text):
    return any(text in warning for warning in results.warnings)


def write_turntable(folder, **info):
    azimuth_deg = np.arange(-180.0, 180.0, 10.0)
    beam = np.exp(-2 * np.log(2) * (wrap_deg(azimuth_deg[:, None] - LEVEL.azimuth_deg) / 20) ** 2)
    ctf = 10 * beam * LEVEL.gain @ np.exp(-2j * np.pi * np.outer(LEVEL.delay_s, BAND_HZ - 28e9))
    pointing_deg = np.column_stack([azimuth_deg, np.full(36, 90.0)])
    ctf = noisy(ctf, -80.0)
    return write_capture(folder, ctf if info.get("has_phase", True) else abs(ctf), BAND_HZ, None, pointing_deg, **info)


def test_noise_alone_gives_no_path_and_no_spread(tmp_path):
    results = processed(write_room(tmp_path, paths=make_paths([])), tmp_path, window="4x4", figures=True)
    assert not len(results.paths["delay_ns"]) and np.isnan(results.statistics["delay_spread_ns"]).all()
    assert (tmp_path / "paths.csv").read_text().startswith("capture,window,delay_ns")
    assert warned(results, "In 4 of 4 windows") and results.summary["captures"][0]["k_factor_db"] is None


def test_one_path_in_one_sweep_has_a_delay_and_nothing_else(tmp_path):
    results = processed(write_room(tmp_path, (1, 1), make_paths([12.3])), tmp_path, figures=True)
    assert results.paths["delay_ns"] == pytest.approx([12.3], abs=0.001)
    assert np.isnan([results.paths["azimuth_deg"], results.statistics["k_factor_db"]]).all()
    assert results.statistics["delay_spread_ns"] == 0


def test_magnitudes_give_powers_and_no_paths(tmp_path):
    path = write_capture(tmp_path, np.full((9, 101), 1e-3), BAND_HZ, grid_m((3, 3), 4e-3), has_phase=False)
    results = processed(path, tmp_path, figures=True)
    assert results.statistics["measured_power_db"] == pytest.approx(-60)
    assert not len(results.paths["delay_ns"]) and warned(results, "no phase")


def test_a_partial_uncalibrated_capture_says_both(tmp_path):
    path = write_room(tmp_path, (6, 6), stored=20, calibrated=False, processing={"window": "5x5"})
    results = processed(path, tmp_path)
    assert all(warned(results, text) for text in ("20 of 36", "No back-to-back", "taken whole"))
    assert results.paths["power_db"] == pytest.approx(ROOM.power_db, abs=0.2)


def test_flagged_sweeps_are_left_out_unless_asked_for(tmp_path, paths_only):
    position_m = grid_m((5, 5), 4e-3)
    ctf = noisy(plane_waves(ROOM, BAND_HZ, position_m))
    ctf[7] *= -3
    path = write_capture(tmp_path, ctf, BAND_HZ, position_m, flags=(np.arange(25) == 7) * Flag.UNLIKE_NEIGHBOURS)
    dropped, kept = processed(path, tmp_path), processed(path, tmp_path, flagged="keep", max_paths=3)
    assert (dropped.statistics["sweeps"], kept.statistics["sweeps"]) == (24, 25)
    assert dropped.statistics["explained_percent"] > 99 and kept.statistics["explained_percent"] < 70


def test_a_capture_whose_only_sweep_is_flagged_is_processed_in_doubt(tmp_path, paths_only):
    assert warned(processed(write_room(tmp_path, (1, 1), flags=[Flag.CLIPPED]), tmp_path), "every result is in doubt")


def test_drift_is_corrected_unless_turned_off(tmp_path, paths_only):
    from acquisition.capture.info import CaptureInfo
    from acquisition.capture.writer import create_capture

    position_m = grid_m((5, 5), 4e-3)
    ctf, poses = plane_waves(ROOM, BAND_HZ, position_m), np.column_stack([position_m, np.tile([0, 90], (25, 1))])
    with create_capture(tmp_path / "a.h5", CaptureInfo(site="a", band="b"), BAND_HZ, poses, reference_visits=2) as out:
        for table, index, row, time_s in [("reference", 0, 0, 0), ("reference", 1, 0, 24)] + [
            ("/", row, row, row) for row in range(25)
        ]:
            sweep = noisy(ctf[row] * np.exp(0.1j * time_s), seed=time_s + index)
            out.store(index, sweep, sweep, time_s=time_s, table=table)
    corrected, as_stored = (processed(tmp_path / "a.h5", tmp_path, drift_correction=on) for on in (True, False))
    assert corrected.paths["zenith_deg"][0] == pytest.approx(60, abs=0.2)
    assert abs(as_stored.paths["zenith_deg"][0] - 60) > 5


def test_a_turned_horn_is_taken_out_of_the_powers(tmp_path):
    results = processed(write_turntable(tmp_path, moving_antenna=HORN), tmp_path)
    assert results.summary["captures"][0]["method"] == "sage"
    assert results.paths["azimuth_deg"] == pytest.approx(LEVEL.azimuth_deg, abs=0.2)
    assert results.paths["power_db"] == pytest.approx(LEVEL.power_db, abs=0.2)
    assert np.isnan(results.paths["zenith_deg"]).all()


@pytest.mark.parametrize("info", [{}, {"moving_antenna": HORN, "phase_coherent": False}])
def test_a_turntable_without_pattern_or_common_phase_is_searched_by_power(tmp_path, info):
    results = processed(write_turntable(tmp_path, **info), tmp_path)
    assert results.summary["captures"][0]["method"] == "power" and warned(results, "peaks of power")
    assert results.paths["azimuth_deg"][:2] == pytest.approx(LEVEL.azimuth_deg, abs=2)


def test_a_turntable_of_magnitudes_gives_no_paths(tmp_path):
    assert processed(write_turntable(tmp_path, has_phase=False), tmp_path).statistics["path_count"] == 0


def test_poses_of_unrelated_phase_are_windows_of_their_own(tmp_path):
    elements_m, poses_m = grid_m((1, 4), 5e-3), grid_m((3, 1), 0.05)
    ctf = [plane_waves(LEVEL, BAND_HZ, elements_m) * turn for turn in (1, -1j, -1)]
    path = write_capture(tmp_path, noisy(ctf), BAND_HZ, poses_m, elements_m=elements_m, phase_coherent=False)
    cones = processed(path, tmp_path)
    assert cones.paths["cone_deg"] == pytest.approx(np.tile(90 - LEVEL.azimuth_deg, 3), abs=0.3)
    assert np.isnan(cones.paths["azimuth_deg"]).all() and list(cones.statistics["sweeps"]) == [4] * 3
    level = processed(path, tmp_path, front="+x")
    assert level.paths["azimuth_deg"] == pytest.approx(np.tile(LEVEL.azimuth_deg, 3), abs=0.3)


def test_paths_lie_on_the_side_that_a_horn_faces_or_that_is_asked_for(tmp_path, paths_only):
    path = write_room(tmp_path, moving_antenna=HORN.model_copy(update={"pointing_deg": (0.0, 170.0)}))
    assert processed(path, tmp_path).paths["zenith_deg"] == pytest.approx(180 - ROOM.zenith_deg, abs=0.2)
    assert processed(path, tmp_path, front="+z").paths["zenith_deg"] == pytest.approx(ROOM.zenith_deg, abs=0.2)


def test_the_classic_method_keeps_to_its_grid(tmp_path, paths_only):
    options = {"method": "classic", "max_paths": 3, "angle_step_deg": 5, "iterations": 2}
    results = processed(write_room(tmp_path), tmp_path, **options)
    assert results.paths["azimuth_deg"] == pytest.approx(ROOM.azimuth_deg, abs=1e-6)
    assert "in 2 iterations on a grid of 5°" in results.summary["methods"][1]


def test_too_large_an_aperture_gets_a_window_that_cures_it(tmp_path, paths_only):
    position_m, source_m = grid_m((14, 14), 5e-3), 0.5 * unit_vector(20.0, 40.0)
    range_m = np.linalg.norm(source_m - position_m, axis=1)[:, None]
    ctf = noisy(1e-3 / range_m * np.exp(-2j * np.pi * BAND_HZ * range_m / SPEED_OF_LIGHT_M_S))
    path = write_capture(tmp_path, ctf, BAND_HZ, position_m, tx_m=tuple(source_m), rx_m=(0, 0, 0))
    (warning,) = [text for text in processed(path, tmp_path).warnings if "too large" in text]
    assert "--window 8x8" in warning
    assert not processed(path, tmp_path, window="8x8", stride=6).warnings
    spherical = processed(path, tmp_path, wavefront="spherical")
    assert not spherical.warnings and spherical.paths["distance_m"] == pytest.approx([0.5], rel=0.01)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"noise_db": -60.0}, "Noise hides paths more than 2"),
        ({"tx_m": (6, 0, 0), "rx_m": (0, 0, 0)}, "earlier than the site's positions allow"),
        ({"tx_m": (30, 0, 0), "rx_m": (0, 0, 0)}, "too short by whole periods"),
        ({"paths": make_paths([40, 53], power_db=[-60.0, -70.0])}, "were taken as later ones"),
        ({"paths": make_paths([10, 48], power_db=[-60.0, -70.0])}, "Later ones would appear as early ones"),
    ],
)
def test_what_spoils_the_spreads_is_warned_of(tmp_path, paths_only, options, text):
    assert warned(processed(write_room(tmp_path, **options), tmp_path), text)


def test_a_window_of_zeros_has_no_paths_and_spoils_no_other(tmp_path):
    position_m = grid_m((6, 3), 4e-3)
    ctf = noisy(plane_waves(ROOM, BAND_HZ, position_m)) * (np.arange(18) >= 9)[:, None]
    results = processed(write_capture(tmp_path, ctf, BAND_HZ, position_m), tmp_path, window=3, stride=3)
    assert list(results.statistics["path_count"]) == [0, 3] and warned(results, "only zeros")


@pytest.mark.parametrize(("has_phase", "window"), [(False, "whole"), (False, 3), (True, 3)])
def test_nothing_but_zeros_is_an_error_however_it_is_processed(tmp_path, has_phase, window):
    path = write_capture(tmp_path, np.zeros((6, 101)), BAND_HZ, grid_m((6, 1), 4e-3), has_phase=has_phase)
    with pytest.raises(InputError, match="all zeros"):
        processed(path, tmp_path, window=window)


def test_only_magnitudes_may_lie_on_uneven_frequencies(tmp_path):
    uneven_hz, ctf = np.geomspace(20e9, 40e9, 101), np.full(101, 1e-3)
    results = processed(write_capture(tmp_path, ctf, uneven_hz, has_phase=False), tmp_path)
    assert results.statistics["path_loss_db"] == pytest.approx(60)
    with pytest.raises(InputError, match="evenly spaced"):
        processed(write_capture(tmp_path, ctf, uneven_hz, site="phased"), tmp_path)


@pytest.mark.parametrize("gain_dbi", [0.0, 20.0])
def test_a_phase_centre_alone_does_not_describe_a_turned_horn(tmp_path, gain_dbi):
    antenna = Antenna(gain_dbi=gain_dbi, phase_center_m=1e-4)
    results = processed(write_turntable(tmp_path, moving_antenna=antenna), tmp_path)
    assert results.paths["azimuth_deg"][:2] == pytest.approx(LEVEL.azimuth_deg, abs=2)
    assert results.paths["power_db"][0] == pytest.approx(LEVEL.power_db[0] + 20 - gain_dbi, abs=0.5)
    assert "was of unknown pattern" in results.summary["methods"][0]


def test_an_antenna_without_a_beam_on_a_turntables_arm_is_a_circular_array(tmp_path, paths_only):
    pointing_deg = np.column_stack([np.arange(-180.0, 180.0, 10.0), np.full(36, 90.0)])
    ctf = noisy(plane_waves(LEVEL, BAND_HZ, 0.02 * unit_vector(*pointing_deg.T)))
    path = write_capture(tmp_path, ctf, BAND_HZ, None, pointing_deg, moving_antenna=Antenna(phase_center_m=0.02))
    assert processed(path, tmp_path).paths["azimuth_deg"] == pytest.approx(LEVEL.azimuth_deg, abs=0.3)


def test_a_campaigns_default_antenna_does_not_pass_for_a_description(tmp_path):
    path = write_room(tmp_path, (3, 3), moving_antenna=Antenna(), fixed_antenna=Antenna())
    results = processed(path, tmp_path, remove_pattern=True)
    assert warned(results, "does not describe the antenna") and "taken out" not in results.summary["methods"][1]
    assert "is still in this figure" in results.report.read_text(encoding="utf-8")


def test_a_front_behind_the_horn_gives_a_warning(tmp_path, paths_only):
    path = write_room(tmp_path, (3, 3), moving_antenna=HORN.model_copy(update={"pointing_deg": (0.0, 30.0)}))
    assert [warned(processed(path, tmp_path, front=side), "faces away") for side in ("+z", "-z")] == [False, True]


@pytest.mark.parametrize("azimuth_deg", [np.arange(-180.0, 180.0, 45.0), np.array([120.0])])
def test_front_and_cones_turn_with_an_array_of_several_antennas(tmp_path, azimuth_deg):
    elements_m, toward_deg = grid_m((1, 4), 5e-3), 63.0
    direct = make_paths([3 / SPEED_OF_LIGHT_M_S * 1e9], toward_deg, 90.0, -60.0)
    ctf = noisy([plane_waves(direct, BAND_HZ, elements_m @ antenna_axes(turn, 90.0)) for turn in azimuth_deg])
    pointing_deg = np.column_stack([azimuth_deg, np.full(len(azimuth_deg), 90.0)])
    info = {"tx_m": tuple(3 * unit_vector(toward_deg, 90.0)), "rx_m": (0, 0, 0), "phase_coherent": False}
    path = write_capture(tmp_path, ctf, BAND_HZ, None, pointing_deg, elements_m=elements_m, **info)
    results = processed(path, tmp_path, front="+x")
    off_deg = wrap_deg(toward_deg - azimuth_deg)
    behind = np.abs(off_deg) > 90
    seen_deg = np.where(behind, azimuth_deg + 180 - off_deg, toward_deg)
    assert wrap_deg(results.paths["azimuth_deg"] - seen_deg) == pytest.approx(0, abs=0.2)
    assert np.cos(np.radians(results.paths["cone_deg"])) == pytest.approx(np.sin(np.radians(off_deg)), abs=0.002)
    (found,) = results.summary["captures"]
    assert [found["los_azimuth_error_deg"], found["los_cone_error_deg"]] == pytest.approx([0, 0], abs=0.2)
    assert "its axis, +y" in found["ambiguity"] and "turns with the array" in found["ambiguity"]
    assert warned(results, "behind the array's front +x in 4 of 8 windows") == behind.any()


def test_a_fixed_antenna_behind_a_line_gives_a_warning(tmp_path):
    direct = make_paths([3 / SPEED_OF_LIGHT_M_S * 1e9], 150.0, 90.0, -60.0)
    path = write_room(tmp_path, (1, 8), direct, tx_m=tuple(3 * unit_vector(150.0, 90.0)), rx_m=(0, 0, 0))
    for side in ("+x", "-x"):
        results = processed(path, tmp_path, front=side)
        assert warned(results, "mirror image") == (side == "+x")
        assert results.summary["captures"][0]["los_azimuth_error_deg"] == pytest.approx(0, abs=0.2)


def test_the_steps_between_poses_of_unrelated_phase_cause_no_grating_lobes(tmp_path, paths_only):
    for site, step_m in (("dense", 5e-3), ("sparse", 9e-3)):
        elements_m, poses_m = grid_m((1, 4), step_m), grid_m((3, 1), 0.05)
        ctf = noisy([plane_waves(LEVEL, BAND_HZ, elements_m)] * 3)
        path = write_capture(tmp_path, ctf, BAND_HZ, poses_m, elements_m=elements_m, phase_coherent=False, site=site)
        assert warned(processed(path, tmp_path), "wavelengths apart") == (site == "sparse")


def test_delays_without_a_trigger_are_not_compared_with_the_room(tmp_path):
    settings = {"subband": {"receiver": {"triggered": False}}}
    results = processed(write_room(tmp_path, (3, 3), settings=settings, tx_m=(9, 1, 1), rx_m=(1, 1, 1)), tmp_path)
    (found,) = results.summary["captures"]
    assert "direct_path" not in found and not warned(results, "earlier than")
    assert all("not triggered" in found["skipped"][name] for name in ("Line of sight", "Scatterers", "Channel models"))


def test_the_classic_method_does_not_take_noise_for_signal(tmp_path):
    path = write_room(tmp_path, (7, 7), make_paths([10.2], 30.0, 60.0, -60.0), noise_db=-57.0)
    results = processed(path, tmp_path, method="classic", max_paths=2, iterations=1)
    assert results.statistics["path_loss_db"] == pytest.approx(60, abs=0.7) and warned(results, "Noise hides")

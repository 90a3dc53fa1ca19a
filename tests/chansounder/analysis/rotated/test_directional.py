"""A rotated antenna from the campaign to the tables, and the scans that give only part of them."""

import numpy as np
import pytest

import chansounder as cs
from acquisition.capture.antenna import Antenna
from chansounder.analysis.rotated.directional import DIRECTIONAL, NAME
from tests.support.processed import analysed, processed, write_capture
from tests.support.rda_and_cube import HORN, LIMITS, differences, measure, total_db
from tests.support.rotated import FREQUENCY_HZ, grid_deg, rotated_sweeps

ANTENNAS = {"moving_antenna": Antenna(kind="horn", gain_dbi=19, beamwidth_deg=20), "fixed_antenna": Antenna(gain_dbi=3)}
PATHS = [[10, 3, 90, -70], [30, 120, 90, -80]]
TOTAL_DB = -69.586
TURNTABLE_DEG = grid_deg(range(-180, 180, 10))
SCAN_DEG = grid_deg(range(-180, 180, 15), range(45, 136, 15))


def test_rotated_horn_and_cube_agree_in_one_room(tmp_path):
    small = {
        "instruments.generator": None,
        "bands.0.points": 141,
        "bands.0.power": "0 dBm",
        "bands.0.if_bandwidth": "10 Hz",
    }
    wide_horn = {"scan.step": "15 deg", "antennas.tx.beamwidth": "22 deg", "antennas.tx.gain": "18 dBi"}
    rda, truth = measure(tmp_path, "wu-rda", small | HORN | wide_horn)
    cube, _ = measure(tmp_path, "wu-cube", small | {"scan.count": 5})
    of_cube = cs.process(cube.path, tmp_path / "cube", figures=False, jobs=1)
    for method in ("sage", "power"):
        of_rda = cs.process(rda.path, tmp_path / method, figures=False, jobs=1, method=method)
        assert not of_rda.faults
        for other in (of_cube.paths, truth):
            found = differences(of_rda.paths, other)
            assert all(found[name] <= limit for name, limit in LIMITS.items()), (method, found)
        assert of_rda.tables["captures"]["omni_power_db"] == pytest.approx([total_db(truth)], abs=0.5)
        profile = of_rda.tables["directional_pdp"]
        assert profile["delay_ns"][np.argmax(profile["omni_power_db"])] == pytest.approx(
            truth["delay_ns"][0], abs=0.125
        )


def run(folder, pointing_deg, paths=PATHS, draw=False, has_phase=True, position_m=None, **info):
    ctf = rotated_sweeps(paths, pointing_deg, noise_db=-105)
    info = ANTENNAS | {"phase_coherent": False, "has_phase": has_phase} | info
    path = write_capture(folder, ctf if has_phase else np.abs(ctf), FREQUENCY_HZ, position_m, pointing_deg, **info)
    done = analysed(path, DIRECTIONAL, draw=draw)
    return done, done.results[0].findings.get(NAME)


@pytest.mark.parametrize(
    ("pointing_deg", "has_phase", "plots"),
    [
        (SCAN_DEG, True, ["directional_pdp", "delay_azimuth_map", "power_angle_spectrum", "directional_profiles"]),
        (TURNTABLE_DEG, True, ["directional_pdp", "delay_azimuth_map", "directional_profiles"]),
        (SCAN_DEG, False, ["power_angle_spectrum", "directional_profiles", "directional_lobes"]),
    ],
    ids=["whole", "turntable", "magnitudes"],
)
def test_path_loss_leaves_out_both_antennas(tmp_path, pointing_deg, has_phase, plots):
    done, found = run(tmp_path, pointing_deg, draw=True, has_phase=has_phase)
    assert found.summary["omni_path_loss_db"] == pytest.approx(3 - TOTAL_DB, abs=0.15)
    assert found.summary["best_beam_path_loss_db"] == pytest.approx(73.27, abs=0.05)
    assert found.summary.get("omni_delay_spread_ns") == (pytest.approx(5.76, abs=0.15) if has_phase else None)
    assert [block.name for block in done.sections[NAME].blocks[1:]] == plots
    assert not found.warnings


@pytest.mark.parametrize(("info", "gain_db"), [({"moving_antenna": None}, 19), ({"calibrated": False}, 0)])
def test_no_path_loss_without_the_gain_or_a_calibration(tmp_path, info, gain_db):
    _, found = run(tmp_path, TURNTABLE_DEG, **info)
    assert found.summary["omni_power_db"] == pytest.approx(TOTAL_DB + gain_db, abs=0.15)
    assert found.summary["beamwidth_deg"] == pytest.approx(20, abs=0.2)
    assert not any("loss" in name for name in found.summary)


def test_a_horn_that_the_campaign_does_not_describe_gives_no_path_loss(tmp_path):
    """Such a campaign stores an isotropic antenna, while the sweeps hold the horn's 19 dBi."""
    ctf = rotated_sweeps(PATHS, TURNTABLE_DEG, noise_db=-105)
    path = write_capture(tmp_path, ctf, FREQUENCY_HZ, None, TURNTABLE_DEG, moving_antenna=Antenna())
    results = processed(path, tmp_path)
    assert results.paths["power_db"] == pytest.approx([-51, -61], abs=0.3)
    assert "pattern is not known" in results.summary["captures"][0]["skipped"]["Path loss"]
    assert "pattern was taken out" not in results.summary["methods"][1]


@pytest.mark.parametrize(
    ("pointing_deg", "stored", "words"),
    [
        (TURNTABLE_DEG[::3], None, "too far apart"),
        (grid_deg(range(10, 150, 10)), None, "edge of the scan"),
        (grid_deg(range(-60, 150, 10)), None, "all round"),
        (SCAN_DEG, 140, "lacks 4 of them"),
        (np.delete(TURNTABLE_DEG, [10], axis=0), None, "lacks 1 of them"),
    ],
)
def test_doubtful_scans_are_warned_of(tmp_path, pointing_deg, stored, words):
    assert words in " ".join(run(tmp_path, pointing_deg, stored=stored)[1].warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pointing_deg": TURNTABLE_DEG[[0, 0]]}, "does not turn"),
        ({"pointing_deg": TURNTABLE_DEG, "paths": []}, "noise"),
        ({"pointing_deg": TURNTABLE_DEG, "position_m": np.outer(range(36), [0.01, 0, 0])}, "several places"),
    ],
)
def test_skipped_with_the_reason(tmp_path, options, words):
    assert words in run(tmp_path, **options)[0].skipped[NAME]


def test_turntable_that_misses_the_other_antenna_is_warned_of(tmp_path):
    _, found = run(tmp_path, TURNTABLE_DEG, rx_m=(0, 0, 1), tx_m=(3, 0, 2))
    assert found.warnings[0].startswith("The other antenna lies 18° outside")

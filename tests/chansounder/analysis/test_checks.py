"""A key figure that an independent estimate contradicts says so, and a sound one does not."""

import re
from dataclasses import replace

import numpy as np
import pytest

from acquisition.capture.antenna import Antenna
from chansounder.pipeline import estimation
from tests.support.planted import grid_m, make_paths, plane_waves
from tests.support.processed import BAND_HZ, ROOM, noisy, processed, write_capture, write_room
from tests.support.rotated import FREQUENCY_HZ, grid_deg, rotated_sweeps

HORN = Antenna(kind="horn", gain_dbi=19, beamwidth_deg=20)


@pytest.fixture
def spoil(monkeypatch):
    """Have the estimator's result changed before anything else sees it."""
    find = estimation.find_paths
    return lambda change: monkeypatch.setattr(estimation, "find_paths", lambda *given: change(find(*given)))


def doubts_of(results):
    return results.summary["captures"][0]["doubts"]


def turntable(folder, first_ns=10):
    pointing_deg = grid_deg(range(-180, 180, 10))
    ctf = rotated_sweeps([(first_ns, 30, 90, -60), (first_ns + 15, -100, 90, -63)], pointing_deg, noise_db=-90)
    return write_capture(folder, ctf, FREQUENCY_HZ, None, pointing_deg, moving_antenna=HORN, phase_coherent=False)


@pytest.mark.parametrize(
    ("room", "settings"),
    [
        ({}, {}),
        ({"shape": (1, 1)}, {}),
        ({"shape": (1, 12)}, {}),
        ({"noise_db": -55.0}, {}),
        ({"paths": ROOM.select(0)}, {"taper": "rectangular"}),
        ({"paths": make_paths([5, 30], zenith_deg=50, power_db=[-60.0, -99.8]), "noise_db": -130.0}, {}),
        ({"paths": make_paths([5, 30], zenith_deg=50, power_db=[-60.0, -100.2]), "noise_db": -130.0}, {}),
        ({}, {"dynamic_range_db": 10}),
        ({}, {"window": "4x4"}),
    ],
)
def test_sound_results_are_not_doubted(tmp_path, room, settings):
    results = processed(write_room(tmp_path, **room), tmp_path, **settings)
    assert "Cross-checks" not in results.summary["captures"][0]["skipped"]
    assert doubts_of(results) == {} and "(!)" not in repr(results) + results.report.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "doubted"),
    [
        (lambda paths: replace(paths, gain=2 * paths.gain), {"k_factor_db": "6.0 dB lower"}),
        (lambda paths: replace(paths, gain=paths.gain / 2), {"k_factor_db": "6.0 dB higher"}),
        (lambda paths: replace(paths, delay_s=paths.delay_s / 2), {"delay_spread_ns": "profile gives 5."}),
        (lambda paths: replace(paths, delay_s=paths.delay_s * [1, 1, 1.5]), {"delay_spread_ns": "profile gives 5."}),
        (lambda paths: replace(paths, azimuth_deg=np.full(3, 30.0)), {"azimuth_spread_deg": "spectrum is wider"}),
    ],
)
def test_each_estimate_contradicts_its_own_figure(tmp_path, spoil, change, doubted):
    spoil(change)
    doubts = doubts_of(processed(write_room(tmp_path, (8, 8)), tmp_path))
    assert doubts.keys() == doubted.keys()
    assert all(words in doubts[name] for name, words in doubted.items())


def test_a_turned_horn_is_checked_against_its_omnidirectional_profile(tmp_path, spoil):
    path = turntable(tmp_path)
    assert doubts_of(processed(path, tmp_path)) == {}
    spoil(lambda paths: paths.select(1))
    assert doubts_of(processed(path, tmp_path)).keys() == {"delay_spread_ns", "k_factor_db"}


def test_a_turned_horn_whose_delays_wrap_is_warned_of_and_not_doubted(tmp_path):
    results = processed(turntable(tmp_path, first_ns=40), tmp_path)
    assert results.paths["delay_ns"] == pytest.approx([40, 55], abs=0.05) and doubts_of(results) == {}
    assert results.summary["captures"][0]["omni_delay_spread_ns"] == pytest.approx(7.07, rel=0.02)
    assert sum("Delays repeat every 50 ns" in text for text in results.warnings) == 1


def test_a_path_loss_from_paths_that_lack_the_measured_power_is_doubted(tmp_path, spoil):
    ahead, position_m = make_paths([10], 0, 90, -60 + HORN.gain_dbi), grid_m((5, 5), 4e-3, (1, 2))
    spoil(lambda paths: replace(paths, gain=paths.gain / 2))
    path = write_capture(
        tmp_path, noisy(plane_waves(ahead, BAND_HZ, position_m)), BAND_HZ, position_m, moving_antenna=HORN
    )
    assert "6.0 dB higher" in doubts_of(processed(path, tmp_path, remove_pattern=True))["path_loss_db"]


def test_a_doubt_stands_beside_its_figure(tmp_path, spoil):
    spoil(lambda paths: paths.select(slice(2)))
    results = processed(write_room(tmp_path, (1, 1)), tmp_path)
    assert re.search(r"Delay spread \(ns\) +3\.00 \(!\) the delay profile gives 5\.\d\d ns", repr(results))
    tile = r'<div class="doubt">Delay spread<b>3\.00<small> ns</small></b>\(!\) the delay profile gives 5\.'
    assert re.search(tile, results.report.read_text(encoding="utf-8"))
    assert sum(text.startswith("Delay spread is in doubt") for text in results.warnings) == 1


def test_paths_beyond_the_most_that_are_listed_still_count_in_the_spread(tmp_path):
    room = write_room(tmp_path, (1, 1))
    few, every = (processed(room, tmp_path, max_paths=most).summary["captures"][0] for most in (2, 10))
    assert few["delay_spread_ns"] == pytest.approx(every["delay_spread_ns"], rel=0.01) and few["doubts"] == {}


def test_among_several_captures_only_the_doubtful_one_is_marked(tmp_path, spoil):
    spoil(lambda paths: paths.select(slice(2)))
    paths = [write_room(tmp_path, (1, 1), ROOM.select(slice(count)), site=f"of{count}") for count in (2, 3)]
    results = processed(paths, tmp_path)
    sound, doubtful = (line for line in repr(results).splitlines() if line.startswith("of"))
    assert "3.00 (!)" in doubtful and "(!)" not in sound
    page = results.report.read_text(encoding="utf-8")
    assert re.findall(r'<td class="doubt"[^>]*>([^<]*)', page) == ["3.00&nbsp;(!)"]
    assert all("(!) Delay spread of of3_band: the delay profile gives" in text for text in (page, repr(results)))

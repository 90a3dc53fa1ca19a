"""The figures of one site, from sweeps to tables, against closed forms."""

import numpy as np
import pytest

from acquisition.capture.antenna import Antenna
from chansounder.analysis.channel.clusters import CLUSTERS
from chansounder.analysis.channel.correlation import CORRELATION
from chansounder.analysis.channel.fading import FADING
from chansounder.analysis.channel.spectra import SPECTRA
from chansounder.analysis.link.capacity import CAPACITY
from chansounder.analysis.link.path_loss import PATH_LOSS
from processing.base.geometry import SPEED_OF_LIGHT_M_S, unit_vector
from tests.support.echoes import FREQUENCY_HZ, RX_M, TX_M, images, sweeps, table_of
from tests.support.planted import grid_m, make_paths, plane_waves, planted_clusters
from tests.support.processed import analysed, write_capture

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SQUARE_M = grid_m((6, 6), 0.005)


def capture_of(folder, paths, position_m=SQUARE_M, noise_db=-60.0, frequency_hz=FREQUENCY_HZ):
    ctf = plane_waves(paths, frequency_hz, position_m) + sweeps([], position_m, frequency_hz, noise_db=noise_db)
    return write_capture(folder, ctf, frequency_hz, position_m)


@pytest.mark.parametrize("first_ns", [10.0, 0.1])
def test_two_paths_have_their_closed_forms_even_at_zero_delay(tmp_path, first_ns):
    strong, weak, apart_ns = 0.7, 0.3, 20.0
    paths = make_paths([first_ns, first_ns + apart_ns], [20, -100], [60, 40], 10 * np.log10([strong, weak]))
    found = analysed(capture_of(tmp_path, paths), FADING).results[0].findings[FADING.name].summary
    assert found["profile_delay_spread_ns"] == pytest.approx(apart_ns * np.sqrt(strong * weak), rel=0.01)
    for level in (50, 90):
        turn = np.arccos(((level / 100) ** 2 - strong**2 - weak**2) / (2 * strong * weak))
        assert found[f"coherence_bandwidth_{level}_mhz"] == pytest.approx(turn / (2e-3 * np.pi * apart_ns), rel=0.01)


def test_a_weak_crowd_gives_its_k_factor_and_decay_rate(tmp_path):
    rng, delay_ns = np.random.default_rng(0), np.arange(12.0, 60, 2.5)
    power_db = np.r_[0, -16 - 0.3 * (delay_ns - 10)]
    delay_ns = np.r_[10, delay_ns + rng.uniform(-0.5, 0.5, len(delay_ns))]
    paths = make_paths(delay_ns, rng.uniform(-180, 180, len(delay_ns)), 50, power_db)
    found = analysed(capture_of(tmp_path, paths), FADING).results[0].findings[FADING.name].summary
    assert found["moment_k_factor_db"] == pytest.approx(-10 * np.log10(np.sum(10 ** (power_db[1:] / 10))), abs=0.3)
    assert found["decay_rate_db_per_ns"] == pytest.approx(-np.polyfit(delay_ns, power_db, 1)[0], rel=0.01)


@pytest.mark.parametrize(
    ("axes", "front", "azimuth_deg"), [((0, 1), "-z", -150), ((1, 2), "-x", -150), ((0, 2), "-y", -60)]
)
def test_spectra_peak_at_the_path_and_the_residual_holds_what_was_left_out(tmp_path, axes, front, azimuth_deg):
    paths = make_paths([10, 30], [azimuth_deg, azimuth_deg - 20], [120, 110], [0, -20])
    path = capture_of(tmp_path, paths, grid_m((6, 6), 0.005, axes))
    done = analysed(path, FADING, SPECTRA, front=front, max_paths=1)
    cells = table_of(done, "delay_angle_spectra")
    for channel, index in (("measured_db", 0), ("reconstructed_db", 0), ("residual_db", 1)):
        for angle in ("azimuth", "zenith"):
            peak = np.where(cells["angle"] == angle, cells[channel], -np.inf).argmax()
            assert cells["angle_deg"][peak] == getattr(paths, f"{angle}_deg")[index]
            assert cells["delay_ns"][peak] == pytest.approx(paths.delay_s[index] * 1e9, abs=0.25)
            assert cells[channel][peak] == pytest.approx(paths.power_db[index], abs=1)
    assert table_of(done, "angle_profiles")["angle_deg"].tolist() == [azimuth_deg, 120]


def test_path_loss_and_capacity_of_a_free_link_follow_friis(tmp_path):
    gains = {"fixed_antenna": Antenna(gain_dbi=10), "moving_antenna": Antenna(gain_dbi=3)}
    ctf = sweeps([(TX_M, 0, -13)], SQUARE_M, noise_db=-62)  # only 3 dB below the signal
    path = write_capture(tmp_path, ctf, FREQUENCY_HZ, SQUARE_M, tx_m=TX_M, rx_m=RX_M, settings={"power": 10}, **gains)
    findings = analysed(path, PATH_LOSS, CAPACITY, noise_figure=5).results[0].findings
    free_db = 20 * np.log10(4 * np.pi * np.linalg.norm(np.subtract(TX_M, RX_M)) * 28e9 / SPEED_OF_LIGHT_M_S)
    assert findings[PATH_LOSS.name].summary["path_loss_db"] == pytest.approx(free_db, abs=0.2)
    snr = 10 ** ((10 + 13 - free_db + 174 - 10 * np.log10(2e9) - 5) / 10)
    assert findings[CAPACITY.name].summary["capacity_bps_per_hz"] == pytest.approx(np.log2(1 + 36 * snr), abs=0.1)
    assert findings[CAPACITY.name].summary["rate_gbps"] == pytest.approx(2 * np.log2(1 + snr), abs=0.15)


def test_removing_the_pattern_gives_the_loss_of_a_path_off_the_beam(tmp_path):
    antenna = Antenna(kind="biconical", gain_dbi=4, beamwidth_deg=40)
    ray_m = np.subtract(TX_M, RX_M)
    ctf = sweeps(images(bounces=0), SQUARE_M) * antenna.pattern().amplitude(ray_m / np.linalg.norm(ray_m))
    path = write_capture(tmp_path, ctf, FREQUENCY_HZ, SQUARE_M, moving_antenna=antenna)
    loss_db = [
        analysed(path, PATH_LOSS, remove_pattern=remove).results[0].findings[PATH_LOSS.name].summary["path_loss_db"]
        for remove in (True, False)
    ]
    assert loss_db == pytest.approx([71.8, 71.8 + 3.1], abs=0.1)


def test_two_waves_decorrelate_as_their_phases_part_whatever_the_noise(tmp_path):
    paths = make_paths([10, 40], [10, -15], [70, 80])
    done = analysed(capture_of(tmp_path, paths, grid_m((6, 10), 0.002), noise_db=0), CORRELATION)
    curves, distances = table_of(done, "spatial_correlation"), table_of(done, "correlation_distance")
    turn_per_m = np.pi * 28e9 / SPEED_OF_LIGHT_M_S * np.ptp(unit_vector(paths.azimuth_deg, paths.zenith_deg), axis=0)
    expected = np.abs(np.cos(curves["separation_m"] * np.where(curves["along"] == "x", *turn_per_m[:2])))
    assert curves["correlation"] == pytest.approx(expected, abs=0.04)
    assert distances["correlation_distance_m"] == pytest.approx([np.nan, np.pi / 3 / turn_per_m[1]], 0.04, nan_ok=True)


def test_planted_clusters_come_back_from_sweeps_with_their_spreads(tmp_path):
    paths, labels = planted_clusters(4, 3, sizes=(5, 7))
    paths.delay_s[:] = np.array([10e-9, 35e-9, 60e-9])[labels] + 0.4e-9 * np.arange(len(labels))  # all resolved
    cube_m = np.indices((4, 4, 4)).reshape(3, -1).T * 0.005
    path = capture_of(tmp_path, paths, cube_m, noise_db=-70, frequency_hz=np.linspace(26e9, 30e9, 481))
    done = analysed(path, CLUSTERS)
    power = np.abs(paths.gain) ** 2
    members = sorted((labels == cluster for cluster in range(3)), key=lambda mask: -power[mask].sum())
    spreads_ns = [np.sqrt(np.cov(paths.delay_s[mask], aweights=power[mask], ddof=0)) * 1e9 for mask in members]
    for name in ("clusters", "kmeans_clusters"):
        found = table_of(done, name)
        assert found["power_db"] == pytest.approx([10 * np.log10(power[mask].sum()) for mask in members], abs=0.3)
        assert found["delay_spread_ns"] == pytest.approx(spreads_ns, rel=0.05)
    in_paths = done.results[0].findings[CLUSTERS.name].path_columns["cluster"]
    assert np.bincount(in_paths).tolist() == table_of(done, "clusters")["path_count"].tolist()

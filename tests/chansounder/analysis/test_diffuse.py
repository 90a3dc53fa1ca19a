"""The figures of channels that hold diffuse power, against the rays that they were made of."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from acquisition.capture.antenna import Antenna
from chansounder.analysis.across.arrivals import ARRIVALS
from chansounder.analysis.channel.fading import FADING
from chansounder.analysis.channel.paths import PATHS
from chansounder.analysis.channel.spectra import SPECTRA
from chansounder.analysis.modelling.models import MODELS
from processing.base.geometry import SPEED_OF_LIGHT_M_S, unit_vector
from processing.models.echoes import sum_of_echoes
from tests.support.dense import dense_channel, true_azimuth_spread_deg, true_spread
from tests.support.echoes import table_of
from tests.support.planted import grid_m, make_paths
from tests.support.processed import analysed, noisy, processed, write_capture

BAND_HZ = np.linspace(27e9, 29e9, 201)
PLANE_M = grid_m((6, 6), 5e-3)
ONE_PLACE_M = np.zeros((1, 3))


def capture_of(folder, rays, position_m=PLANE_M, frequency_hz=BAND_HZ, **info):
    lead_s = position_m @ unit_vector(rays.azimuth_deg, rays.zenith_deg).T / SPEED_OF_LIGHT_M_S
    ctf = np.array([sum_of_echoes(rays.gain, rays.delay_s - each_s, frequency_hz) for each_s in lead_s])
    return write_capture(folder, noisy(ctf, -100), frequency_hz, position_m, **info)


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_the_figures_are_those_of_the_whole_channel(tmp_path, share):
    rays = dense_channel(share)
    results = processed(capture_of(tmp_path, rays), tmp_path)
    (found,), power = results.summary["captures"], np.abs(rays.gain) ** 2
    assert found["delay_spread_ns"] == pytest.approx(1e9 * true_spread(rays.delay_s, rays), rel=0.1)
    assert found["delay_spread_ns"] == pytest.approx(found["profile_delay_spread_ns"], rel=0.1)
    assert found["mean_excess_delay_ns"] == pytest.approx(np.average(1e9 * rays.delay_s - 10, weights=power), rel=0.1)
    assert found["azimuth_spread_deg"] == pytest.approx(true_azimuth_spread_deg(rays), rel=0.1)
    assert found["k_factor_db"] == pytest.approx(10 * np.log10(power[0] / power[1:].sum()), abs=1)
    assert (found["total_power_db"], -found["path_loss_db"]) == pytest.approx((-60, -60), abs=0.3)
    assert found["doubts"] == {}

    listed = make_paths(*(results.paths[name] for name in ("delay_ns", "azimuth_deg", "zenith_deg", "power_db")))
    assert found["specular_delay_spread_ns"] == pytest.approx(1e9 * true_spread(listed.delay_s, listed))
    assert found["power_db"] == pytest.approx(10 * np.log10(np.sum(np.abs(listed.gain) ** 2)))
    assert found["validated_percent"] == pytest.approx(100 * (1 - share), abs=12)

    shift_hz = np.arange(0, 1e8, 1e5)
    correlation = np.abs(np.exp(-2j * np.pi * np.outer(shift_hz, rays.delay_s)) @ power) / power.sum()
    assert found["coherence_bandwidth_90_mhz"] == pytest.approx(shift_hz[correlation < 0.9][0] / 1e6, rel=0.1)


@pytest.mark.parametrize("repeats", [1, 3])
def test_sweeps_at_one_place_in_a_dense_room(tmp_path, repeats):
    rays, frequency_hz = dense_channel(0.84, decay_ns=50), np.linspace(27e9, 29e9, 801)
    path = capture_of(tmp_path, rays, np.zeros((repeats, 3)), frequency_hz)
    (found,) = processed(path, tmp_path).summary["captures"]
    assert found["delay_spread_ns"] == pytest.approx(1e9 * true_spread(rays.delay_s, rays), rel=0.1)
    sweep = sum_of_echoes(rays.gain, rays.delay_s, frequency_hz)
    assert found["path_loss_db"] == pytest.approx(-10 * np.log10(np.mean(np.abs(sweep) ** 2)), abs=0.05)
    assert found["strongest_delay_ns"] == pytest.approx(10, abs=0.1)
    assert found["azimuth_spread_deg"] is None and found["doubts"] == {}


def test_diffuse_power_without_any_path_has_a_path_loss_and_spreads(tmp_path):
    rng, delay_ns = np.random.default_rng(0), np.arange(0, 80, 0.1)
    taps = rng.normal(size=(len(PLANE_M), len(delay_ns), 2)) @ [1, 1j] * np.exp(-delay_ns / 24)
    ctf = 1e-3 * taps @ np.exp(-2e-9j * np.pi * np.outer(10 + delay_ns, BAND_HZ)) / np.sqrt(240)
    path = write_capture(tmp_path, noisy(ctf, -100), BAND_HZ, PLANE_M, settings={"power": 0.0})
    (found,) = processed(path, tmp_path, figures=True).summary["captures"]
    assert found["path_count"] == 0 and found["k_factor_db"] is found["specular_delay_spread_ns"] is None
    assert found["path_loss_db"] == pytest.approx(-10 * np.log10(np.mean(np.abs(ctf) ** 2)), abs=0.05)
    assert found["delay_spread_ns"] == pytest.approx(12, rel=0.1)
    assert found["capacity_bps_per_hz"] > 0


def test_path_loss_without_the_pattern_counts_the_diffuse_power(tmp_path):
    rays, horn = dense_channel(0.8, azimuth_deg=(-50, 50)), Antenna(kind="horn", gain_dbi=6, beamwidth_deg=120)
    amplitude = horn.pattern().amplitude(unit_vector(rays.azimuth_deg, rays.zenith_deg))
    path = capture_of(tmp_path, replace(rays, gain=rays.gain * amplitude), moving_antenna=horn)
    (found,) = processed(path, tmp_path, remove_pattern=True).summary["captures"]
    assert found["path_loss_db"] == pytest.approx(60, abs=0.5)
    assert found["power_db"] < -63 and found["doubts"] == {}


def test_each_sliding_window_of_a_line_has_the_azimuths_of_its_diffuse_power(tmp_path):
    rays = dense_channel(0.7, azimuth_deg=(20, 60))
    rays = replace(rays, zenith_deg=np.full(len(rays), 90.0))
    path = capture_of(tmp_path, rays, grid_m((1, 20), 5e-3))
    found = processed(path, tmp_path, window=16, stride=2, front="+x").statistics
    assert found["azimuth_spread_deg"] == pytest.approx([true_azimuth_spread_deg(rays)] * 3, rel=0.1)
    assert found["cone_spread_deg"] == pytest.approx(found["azimuth_spread_deg"])
    assert found["delay_spread_ns"] == pytest.approx([1e9 * true_spread(rays.delay_s, rays)] * 3, rel=0.1)


def test_wrapped_delays_are_unwrapped_with_one_warning(tmp_path):
    rays = make_paths([90, 96, 104, 115], power_db=[-60.0, -63.0, -66.0, -69.0])
    results = processed(capture_of(tmp_path, rays, ONE_PLACE_M), tmp_path)
    assert results.paths["delay_ns"] == pytest.approx([90, 96, 104, 115], abs=0.01)
    for name in ("delay_spread_ns", "profile_delay_spread_ns"):
        assert results.statistics[name] == pytest.approx(1e9 * true_spread(rays.delay_s, rays), rel=0.01)
    (warning,) = results.warnings
    assert "step is too coarse" in warning


@pytest.mark.parametrize(("start_hz", "points"), [(20e9, 801), (2e9, 1601)])
def test_a_steep_slope_is_no_dispersion(tmp_path, start_hz, points):
    frequency_hz = np.linspace(start_hz, 40e9, points)
    ctf = np.exp(-2j * np.pi * frequency_hz * 11.73e-9) * 10 ** (np.linspace(-30, -70, points) / 20)
    (found,) = processed(write_capture(tmp_path, noisy(ctf, -100), frequency_hz), tmp_path).summary["captures"]
    assert (found["path_count"], found["delay_spread_ns"], found["diffuse_power_db"]) == (1, 0, None)
    assert (found["strongest_power_db"], found["path_loss_db"]) == pytest.approx((-50, 39.6), abs=0.1)
    assert found["k_factor_db"] is None and (found["moment_k_factor_db"] or np.inf) > 35
    assert "the response falls by" in found["bench"] and not found["warnings"]


@pytest.fixture(scope="module")
def dense(tmp_path_factory):
    rays = dense_channel(0.6)
    path = capture_of(tmp_path_factory.mktemp("dense"), rays)
    return rays, analysed(path, PATHS, FADING, SPECTRA, MODELS)


def test_the_figures_shade_the_diffuse_power_where_it_arrives(dense):
    _, done = dense
    apdp, spectra = table_of(done, "apdp"), table_of(done, "angle_spectra")
    tail = (apdp["delay_ns"] > 25) & (apdp["delay_ns"] < 35)
    # 60% of -60 dB, of which 14% arrives in these 20 cells, and a Hann window gathers 1.5 of them.
    assert np.nanmean(10 ** (apdp["diffuse_db"][tail] / 10)) == pytest.approx(0.6e-6 * 0.141 / 20 * 1.5, rel=0.25)
    sector = (spectra["angle"] == "azimuth") & (np.abs(spectra["angle_deg"] - 90) < 50)
    assert spectra["diffuse_db"][sector] == pytest.approx(spectra["residual_db"][sector], abs=1.5)
    for section in ("Paths", SPECTRA.name):
        done.sections[section].blocks[0].draw(figure := Figure(layout="constrained"))
        assert "Diffuse" in [each.get_label() for each in figure.axes[0].collections]


def test_the_azimuth_spectrum_holds_the_diffuse_power(tmp_path):
    rays = dense_channel(0.3)
    done = analysed([capture_of(tmp_path, rays, site=site) for site in "abc"], ARRIVALS)  # for enough paths to fit
    offset_deg = (rays.azimuth_deg + 30 + 180) % 360 - 180
    sigma_deg = np.sqrt(np.average(offset_deg**2, weights=np.abs(rays.gain) ** 2))
    assert table_of(done, "spectrum_fits")["gaussian_sigma_deg"] == pytest.approx(sigma_deg, rel=0.1)


def test_the_statistical_models_draw_the_diffuse_power_too(dense):
    rays, done = dense
    table = table_of(done, "model_comparison")
    rows = np.isin(table["channel"], ["Measured", "Saleh-Valenzuela", "Twin-cluster GBSM"])
    assert table["power_db"][rows] == pytest.approx([-60] * 3, abs=1)
    assert table["delay_spread_ns"][rows] == pytest.approx([1e9 * true_spread(rays.delay_s, rays)] * 3, rel=0.2)
    assert table["k_factor_db"][rows] == pytest.approx([10 * np.log10(0.29 / 0.71)] * 3, abs=1.5)

"""Whatever the geometry, each analysis gives NaN or a reason, and never fails or makes up a value."""

import numpy as np
import pytest

from tests.support.echoes import (
    FREQUENCY_HZ,
    TX_M,
    WITHOUT_MODELS,
    images,
    plotted,
    room_capture,
    sweeps,
    window_column,
)
from tests.support.planted import grid_m, make_paths, plane_waves
from tests.support.processed import BAND_HZ, noisy, processed, write_capture

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SMALL_M = grid_m((4, 7), 0.005)
DIRECT = images(bounces=0)


def summary(done, index=0):
    return {key: value for found in done.results[index].findings.values() for key, value in found.summary.items()}


def test_noise_alone_gives_no_value_at_all(tmp_path):
    ctf = sweeps([], SMALL_M)
    path = write_capture(tmp_path, ctf, FREQUENCY_HZ, SMALL_M, tx_m=TX_M, rx_m=(1, 1, 1), settings={"power": 0})
    done = plotted(path, *WITHOUT_MODELS, window="4x4")
    assert np.isnan(list(summary(done).values())).all()
    assert done.skipped["Clusters"] == done.skipped["Scatterers"] == "No path was found."
    assert {"Path loss", "Capacity", "Spatial correlation", "Distributions"} <= set(done.skipped)


def test_one_path_in_one_window_at_one_site(tmp_path):
    done = plotted(room_capture(tmp_path, DIRECT, grid_m((4, 4), 0.005)), *WITHOUT_MODELS)
    found = summary(done)
    unknown = ("moment_k_factor_db", "coherence_bandwidth_90_mhz", "decay_rate_db_per_ns", "correlation_distance_m")
    assert np.isnan([found[name] for name in unknown]).all()
    assert (found["cluster_count"], found["time_cluster_count"], found["lobe_count"]) == (1, 1, 1)
    assert "one window" in done.skipped["Births and deaths"]
    assert "two or more" in done.skipped["Path loss over distance"]
    assert "5 windows or sites" in done.skipped["Distributions"]
    assert done.skipped["Scatterers"] == "There is no path but the direct one."


def test_a_line_array_has_cones_in_place_of_angles(tmp_path):
    path = room_capture(tmp_path, images(), grid_m((1, 24), 0.005))
    done = plotted(path, *WITHOUT_MODELS, window="12", stride=3)
    assert np.isnan([window_column(done, name) for name in ("los_azimuth_deg", "lobe_count")]).all()
    drift = done.sections["Line of sight"].blocks[-1].columns
    assert drift["angle"] == ["cone"]
    assert drift["measured_deg_per_m"] == pytest.approx(drift["geometry_deg_per_m"], rel=0.05)
    assert "azimuth and zenith" in done.skipped["Scatterers"]


def test_a_single_antenna_has_delays_alone(tmp_path):
    done = plotted(room_capture(tmp_path, images(), np.zeros((1, 3))), *WITHOUT_MODELS)
    found = summary(done)
    assert (found["direct_path"], found["capacity_positions"]) == ("strongest", 1)
    assert np.isnan(found["lobe_count"])
    assert not any("error_deg" in key for key in found)
    assert {"Angle spectra", "Spatial correlation", "Scatterers"} <= set(done.skipped)


def test_sweeps_without_phase_still_give_a_path_loss(tmp_path):
    ctf = np.abs(sweeps(DIRECT, SMALL_M))
    done = plotted(write_capture(tmp_path, ctf, FREQUENCY_HZ, SMALL_M, has_phase=False), *WITHOUT_MODELS, window="3x3")
    assert summary(done)["path_loss_db"] == pytest.approx(71.8, abs=0.05)
    assert "no phase" in done.skipped["Delay and fading"]


def test_poses_without_common_phase_are_mapped_but_not_tracked(tmp_path):
    done = plotted(room_capture(tmp_path, images(), grid_m((2, 3), 0.02), phase_coherent=False), *WITHOUT_MODELS)
    assert "Changes across the array" in done.sections
    assert "no directions" in done.skipped["Births and deaths"]


def test_what_the_capture_does_not_say_is_not_assumed(tmp_path):
    path = room_capture(tmp_path, DIRECT, SMALL_M, tx_m=None, rx_m=None, settings={})
    skipped = plotted(path, *WITHOUT_MODELS).skipped
    assert "`tx` and `rx`" in skipped["Line of sight"]
    assert "`transmit_power`" in skipped["Capacity"]
    raw = plotted(room_capture(tmp_path, DIRECT, SMALL_M, site="raw", calibrated=False), *WITHOUT_MODELS)
    assert "path_loss_db" not in summary(raw)
    assert all("not calibrated" in raw.skipped[name] for name in ("Capacity", "Line of sight", "Scatterers"))
    coarse = plotted(room_capture(tmp_path, DIRECT, SMALL_M, FREQUENCY_HZ[::10], site="coarse"), *WITHOUT_MODELS)
    assert "Delays repeat" in coarse.skipped["Line of sight"]


def test_windows_that_hear_nothing_sit_beside_those_that_do(tmp_path):
    position_m = grid_m((4, 16), 0.005)
    ctf = np.where(position_m[:, 1:2] < -0.02, sweeps(images(), position_m), sweeps([], position_m))
    path = write_capture(tmp_path, ctf, FREQUENCY_HZ, position_m, tx_m=TX_M, rx_m=(1, 3, 1.45), settings={"power": 0})
    done = plotted(path, *WITHOUT_MODELS, window="4x4", stride=4)
    for name in ("path_loss_db", "capacity_bps_per_hz", "los_power_db", "profile_delay_spread_ns"):
        assert np.isnan(window_column(done, name)).tolist() == [False, True, True, True]
    assert window_column(done, "cluster_count")[1:].tolist() == [0, 0, 0]


def test_a_grid_of_windows_gets_every_section_and_figure(tmp_path):
    path = room_capture(tmp_path, images(), grid_m((5, 6), 0.005))
    done = plotted(path, *WITHOUT_MODELS, window="4x4")
    assert {"Changes across the array", "Births and deaths", "Scatterers", "Distributions"} <= set(done.sections)


def stretches(folder, echo_db):
    """A line of three positions for each level of an echo 20 ns late. NaN is no echo, and None no signal at all."""
    position_m = grid_m((1, 3), 0.005)
    levels = [[] if db is None else [-60] if np.isnan(db) else [-60, -60 + db] for db in echo_db]
    planted = [make_paths([10, 30][: len(each)], power_db=each) for each in levels]
    ctf = np.vstack([plane_waves(paths, BAND_HZ, position_m) for paths in planted])
    path = write_capture(folder, noisy(ctf, -110), BAND_HZ, grid_m((1, len(ctf)), 0.005))
    return processed([path], folder / "r", window=3, stride=3, figures=len(echo_db) > 5)


def test_a_value_out_of_range_keeps_its_rank_in_medians(tmp_path):
    results = stretches(tmp_path, [0, -1, -2, -3, -6, *[np.nan] * 4])
    echo = 10**-0.6
    coherence_mhz = np.arccos((0.81 * (1 + echo) ** 2 - 1 - echo**2) / (2 * echo)) / (2 * np.pi * 20e-3)
    for name, middle in {
        "k_factor_db": 6,
        "moment_k_factor_db": -10 * np.log10((1 + echo) / np.hypot(1, echo) - 1),
        "coherence_bandwidth_90_mhz": coherence_mhz,
    }.items():
        assert np.isnan(results.statistics[name][5:]).all()
        assert results.summary["captures"][0][name] == pytest.approx(middle, rel=0.02)
        for scope in ("site", "band"):
            table = results.tables[f"{scope}_statistics"]
            row = {key: column[list(table["quantity"]).index(name)] for key, column in table.items()}
            assert row["median"] == pytest.approx(middle, rel=0.02) and np.isnan(row["max"])
            assert row["out_of_range"] >= 4 and row["samples"] + row["out_of_range"] == 9
    assert results.tables["comparison"]["coherence_bandwidth_90_mhz"] == pytest.approx([coherence_mhz], rel=0.02)
    assert results.summary["captures"][0]["coherence_bandwidth_50_mhz"] is None  # in range in four windows only
    assert "beyond what can be measured" in results.report.read_text(encoding="utf-8")


def test_windows_of_noise_count_in_a_sites_power(tmp_path):
    (found,) = stretches(tmp_path, [np.nan, None, None, None]).summary["captures"]
    assert found["path_loss_db"] == pytest.approx(66.02, abs=0.05) and found["power_db"] is None

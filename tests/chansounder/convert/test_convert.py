import json

import numpy as np
import pytest
import xarray
from scipy.io import loadmat

import chansounder as cs
from chansounder.cli import main
from tests.support.campaigns import write_campaign
from tests.support.sweep_files import FREQUENCY_HZ, assert_grid, write_grid


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    campaign = write_campaign(folder, {"scan.shape": [5, 5], "processing.max_paths": 6})
    return cs.run(campaign, folder / "out", simulate=True, process=False)[0]


def processed(capture, folder, **settings):
    return cs.process(capture, folder, jobs=1, figures=False, **settings)


def test_touchstone_and_back_gives_the_same_paths(simulated, tmp_path):
    assert main(["export", simulated.path, "-o", tmp_path / "sweeps"]) == 0
    assert main(["import", tmp_path / "sweeps", "-o", tmp_path / "back.h5"]) == 0
    before = processed(simulated, tmp_path / "before")
    after = processed(tmp_path / "back.h5", tmp_path / "after")
    assert len(after.paths["delay_ns"]) == 6 and after.summary["simulated"]
    for column in ("delay_ns", "azimuth_deg", "zenith_deg", "power_db", "phase_deg"):
        np.testing.assert_allclose(after.paths[column], before.paths[column], atol=1e-6)

    cs.export(after, tmp_path / "from_python.json")
    assert main(["export", tmp_path / "after", "-o", tmp_path / "from_folder.json"]) == 0
    for name in ("from_python.json", "from_folder.json"):
        link = json.loads((tmp_path / name).read_text().splitlines()[0])
        np.testing.assert_allclose(link["Delay"], [np.sort(before.paths["delay_ns"]) * 1e-9])


def test_paths_from_estimate_go_to_matlab(tmp_path):
    paths = cs.estimate(0.01j * np.exp(-2j * np.pi * (FREQUENCY_HZ - 28e9) * 2e-9), FREQUENCY_HZ, None, max_paths=1)
    saved = loadmat(cs.export(paths, tmp_path / "paths.mat")[0])
    np.testing.assert_allclose([saved["delay_s"].item(), saved["gain"].item()], [2e-9, 0.01j], rtol=1e-3)


def test_captures_open_in_xarray_with_named_dimensions_and_units(simulated, tmp_path):
    write_grid(tmp_path / "sweeps")
    imported = cs.import_sweeps(tmp_path / "sweeps", tmp_path / "a.h5", pattern="x{x_mm}_y{y_mm}.s2p")
    for capture in (simulated, imported):
        first_point = capture.ctf[:, 0]
        with xarray.open_dataset(capture.path, engine="h5netcdf") as data:
            assert data.ctf.dims == ("pose", "frequency_hz") and data.position_m.dims == ("pose", "xyz")
            assert [data[name].units for name in ("frequency_hz", "position_m", "pointing_deg")] == [
                "Hz",
                "m",
                "degree",
            ]
            np.testing.assert_array_equal(data.ctf.sel(frequency_hz=26e9), first_point)


def test_command_prints_what_it_understood(tmp_path, capsys):
    write_grid(tmp_path)
    arguments = ["import", tmp_path / "*.s2p", "-o", tmp_path / "a.h5", "--pattern", "x{x_mm}_y{y_mm}.s2p"]
    assert main([*arguments, "--parameter", "S43"]) == 2
    assert "The file holds S11, S12, S21, S22" in capsys.readouterr().err
    assert main([*arguments, "--parameter", "s21"]) == 0
    said = capsys.readouterr().out
    for words in ("Touchstone 1, 2 ports, RI", "S21", "26 GHz to 30 GHz", "12 sweeps", "x from -4 mm to 8 mm"):
        assert words in said
    assert_grid(cs.load(tmp_path / "a.h5"))


@pytest.mark.parametrize(("output", "message"), [("a.xlsx", "none of these"), ("a.json", "process the capture")])
def test_export_refuses_an_unknown_form(simulated, tmp_path, capsys, output, message):
    assert main(["export", simulated.path, "-o", tmp_path / output]) == 2
    assert message in capsys.readouterr().err


def test_real_attenuator_over_the_real_thru(shared_data, tmp_path):
    folder = shared_data / "vna-files" / "scikit-rf"
    attenuator, thru = folder / "attenuator (forward).s2p", folder / "thru.s2p"
    assert main(["import", attenuator, "-o", tmp_path / "now.h5", "--thru", thru]) == 0
    cs.import_sweeps(attenuator, tmp_path / "later.h5")
    for results in (
        processed(tmp_path / "now.h5", tmp_path / "a"),
        processed(tmp_path / "later.h5", tmp_path / "b", thru=thru),
    ):
        assert results.statistics["measured_power_db"][0] == pytest.approx(-11.4, abs=0.15)
        assert results.paths["delay_ns"][0] == pytest.approx(0.109, abs=0.002)
        assert results.paths["power_db"][0] == pytest.approx(-11.4, abs=0.3)


def test_export_treats_drift_as_the_campaign_says(tmp_path, capsys):
    changes = {"simulation.drift": {"phase": "60 deg", "over": "20 s"}, "processing.drift_correction": False}
    (capture,) = cs.run(write_campaign(tmp_path, changes), tmp_path / "out", simulate=True, process=False)
    for name, flags, words, ctf in (
        ("a.npz", [], "was left in", capture.ctf),
        ("b.npz", ["--drift-correction"], "was taken out", capture.read_ctf()),
    ):
        assert main(["export", capture.path, "-o", tmp_path / name, *flags]) == 0
        assert words in capsys.readouterr().out
        np.testing.assert_array_equal(np.load(tmp_path / name)["ctf"], ctf)

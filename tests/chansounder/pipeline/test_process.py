"""What goes into `process`, and the files that come out."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

import chansounder as cs
from acquisition.capture.antenna import Antenna
from chansounder.cli import main
from chansounder.results.content import Plot, Section, Table
from chansounder.results.findings import Analysis, Findings, Skipped
from tests.support.campaigns import write_campaign
from tests.support.planted import grid_m, plane_waves
from tests.support.processed import BAND_HZ, ROOM, noisy, processed, write_capture, write_room


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_command_finds_planted_paths_in_a_shuffled_npz(tmp_path, capsys):
    position_m = np.random.default_rng(0).permutation(grid_m((5, 5), 4e-3))
    ctf = noisy(plane_waves(ROOM, BAND_HZ, position_m))
    np.savez(tmp_path / "my room.npz", ctf=ctf, frequency_hz=BAND_HZ, position_m=position_m)
    assert main(["process", tmp_path / "my room.npz", "-o", tmp_path / "r", "--no-figures"]) == 0

    paths = rows_of(tmp_path / "r" / "paths.csv")
    assert list(paths[0])[:7] == ["capture", "window", "delay_ns", "azimuth_deg", "zenith_deg", "power_db", "phase_deg"]
    assert {(row["capture"], row["window"]) for row in paths} == {("my room", "0")}
    found = [[float(row[name]) for row in paths] for name in ("delay_ns", "azimuth_deg", "zenith_deg", "power_db")]
    planted = [ROOM.delay_s * 1e9, ROOM.azimuth_deg, ROOM.zenith_deg, ROOM.power_db]
    np.testing.assert_allclose(found, planted, atol=0.15)

    (window,) = rows_of(tmp_path / "r" / "statistics.csv")
    assert list(window)[2:6] == ["delay_spread_ns", "azimuth_spread_deg", "zenith_spread_deg", "k_factor_db"]
    power = 10 ** (ROOM.power_db / 10)
    spread_ns = np.sqrt(np.cov(ROOM.delay_s * 1e9, aweights=power, ddof=0))
    assert float(window["delay_spread_ns"]) == pytest.approx(spread_ns, abs=0.02)
    assert float(window["k_factor_db"]) == pytest.approx(10 * np.log10(power[0] / power[1:].sum()), abs=0.05)

    text = (tmp_path / "r" / "summary.json").read_text(encoding="utf-8")
    summary = json.loads(text, parse_constant=pytest.fail)
    assert summary["simulated"] is False and summary["captures"][0]["cone_spread_deg"] is None
    assert all((tmp_path / "r" / name).is_file() for name in summary["files"])
    assert not (tmp_path / "r" / ".processing").exists()
    assert "report.html" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "delay_ns", "off_normal_deg", "power_db"), [("plane00", 1.896, 0.9, -8.0), ("plane05", 2.064, 1.2, -5.5)]
)
def test_the_real_horn(shared_data, tmp_path, name, delay_ns, off_normal_deg, power_db):
    source = shared_data / "ka-band-horn" / f"{name}-centre.npz"
    assert main(["process", source, "-o", tmp_path, "--no-figures"]) == 0
    paths = rows_of(tmp_path / "paths.csv")
    assert len(paths) <= 20
    assert float(paths[0]["delay_ns"]) == pytest.approx(delay_ns, abs=0.01)
    assert float(paths[0]["zenith_deg"]) == pytest.approx(off_normal_deg, abs=2)
    assert float(paths[0]["power_db"]) == pytest.approx(power_db, abs=1.5)


def test_a_folder_gives_its_captures_in_natural_order_and_names_what_it_left_out(tmp_path, paths_only):
    for site, stored in (("tx10", None), ("tx2", None), ("tx3", 0)):
        write_room(tmp_path, (3, 3), site=site, stored=stored)
    (tmp_path / "other.h5").write_bytes(b"not a capture")
    before = {path: path.read_bytes() for path in tmp_path.glob("*.h5")}
    results = processed(tmp_path, tmp_path)
    assert list(results.statistics["capture"]) == ["tx2_band", "tx10_band"]
    assert "other.h5" in results.warnings[0] and "tx3_band.h5 holds no sweep" in results.warnings[1]
    assert before == {path: path.read_bytes() for path in tmp_path.glob("*.h5")}


def test_captures_of_one_name_from_two_folders_stay_apart(tmp_path, paths_only):
    first, second = (write_room(tmp_path / day, (3, 3)) for day in ("monday", "tuesday"))
    results = processed([first, cs.load(second), first], tmp_path / "r")
    assert list(results.statistics["capture"]) == ["monday_site_band", "tuesday_site_band"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--window", "9x9"], "does not fit the grid of 3x3"),
        (["--window", "3x0"], "Write it like 15x15"),
        (["--window", "2", "--slide", "z"], "cannot slide along z"),
        (["--wavefront", "round"], "'wavefront'"),
        (["--dynamic-range", "30 GHz"], "'dynamic_range'"),
        (["--jobs", "0"], "1 or more"),
        (["--front", "+x"], r"Use \+z or -z"),
        (["--method", "power"], "needs an antenna that turns"),
        (["--method", "classic", "--wavefront", "spherical"], "only plane waves"),
        (["absent.h5"], "no file or folder absent.h5"),
        ([__file__], "chansounder import"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, capsys, arguments, cause):
    assert main(["process", write_room(tmp_path, (3, 3)), "-o", tmp_path / "r", *arguments]) == 2
    assert re.search(cause, capsys.readouterr().err)
    assert not (tmp_path / "r" / "report.html").exists()


def test_a_misspelt_setting_gets_a_suggestion(tmp_path):
    with pytest.raises(cs.InputError, match="Did you mean 'window'"):
        cs.process(tmp_path, tmp_path, windw="3x3")


def test_two_calls_cannot_write_to_one_folder(tmp_path):
    path = write_room(tmp_path, (3, 3))
    with FileLock(tmp_path / ".processing.lock"), pytest.raises(cs.InputError, match="Another `process`"):
        cs.process(path, tmp_path)


def test_the_call_overrides_the_campaign_which_replaces_what_is_stored(tmp_path, paths_only):
    path = write_room(tmp_path, processing={"window": "4x4", "max_paths": 1})
    campaign = write_campaign(tmp_path, {"processing": {"window": "5x4", "dynamic_range": "9 dB"}})

    def counts(**options):
        return list(processed(path, tmp_path / "r", **options).statistics["path_count"])

    assert counts() == [1] * 4
    assert counts(window="whole") == [1]
    assert counts(campaign=campaign) == [2] * 2
    assert counts(campaign=campaign, dynamic_range_db=20) == [3] * 2


def test_another_thru_recalibrates_without_touching_the_capture(tmp_path, paths_only):
    path = write_room(tmp_path, calibrated=False)
    before = path.read_bytes()
    lines = [f"{f:.0f} 0 0 {s.real} {s.imag} 0 0 0 0" for f in BAND_HZ for s in [0.01 * np.exp(-2j * np.pi * f * 4e-9)]]
    (tmp_path / "thru.s2p").write_text("\n".join(["# Hz S RI R 50", *lines, ""]))
    results = processed(path, tmp_path / "r", thru=tmp_path / "thru.s2p", attenuator="30 dB")
    assert results.paths["delay_ns"][0] == pytest.approx(10.2 - 4, abs=0.002)
    assert results.paths["power_db"][0] == pytest.approx(-60 + 40 - 30, abs=0.05)
    assert results.summary["captures"][0]["calibrated"] and path.read_bytes() == before


def _extras(result):
    table = Table("extra", "", {"a": [1]})
    return Findings(tables=[table], files={"models/../../up.json": "{}"}, window_columns={"b": [2.5], "window": [9]})


def test_files_of_an_earlier_call_go_and_the_users_own_stay(tmp_path, monkeypatch):
    path, folder = write_room(tmp_path, (3, 3)), tmp_path / "r"
    monkeypatch.setattr("chansounder.pipeline.process.ANALYSES", [Analysis("Extra", per_capture=_extras)])
    results = processed(path, folder)
    assert (results.statistics["b"], results.statistics["window"]) == (2.5, 0)
    assert (folder / "tables" / "extra.csv").is_file() and len(list(folder.glob("models/**/up.json"))) == 1

    own = [folder / "tables" / "mine.csv", tmp_path / "outside.csv"]
    for file in own:
        file.touch()
    listed = [*results.summary["files"], "../outside.csv", str(own[1])]
    (folder / "summary.json").write_text(json.dumps(results.summary | {"files": listed}))
    monkeypatch.setattr("chansounder.pipeline.process.ANALYSES", [])
    processed(path, folder)
    assert not (folder / "tables" / "extra.csv").exists() and not (folder / "models").exists()
    assert all(file.exists() for file in own)


def _skip(*_):
    raise Skipped("It needs two sites.")


def test_a_failing_analysis_costs_only_its_own_section(tmp_path, monkeypatch):
    broken = Section("Broken", [Plot("broken", "", lambda figure: 1 / 0)])
    analyses = [
        Analysis("Early", per_window=lambda *_: 1 / 0, per_capture=lambda _: pytest.fail("its windows failed")),
        Analysis("Short", per_capture=lambda _: Findings(path_columns={"label": [1]})),
        Analysis("Drawn", per_capture=lambda _: Findings([broken])),
        Analysis("Unsuited", per_window=_skip, across_captures=_skip),
    ]
    monkeypatch.setattr("chansounder.pipeline.process.ANALYSES", analyses)
    results = cs.process(write_room(tmp_path, (3, 3)), tmp_path)
    assert results.faults == ["Early", "Short", "The figure broken"]
    assert len(results.warnings) == 3 and len(results.paths["delay_ns"]) == 3
    assert results.summary["captures"][0]["skipped"]["Unsuited"] == "It needs two sites."
    assert "It needs two sites." in results.report.read_text(encoding="utf-8")
    assert "ZeroDivisionError" in (tmp_path / "chansounder.log").read_text(encoding="utf-8")


@pytest.mark.parametrize("command", ["process", "run"])
def test_a_failing_analysis_ends_the_command_with_status_1_once_the_rest_is_written(
    tmp_path, monkeypatch, capsys, command
):
    monkeypatch.setattr("chansounder.pipeline.process.ANALYSES", [Analysis("Broken", per_capture=lambda _: 1 / 0)])
    given = {
        "process": [write_room(tmp_path, (3, 3)), "--no-figures"],
        "run": [write_campaign(tmp_path, {"scan.shape": [1, 2]}), "--simulate"],
    }
    assert main([command, *given[command], "-o", tmp_path / "r"]) == 1
    printed = capsys.readouterr()
    assert "report.html" in printed.out and "Broken" in printed.err and "chansounder.log" in printed.err
    assert rows_of(tmp_path / "r" / "paths.csv") and (tmp_path / "r" / "report.html").is_file()


def test_a_short_campaign_file_changes_only_what_it_names(tmp_path, paths_only):
    path = write_room(tmp_path, processing={"max_paths": 1}, moves="tx")
    (tmp_path / "short.yaml").write_text("antennas: {tx: {kind: isotropic, gain: 7 dBi}}")
    results = processed(path, tmp_path, campaign=tmp_path / "short.yaml", remove_pattern=True)
    assert results.paths["power_db"] == pytest.approx([-67], abs=0.1)


def test_a_short_campaign_file_keeps_the_antenna_place_and_settings_that_it_does_not_name(tmp_path):
    stored = {"fixed_antenna": Antenna(gain_dbi=20), "tx_m": (3, 0, 4), "rx_m": (1, 1, 1)}
    path = write_room(tmp_path, (3, 3), processing={"max_paths": 2}, **stored)
    short = "antennas: {rx: {gain: 7 dBi}}\nsites: [{name: site, rx: [0, 0, 0]}]\nprocessing: {dynamic_range: 30 dB}"
    (tmp_path / "short.yaml").write_text(short)
    (row,) = processed(path, tmp_path, campaign=tmp_path / "short.yaml").summary["captures"]
    assert row["path_loss_db"] == pytest.approx(27 - 10 * np.log10(np.sum(10 ** (ROOM.power_db / 10))), abs=0.1)
    assert (row["distance_m"], row["path_count"], row["dynamic_range_db"]) == (5, 2, 30)


def test_the_manual_names_every_column_and_key(tmp_path, paths_only):
    manual = (Path(__file__).parents[3] / "docs" / "reference" / "results.md").read_text(encoding="utf-8")
    results = processed(write_room(tmp_path, (3, 3)), tmp_path)
    names = {*results.summary, *results.summary["captures"][0]}.union(*results.tables.values())
    assert [name for name in names if f"`{name}`" not in manual] == []


def test_the_methods_say_which_band_or_capture_differs(tmp_path, paths_only):
    for site, band, range_db in (("a", "low", 30), ("b", "low", 30), ("a", "high", 25), ("b", "high", 20)):
        write_room(tmp_path, (2, 2), site=site, band=band, processing={"dynamic_range": range_db})
    text = processed(tmp_path, tmp_path).summary["methods"][1]
    assert "Band low: Paths within 30 dB" in text and "b_high: Paths within 20 dB" in text
    assert text.startswith("Paths were estimated by SAGE") and text.count("SAGE") == 1


def test_captures_of_a_site_with_a_long_name_keep_their_names(tmp_path, paths_only):
    paths = [write_room(tmp_path, (1, 1), site="s" * 100, band=band) for band in "ab"]
    assert list(processed(tmp_path, tmp_path).statistics["capture"]) == [path.stem for path in paths]


def test_a_capture_of_zeros_is_an_error_alone_and_a_warning_among_others(tmp_path, paths_only):
    dead = write_capture(tmp_path, np.zeros(101), BAND_HZ, site="dead")
    write_room(tmp_path, (1, 1))
    with pytest.raises(cs.InputError, match=r"dead_band: .*all zeros"):
        processed(dead, tmp_path)
    results = processed(tmp_path, tmp_path)
    assert list(results.statistics["capture"]) == ["site_band"] and "Left out: dead_band" in results.warnings[0]

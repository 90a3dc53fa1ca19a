import numpy as np
import pytest

from acquisition.capture.reader import load
from acquisition.formats.parsing.headings import Renames
from acquisition.importers.request import ImportRequest
from acquisition.importers.sweep_import import import_files
from processing.base.errors import InputError
from tests.support.campaigns import write_campaign
from tests.support.sweep_files import (
    FREQUENCY_HZ,
    GRID_MM,
    assert_grid,
    channel,
    citi,
    long_table,
    pna_csv,
    table,
    touchstone,
    write,
    write_grid,
)

PATTERN = "x{x_mm}_y{y_mm}"
CABLES = 0.5 * np.exp(-2j * np.pi * FREQUENCY_HZ * 7.3e-9)


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "Mesures d'été [1]"


@pytest.fixture
def run(tmp_path):
    """Import, and give the capture with what was said."""

    def imported(*inputs, out="out/site.h5", **options):
        understood = import_files(ImportRequest(inputs, tmp_path / out, **options))
        return load(tmp_path / out), "\n".join([*understood.lines, *understood.warnings])

    return imported


def pose_table(folder, names=None, poses=GRID_MM):
    rows = [f"{x},{y}" + (f",{names[index]}" if names else "") for index, (x, y) in enumerate(poses)]
    return write(folder / "where.csv", "\n".join(["x (mm),y (mm)" + (",File name" if names else ""), *rows]))


@pytest.mark.parametrize(("suffix", "text"), [("S2P", touchstone), ("csv", pna_csv), ("txt", table), ("cti", citi)])
def test_folder_by_pattern(run, folder, suffix, text):
    write_grid(folder, f"x{{x}}_y{{y}}.{suffix}", text=text)
    capture, said = run(folder, pattern=PATTERN)
    assert_grid(capture)
    assert capture.complete and capture.finished and not capture.info.calibrated
    for words in ("12 sweeps in 12 files", "S21", "21 points from 26 GHz to 30 GHz", "12 positions on a grid of 4 x 3"):
        assert words in said


def test_wildcards_and_pattern_over_folders(run, folder):
    write_grid(folder, "row {y}/{x}.s2p")
    assert_grid(run(f"{folder}/*/*.s2p", pattern="row {y_mm}/{x_mm}.s2p")[0])


def test_what_else_lies_in_the_folder_is_left_out_and_named(run, folder):
    write_grid(folder)
    write_grid(folder, "x{x}_y{y}.csv", text=table)
    for name in ("._x0_y0.s2p", "notes.txt", "old/thru.s2p", "photo.jpg"):
        write(folder / name, "something else")
    capture, said = run(folder, pattern=PATTERN)
    assert_grid(capture)
    assert "14 files left out" in said and "notes.txt" in said


def test_table_in_natural_order_of_files(run, folder):
    files = write_grid(folder, "pos{n}.csv", text=table)
    assert_grid(run(*sorted(files), positions=pose_table(folder))[0])
    assert_grid(run(folder, positions=pose_table(folder), out="again.h5")[0])


def test_table_that_was_sorted_still_goes_by_its_numbers(run, folder):
    write_grid(folder, "pos{n}.s2p")
    rows = [f"{x};{y};{GRID_MM.index((x, y)) + 1}" for x, y in sorted(GRID_MM)]
    capture, said = run(folder, positions=write(folder / "where.csv", "\n".join(["x_mm;y_mm;Point No.", *rows])))
    assert_grid(capture)
    assert "ignored" not in said


@pytest.mark.parametrize("name", ["POS{n}.S2P", "pos{n}", "C:\\data\\pos{n}.s2p"])
def test_table_that_names_the_files(run, folder, name):
    write_grid(folder, "pos{n}.s2p")
    names = [name.format(n=index + 1) for index in range(12)]
    assert_grid(run(folder, positions=pose_table(folder, names[::-1], GRID_MM[::-1]))[0])


def test_table_tells_files_of_one_name_apart_by_folder(run, folder):
    write_grid(folder, "{y}/{x}.s2p")
    assert_grid(run(folder, positions=pose_table(folder, [f"{y}\\{x}.s2p" for x, y in GRID_MM]))[0])


def test_poses_in_columns_and_comments_and_names_together(run, folder):
    for z_mm in (0, 10):
        write(folder / f"z{z_mm}.csv", "# azimuth = 45 deg\n" + long_table())
    capture, _ = run(folder, pattern="z{z_mm}.csv")
    np.testing.assert_allclose(capture.position_m * 1e3, [(x, y, z) for z in (0, 10) for x, y in GRID_MM])
    assert (capture.pointing_deg == [45, 90]).all()


@pytest.mark.parametrize(("suffix", "text"), [("s2p", touchstone), ("csv", pna_csv), ("txt", table)])
def test_comments_on_both_ends_do_not_pass_for_the_pose(run, folder, suffix, text):
    path = write(folder / f"a.{suffix}", "! x = 4 mm\n! Rx elevation = 5 deg\n! Tx elevation = -10 deg\n" + text())
    capture, said = run(path)
    assert capture.pointing_deg.tolist() == [[0, 90]] and capture.position_m.tolist() == [[0.004, 0, 0]]
    assert "each give zenith" in said and "--columns 'Tx elevation=-'" in said
    capture, said = run(path, renames=Renames.parse("Tx elevation=-"), out="settled.h5")
    assert capture.pointing_deg.tolist() == [[0, 85]] and "each give" not in said


def test_campaign_gives_its_serpentine_order_and_places(run, folder, tmp_path):
    serpentine = [(x, y) for y in (296, 300, 304) for x in (-6, -2, 2, 6)[:: -1 if y == 300 else 1]]
    write_grid(folder, "{n}.s2p", serpentine)
    capture, _ = run(folder, campaign=write_campaign(tmp_path))
    assert_grid(capture, serpentine)
    assert (capture.info.site, capture.info.band, capture.info.tx_m) == ("tx1", "28ghz", (4, 2.2, 2.6))
    assert capture.info.scan_center_m == pytest.approx((0, 0.3, 0))


SHORT_CAMPAIGN = """\
antennas: {rx: {kind: horn, gain: 25 dBi, beamwidth: 10 deg}}
sites: [{name: a, tx: [1, 0, 1], rx: [0, 0, 1]}, {name: b, tx: [2, 0, 1], rx: [0, 0, 1]}]
"""


def test_short_campaign_states_antennas_beside_a_pattern(run, folder, tmp_path):
    write_grid(folder, "az{x}.s2p", [(azimuth, 0) for azimuth in range(0, 360, 90)])
    options = {"pattern": "az{azimuth_deg}.s2p", "campaign": write(tmp_path / "lab.yaml", SHORT_CAMPAIGN)}
    with pytest.raises(InputError, match=r"has the sites a, b\. Say which this is with --site"):
        run(folder, **options)
    capture, said = run(folder, site="B", **options)
    assert capture.pointing_deg[:, 0].tolist() == [0, 90, -180, -90]
    assert (capture.info.tx_m, capture.info.moving_antenna.gain_dbi, capture.info.band) == ((2, 0, 1), 25, "28ghz")
    assert "horn, 25 dBi, 10 deg; tx not stated" in said and capture.info.fixed_antenna is None
    assert run(folder, out="a.h5", **options)[0].info.tx_m == (1, 0, 1)


def test_short_campaign_gives_a_scan(run, folder, tmp_path):
    write_grid(folder, "{n}.s2p", GRID_MM[:4])
    campaign = write(tmp_path / "lab.yaml", "scan: {kind: rda, azimuth: [0, 30], step: 10}")
    assert run(folder, campaign=campaign)[0].pointing_deg[:, 0].tolist() == [0, 10, 20, 30]


@pytest.mark.parametrize("way", ["option", "file", "campaign"])
def test_thru_in_the_same_folder_calibrates(run, folder, tmp_path, way):
    write_grid(folder, text=lambda values: touchstone(values * CABLES))
    thru = write(folder / "thru.s2p", touchstone(CABLES * 10**-1.5))
    pad = write(tmp_path / "pad.s2p", touchstone(np.full(2, 10**-1.5), np.array([1e9, 40e9])))
    given = {"option": {"attenuator": "30 dB"}, "file": {"attenuator": str(pad)}}
    capture, said = run(folder, pattern=PATTERN, thru=[thru], **given.get(way, {"campaign": write_campaign(tmp_path)}))
    assert_grid(capture)
    np.testing.assert_allclose(capture.raw, capture.ctf * CABLES, rtol=1e-6)
    assert capture.info.calibrated and "attenuator of 30 dB" in said and "left out" not in said


def test_each_part_of_what_was_in_line_is_replaced_only_by_name(run, folder, tmp_path):
    write_grid(folder, text=lambda values: touchstone(values * CABLES))
    thru = write(tmp_path / "thru.s2p", touchstone(CABLES * 0.1 * np.exp(-2j * np.pi * FREQUENCY_HZ * 0.3e-9)))
    adapters = write(tmp_path / "a.yaml", "calibration: {attenuator: 3 dB, adapter_delay: 0.3 ns}")
    first, said = run(folder, pattern=PATTERN, thru=[thru], attenuator="20 dB", campaign=adapters)
    assert_grid(first)
    assert "20 dB and adapters of 0.3 ns" in said
    neither = write(tmp_path / "b.yaml", "calibration: {sweeps: 4}")
    for name, options in {"b.h5": {"campaign": neither}, "c.h5": {"attenuator": 20}}.items():
        assert_grid(run(folder, out=name, pattern=PATTERN, thru=[first.path], **options)[0])


def test_an_odd_circle_keeps_its_centre(run, folder, tmp_path):
    write_grid(folder, "{n}.s2p", GRID_MM[:3])
    campaign = write(tmp_path / "lab.yaml", "scan: {kind: circle, count: 3, radius: 4 mm}")
    assert run(folder, campaign=campaign)[0].info.scan_center_m == (0, 0, 0)


def magnitudes(values):
    return "freq_hz,S21_db\n" + "".join(f"{f},{20 * np.log10(abs(values[0]))}\n" for f in FREQUENCY_HZ)


def test_magnitude_alone_serves_a_turntable_but_not_an_array(run, folder):
    write_grid(folder, "{x}.csv", GRID_MM[:4], magnitudes)
    with pytest.raises(InputError, match=r"0\.csv, line 2: S21 has magnitude but no phase.*--magnitude-only"):
        run(folder, pattern="{x_mm}.csv")
    assert not run(folder, pattern="{azimuth_deg}.csv")[0].info.has_phase
    assert not run(folder, pattern="{x_mm}.csv", magnitude_only=True, out="powers.h5")[0].info.phase_coherent


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("x4_y4.s2p", touchstone(None, FREQUENCY_HZ + 1e6), r"x4_y4\.s2p, line 3: the frequency axis differs"),
        ("x4_y4.s2p", touchstone(None, FREQUENCY_HZ[:-1]), r"x4_y4\.s2p, line 22: .* x4_y4\.s2p is cut off"),
        ("x0_y0.s2p", touchstone(None, FREQUENCY_HZ[:-1]), r"x0_y0\.s2p is cut off"),
        ("x4_y4.s2p", None, "x = 4 mm, y = 4 mm is missing from the grid"),
        ("x04_y4.s2p", touchstone(), r"x = 4 mm, y = 4 mm is doubled: .*x04_y4\.s2p and of .*x4_y4\.s2p"),
        ("x4_y4.s2p", "", r"x4_y4\.s2p: the file is empty"),
    ],
    ids=["shifted", "cut off", "first cut off", "missing", "doubled", "empty"],
)
def test_one_bad_file_is_named_and_nothing_is_written(run, folder, tmp_path, name, text, message):
    write_grid(folder)
    (folder / name).unlink() if text is None else write(folder / name, text)
    with pytest.raises(InputError, match=message):
        run(folder, pattern=PATTERN)
    assert not list((tmp_path / "out").glob("*"))


def test_irregular_accepts_a_gap(run, folder):
    write_grid(folder)[-1].unlink()
    assert_grid(run(folder, pattern=PATTERN, irregular=True)[0], GRID_MM[:-1])


NAMES = [f"{n}.s2p" for n in range(1, 13)]


@pytest.mark.parametrize(
    ("names", "poses", "message"),
    [
        (None, GRID_MM[:-1], r"11 poses in .*where\.csv, but 12 sweeps: a pose is missing"),
        (None, [*GRID_MM, (9, 9)], r"a sweep is missing \(.*where\.csv, line 14\)"),
        (None, [*GRID_MM[:-1], GRID_MM[0]], r"is doubled: .*line 2\) and of .*12\.s2p \(.*line 13\)"),
        (NAMES[:-1], GRID_MM[:-1], r"the pose of .*12\.s2p is missing"),
        ([*NAMES, "13.s2p"], [*GRID_MM, (9, 9)], r"line 14: '13\.s2p' is not among the inputs"),
        ([*NAMES, "1.s2p"], [*GRID_MM, (9, 9)], r"line 14: '1\.s2p' is doubled: line 2"),
    ],
)
def test_table_that_does_not_fit_the_files(run, folder, names, poses, message):
    write_grid(folder, "{n}.s2p")
    with pytest.raises(InputError, match=message):
        run(folder, positions=pose_table(folder, names, poses))


def test_missing_file_is_told_by_its_number(run, folder, tmp_path):
    write_grid(folder, "{n}.s2p")[6].unlink()
    with pytest.raises(InputError, match=r"12 poses in the scan of .*, but 11 sweeps.*numbers skip 7"):
        run(folder, campaign=write_campaign(tmp_path))


def test_one_sweep_needs_no_pose_but_several_do(run, folder):
    files = write_grid(folder)
    with pytest.raises(InputError, match=r"12 sweeps, but their poses are missing.* 'x{x_mm}_y{y_mm}\.s2p'"):
        run(folder)
    capture, _ = run(files[3])
    np.testing.assert_allclose(capture.ctf, [channel(3)], rtol=1e-6)
    with pytest.raises(InputError, match="never overwritten"):
        run(files[0])


@pytest.mark.parametrize(
    ("inputs", "options", "message"),
    [
        ("absent.s2p", {}, "There is no file or folder"),
        ("*.s4p", {}, "No file matches"),
        ("", {"out": "a.s2p"}, r"an \.h5 file"),
        ("", {"attenuator": 30}, "needs --thru"),
        ("*", {"pattern": "az{azimuth_deg}"}, "does not fit"),
    ],
)
def test_bad_requests(run, folder, inputs, options, message):
    write_grid(folder)
    with pytest.raises(InputError, match=message):
        run(folder / inputs, **options)


def test_height_that_all_files_share_does_not_hide_the_campaigns_scan(run, folder, tmp_path):
    write_grid(folder, "{n}.s2p", text=lambda values: "! height = 1.5 m\n" + touchstone(values))
    assert len(np.unique(run(folder, campaign=write_campaign(tmp_path))[0].position_m, axis=0)) == 12

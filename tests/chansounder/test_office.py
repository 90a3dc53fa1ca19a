"""The example campaign from end to end, against the geometry of its room."""

import csv
import json
import socket
import subprocess
import sys

import numpy as np
import pytest

import chansounder as cs
from chansounder.cli import main
from tests.support.campaigns import OFFICE

C = 299_792_458.0
TOLERANCE = np.array([0.02, 0.5, 0.5, 0.5])  # ns, degrees, degrees and dB
RX_M = np.array([1, 3, 1.45])
# The transmitter, and its images in the ceiling, the floor and the four walls.
SOURCES_M = [
    (4, 2.2, 2.6),
    (4, 2.2, 3.4),
    (4, 2.2, -2.6),
    (-4, 2.2, 2.6),
    (10.4, 2.2, 2.6),
    (4, -2.2, 2.6),
    (4, 12.2, 2.6),
]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert main(["demo", "-o", folder]) == 0
    return folder


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    """The demo's room and scan, on an ideal bench."""
    folder = tmp_path_factory.mktemp("office")
    (folder / "office.yaml").write_text(OFFICE, encoding="utf-8")
    cs.run(folder / "office.yaml", folder, simulate=True, process=False)
    cs.process(folder, folder, figures=False)
    return folder


def first_reflections(folder):
    """The errors (source, 4) of the rows that are nearest to the truth, their standard errors, and all rows."""
    with (folder / "paths.csv").open(encoding="utf-8-sig") as file:
        columns = ("delay_ns", "azimuth_deg", "zenith_deg", "power_db")
        columns += tuple(name.replace("_", "_std_") for name in columns)
        found = np.array([[float(row[name]) for name in columns] for row in csv.DictReader(file)])
    x, y, z = (SOURCES_M - RX_M).T
    distance_m = np.linalg.norm([x, y, z], axis=0)
    power_db = 20 * np.log10(C / 28e9 / (4 * np.pi * distance_m)) - 8 * (np.arange(7) > 0)
    zenith_deg = np.degrees(np.arccos(abs(z) / distance_m))  # a horizontal array mirrors what comes from below
    expected = np.column_stack([distance_m / C * 1e9, np.degrees(np.arctan2(y, x)), zenith_deg, power_db])
    nearest = np.abs((found[:, :4] - expected[:, None]) / TOLERANCE).max(axis=2).argmin(axis=1)
    assert nearest[0] == 0
    return np.abs(found[nearest, :4] - expected), found[nearest, 4:], found


def test_an_ideal_bench_gives_the_direct_path_and_the_first_reflections(office):
    error, _, found = first_reflections(office)
    assert (error <= TOLERANCE).all()
    assert len(found) == 25  # all that two bounces make


def test_the_demo_finds_them_within_their_error_bars(demo):
    error, standard_error, found = first_reflections(demo)
    assert (error <= np.maximum(TOLERANCE, 3 * standard_error)).all()
    assert np.sum(found[:, 3] > found[0, 3] - 32) == 25  # any others are single rays of the diffuse power


def test_the_demo_says_that_it_is_simulated_and_nothing_failed(demo):
    assert "simulated" in (demo / "report.html").read_text(encoding="utf-8").lower()
    assert json.loads((demo / "summary.json").read_text(encoding="utf-8"))["simulated"] is True
    assert "Traceback" not in (demo / "chansounder.log").read_text(encoding="utf-8")


def test_served_twins_agree_with_those_in_process(office, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        ports = {"5025": first.getsockname()[1], "5030": second.getsockname()[1]}
    campaign = tmp_path / "office.yaml"
    campaign.write_text(OFFICE.replace("::5025:", f"::{ports['5025']}:").replace(':5030"', f':{ports["5030"]}"'))
    command = [sys.executable, "-m", "chansounder", "simulate", campaign, "--time-scale", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as twins:
        try:
            assert any(line.startswith("Ready") for line in twins.stdout)
            (served,) = cs.run(campaign, tmp_path / "out", yes=True, process=False)
        finally:
            twins.kill()
    in_process = cs.load(office / "tx1_28ghz.h5")
    assert served.info.simulated
    np.testing.assert_allclose(served.position_m, in_process.position_m)
    np.testing.assert_allclose(served.ctf, in_process.ctf, atol=1e-8)

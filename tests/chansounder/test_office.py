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


def test_the_demo_finds_the_direct_path_and_the_first_reflections(demo):
    with (demo / "paths.csv").open(encoding="utf-8-sig") as file:
        columns = ("delay_ns", "azimuth_deg", "zenith_deg", "power_db")
        found = np.array([[float(row[name]) for name in columns] for row in csv.DictReader(file)])
    for bounces, source_m in zip([0] + [1] * 6, SOURCES_M, strict=True):
        x, y, z = source_m - RX_M
        distance_m = np.linalg.norm([x, y, z])
        friis_db = 20 * np.log10(C / 28e9 / (4 * np.pi * distance_m))
        zenith_deg = np.degrees(np.arccos(abs(z) / distance_m))  # a horizontal array mirrors what comes from below
        expected = [distance_m / C * 1e9, np.degrees(np.arctan2(y, x)), zenith_deg, friis_db - 8 * bounces]
        close = (np.abs(found - expected) <= [0.02, 0.5, 0.5, 0.5]).all(axis=1)
        assert close.sum() == 1 and (bounces or close[0]), expected
    assert len(found) <= 25  # all that two bounces make


def test_the_demo_says_that_it_is_simulated_and_nothing_failed(demo):
    assert "simulated" in (demo / "report.html").read_text(encoding="utf-8").lower()
    assert json.loads((demo / "summary.json").read_text(encoding="utf-8"))["simulated"] is True
    assert "Traceback" not in (demo / "chansounder.log").read_text(encoding="utf-8")


def test_served_twins_agree_with_those_in_process(demo, tmp_path):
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
    in_process = cs.load(demo / "tx1_28ghz.h5")
    assert served.info.simulated
    np.testing.assert_allclose(served.position_m, in_process.position_m)
    np.testing.assert_allclose(served.ctf, in_process.ctf, atol=1e-8)

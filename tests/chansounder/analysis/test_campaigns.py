"""From a campaign file, through the simulated instruments, to what the tables say of the room."""

from importlib.resources import files

import numpy as np
import pytest
import yaml

import chansounder as cs
from tests.support.campaigns import write_campaign

RX_M = np.array([1.0, 3.0, 1.45])


def results_of(campaign, folder, **settings):
    cs.run(campaign, folder / "out", simulate=True, process=False)
    results = cs.process(folder / "out", folder / "results", jobs=1, figures=False, **settings)
    assert not results.faults
    return results


def rows(table, **wanted):
    chosen = np.all([table[name] == value for name, value in wanted.items()], axis=0)
    return {name: column[chosen] for name, column in table.items()}


def test_huangs_campaign_shows_the_drift_that_geometry_predicts(tmp_path):
    campaign = yaml.safe_load((files("campaigns") / "huang-multiband.yaml").read_text(encoding="utf-8"))
    low, _, _, high = campaign["bands"]
    low["scan"]["shape"], low["processing"] = [6, 21], {"window": "6x6", "stride": 5}
    high["scan"]["shape"], high["processing"] = [6, 30], {"window": "6x12", "stride": 6}
    campaign |= {"bands": [low, high], "sites": campaign["sites"][::3]}
    campaign["simulation"]["bench"] = "ideal"  # over so short a scan, a cable's flex would turn the windows too
    results = results_of(write_campaign(tmp_path, text=yaml.safe_dump(campaign)), tmp_path)
    drift = rows(results.tables["line_of_sight_drift"], angle="azimuth", along="y")
    assert len(drift["capture"]) == 4
    tx_m = {"tx1": (4, 2.2), "tx4": (2, 5.2)}
    for capture, measured in zip(drift["capture"], drift["measured_deg_per_m"], strict=True):
        x_m, y_m = tx_m[capture[:3]] - RX_M[:2]
        assert measured == pytest.approx(-np.degrees(x_m / (x_m**2 + y_m**2)), rel=0.05), capture


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """Three scatterers before a vertical array and one behind it. Only a corner of the array sees the first."""
    folder = tmp_path_factory.mktemp("planted")
    points_m = np.array([[2.6, 4.5, 1.9], [2.2, 0.6, 0.8], [5.5, 4.0, 1.0], [0.3, 4.2, 2.0]])
    scatterers = [{"position": [f"{value} m" for value in point_m], "power": "-10 dB"} for point_m in points_m]
    scatterers[0]["visible"] = {"y": ["-33 mm", "22 mm"], "z": ["-8 mm", "100 mm"]}
    changes = {
        "instruments.positioner.limits": {"y": ["0 mm", "600 mm"], "z": ["0 mm", "600 mm"]},
        "scan": {"kind": "ura", "axes": ["y", "z"], "shape": [24, 16], "step": "5 mm"},
        "bands.0.points": 201,
        "bands.0.power": "10 dBm",
        "simulation.reflections": 0,
        "simulation.scatterers": scatterers,
    }
    return points_m, results_of(write_campaign(folder, changes), folder, window="6x6", stride=2)


@pytest.mark.parametrize("table", ["tracks", "stationary_clusters"])
def test_a_scatterer_seen_from_part_of_the_array_has_that_life_region(planted, table):
    points_m, results = planted
    lives = results.tables[table]
    length_m = np.linalg.norm(points_m[0] - [RX_M, (4, 2.2, 2.6)], axis=1).sum()
    life = np.flatnonzero(np.abs(lives["delay_ns"] * 0.2998 - length_m) < 0.1)[0]
    region_m = [lives[name][life] for name in ("from_y_m", "to_y_m", "from_z_m", "to_z_m")]
    assert region_m == pytest.approx([-0.033, 0.022, -0.008, 0.025], abs=0.01)
    assert lives["life_y_m"][life] == pytest.approx(region_m[1] - region_m[0])
    assert np.sum(results.tables["tracks"]["window_count"] > 1) == 5


def test_planted_scatterers_are_placed_within_ten_centimetres(planted):
    points_m, results = planted
    placed = rows(results.tables["scatterers"], verdict="placed")
    placed_m = np.column_stack([placed[name] for name in ("x_m", "y_m", "z_m")])
    apart_m = np.linalg.norm(points_m[:, None] - placed_m, axis=2)
    assert apart_m.min(axis=1).max() < 0.1
    assert apart_m.min(axis=0).max() < 0.1


def test_python_gets_the_same_tables_as_the_files(planted):
    _, results = planted
    saved = np.genfromtxt(results.report.parent / "clusters.csv", delimiter=",", names=True, encoding="utf-8")
    assert saved["delay_ns"] == pytest.approx(results.tables["clusters"]["delay_ns"])
    assert len(saved) == results.statistics["cluster_count"].sum()

"""The models, from a simulated measurement to their files and back into the twins."""

import numpy as np
import pytest

import chansounder as cs
from acquisition.capture.antenna import Antenna
from chansounder.analysis.channel.correlation import CORRELATION
from chansounder.analysis.modelling.comparison import misfits
from chansounder.analysis.modelling.models import MODELS, NAME
from chansounder.analysis.rotated.directional import DIRECTIONAL
from chansounder.results.content import Table
from tests.support.campaigns import write_campaign
from tests.support.echoes import table_of
from tests.support.planted import grid_m, make_paths, plane_waves, planted_clusters
from tests.support.processed import analysed, noisy, write_capture
from tests.support.rotated import FREQUENCY_HZ, grid_deg, rotated_sweeps

KINDS = ["graph", "saleh-valenzuela", "twin-cluster"]
PLANE_M = grid_m((6, 6), 2.4e-3)


def test_models_describe_the_room_and_serve_as_the_next_campaigns_world(tmp_path):
    small = {"scan.shape": [6, 9], "bands.0.span": "2 GHz", "bands.0.points": 201, "bands.0.if_bandwidth": "10 Hz"}
    small |= {"antennas.tx": {"gain": "7 dBi"}, "processing": {"window": "6x6", "stride": 3}}
    cs.run(write_campaign(tmp_path, small), tmp_path / "out", simulate=True, process=False)
    results = cs.process(tmp_path / "out", tmp_path / "out", figures=False, jobs=1)
    assert not results.faults
    table = results.tables["model_comparison"]
    assert list(table["channel"]) == ["Measured", "Saleh-Valenzuela", "Propagation graph", "Twin-cluster GBSM"]
    assert table["power_db"] == pytest.approx(results.tables["captures"]["measured_power_db"][0] - 7, abs=1.5)
    assert table["delay_spread_ns"] == pytest.approx(results.statistics["delay_spread_ns"][0], rel=0.3)

    graph = cs.load_model(tmp_path / "out/models/tx1_28ghz_graph.json")
    assert graph.direct_power_db == pytest.approx(0, abs=0.1)
    ceiling_m = graph.scatterers[0].position_m + np.array([1, 3, 1.45])
    assert ceiling_m == pytest.approx([3.385, 2.364, 3], abs=0.05)

    again = small | {"simulation.model": "out/models/tx1_28ghz_graph.json"}
    (capture,) = cs.run(
        write_campaign(tmp_path, again, name="again.yaml"), tmp_path / "again", simulate=True, process=False
    )
    expected = graph.generate(capture.frequency_hz, capture.position_m, seed=1) * 10 ** (7 / 20)
    power = [np.mean(np.abs(ctf) ** 2) for ctf in (capture.ctf, expected)]
    assert power[0] == pytest.approx(power[1], rel=0.03)


def planted(folder, paths, position_m=PLANE_M, draw=False, **info):
    ctf = plane_waves(paths, FREQUENCY_HZ, position_m)
    noise = np.random.default_rng(0).normal(size=(*ctf.shape, 2)) @ [1e-3, 1e-3j]
    return analysed(
        write_capture(folder, 1e-4 * (ctf + noise), FREQUENCY_HZ, position_m, **info), CORRELATION, MODELS, draw=draw
    )


def clustered():
    paths, _ = planted_clusters(1, 4, (3, 5))
    return make_paths(paths.delay_s * 0.4e9, paths.azimuth_deg, paths.zenith_deg / 2, paths.power_db)


def test_one_window_without_a_site_gives_all_three_but_no_death_rate(tmp_path):
    done = planted(tmp_path, clustered(), draw=True)
    found = done.results[0].findings[NAME]
    assert sorted(found.files) == [f"models/site_band_{kind}.json" for kind in KINDS]
    assert found.value["twin-cluster"].death_rate_per_m is None
    parameters = found.tables[0].columns
    assert np.isnan(parameters["value"][parameters["parameter"].index("death_rate_per_m")])


def test_the_seed_chooses_the_draws_and_the_files_are_named_as_they_are_saved(tmp_path):
    ctf = noisy(1e-4 * plane_waves(clustered(), FREQUENCY_HZ, PLANE_M), -137)
    path = write_capture(tmp_path, ctf, FREQUENCY_HZ, PLANE_M).rename(tmp_path / "my room.h5")
    first, second = (analysed(path, MODELS, seed=seed) for seed in (0, 1))
    spreads = [table_of(done, "model_comparison")["low_delay_spread_ns"][1:] for done in (first, second)]
    assert (spreads[0] != spreads[1]).all()
    assert "models/my-room_graph.json" in first.sections[NAME].blocks[0]


def test_turntable_gives_only_the_model_that_needs_no_zenith(tmp_path):
    paths, pointing_deg = clustered(), grid_deg(range(-180, 180, 10))
    rows = np.column_stack([paths.delay_s * 1e9, paths.azimuth_deg, np.full(len(paths), 90), paths.power_db])
    info = {"phase_coherent": False, "moving_antenna": Antenna(kind="horn", gain_dbi=19, beamwidth_deg=20)}
    path = write_capture(tmp_path, rotated_sweeps(rows, pointing_deg), FREQUENCY_HZ, None, pointing_deg, **info)
    done = analysed(path, DIRECTIONAL, MODELS)
    assert list(done.results[0].findings[NAME].value) == ["saleh-valenzuela"]
    assert done.sections[NAME].blocks[1].startswith("Propagation graph was not fitted. It needs the paths' zeniths")


@pytest.mark.parametrize(
    ("paths", "options", "words"),
    [
        (make_paths([]), {}, "No path"),
        (make_paths([10], 30, 60), {}, "at least 3 paths"),
        (clustered(), {"position_m": grid_m((1, 12), 2.4e-3)}, "azimuths"),
        (clustered(), {"position_m": np.zeros((1, 3))}, "azimuths"),
        (clustered(), {"calibrated": False}, "not calibrated"),
        (clustered(), {"has_phase": False}, "no phase"),
    ],
)
def test_skipped_with_the_reason(tmp_path, paths, options, words):
    assert words in planted(tmp_path, paths, **options).skipped[NAME]


def test_models_unlike_the_measurement_are_named():
    columns = {"channel": list("MABC"), "power_db": [-60, -61, -64, -60], "delay_spread_ns": [8, 10, 8, 5]}
    assert [sentence[0] for sentence in misfits(Table("", "", columns))] == ["B", "C"]

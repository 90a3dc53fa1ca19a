"""The world of a campaign, against geometry worked out here."""

import csv

import numpy as np
import pytest

from acquisition.formats.model_file import model_text
from acquisition.plan.loader import parse_campaign
from chansounder.simulation.world import build_world, true_paths, write_true_paths
from processing.base.errors import InputError
from sim_instruments.core.clock import VirtualClock
from tests.support.models import example_models

C = 299_792_458.0
FREQUENCY_HZ = np.linspace(26e9, 30e9, 801)
BENCH = """
name: office
instruments:
  vna: {model: N5227A, address: "TCPIP0::127.0.0.1::5025::SOCKET"}
  positioner: {model: grbl, port: COM3, limits: {x: [-300 mm, 300 mm], y: [0 mm, 600 mm]}}
bands:
  - {name: 28ghz, center: 28 GHz, span: 4 GHz, points: 801, if_bandwidth: 500 Hz, power: 0 dBm}
calibration: {attenuator: 30 dB, adapter_delay: 0.1 ns}
"""


def campaign(simulation, sites="{name: tx1, tx: [4, 2.2, 2.6], rx: [1, 3, 1.45]}", moves="rx", more=""):
    scan = f"scan: {{kind: ura, axes: [x, y], shape: [15, 15], step: 4 mm, moves: {moves}}}"
    return parse_campaign(f"{BENCH}{scan}\nsites: [{sites}]\nsimulation: {simulation}\n{more}")


def truth(campaign):
    return true_paths(campaign, campaign.sites[0], campaign.bands[0])


def channel(world, x_m=0.0, y_m=0.3):
    world.mount("x", lambda time_s: np.full(len(time_s), x_m))
    world.mount("y", lambda time_s: np.full(len(time_s), y_m))
    return world.transmission(FREQUENCY_HZ, 0.0) / world.cables.response(FREQUENCY_HZ)


def test_true_paths_file_holds_the_direct_path_and_the_ceiling(tmp_path):
    office = campaign("{room: [7.2 m, 7.2 m, 3 m]}")
    write_true_paths(office, office.sites[0], office.bands[0], tmp_path / "true.csv")
    with (tmp_path / "true.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 25
    for row, rise_m, loss_db in ((rows[0], 1.15, 0), (rows[1], 1.95, 8)):
        distance_m = np.linalg.norm([3, -0.8, rise_m])
        assert row["capture"] == "tx1_28ghz"
        assert float(row["delay_ns"]) == pytest.approx(distance_m / C * 1e9)
        assert float(row["azimuth_deg"]) == pytest.approx(np.degrees(np.arctan2(-0.8, 3)))
        assert float(row["zenith_deg"]) == pytest.approx(np.degrees(np.arccos(rise_m / distance_m)))
        assert float(row["power_db"]) == pytest.approx(20 * np.log10(C / 28e9 / (4 * np.pi * distance_m)) - loss_db)


def test_true_paths_add_up_to_the_sweep_at_the_scans_centre():
    antennas = "antennas: {tx: {kind: horn, gain: 10 dBi, beamwidth: 55 deg}, rx: {kind: biconical}}"
    office = campaign("{room: [7.2, 7.2, 3], scatterers: [{position: [2, 5, 1]}]}", more=antennas)
    paths = truth(office)
    expected = np.exp(-2j * np.pi * np.outer(FREQUENCY_HZ - 28e9, paths.delay_s)) @ paths.gain * 28e9 / FREQUENCY_HZ
    np.testing.assert_allclose(channel(build_world(office, VirtualClock())), expected, atol=1e-12)


def test_example_has_the_signal_to_noise_ratio_of_a_real_bench():
    world = build_world(campaign("{room: [7.2, 7.2, 3]}"), VirtualClock())
    channel(world)
    for step, low_db, high_db in (("antennas", 20, 30), ("back to back", 60, 70)):
        world.read_screen(f"chansounder: site 1, band 1, {step}")
        clean = world.transmission(FREQUENCY_HZ, 0.0)
        noise = world.measure(FREQUENCY_HZ, 0.0, 0, 500) - clean
        assert low_db < 20 * np.log10(np.linalg.norm(clean) / np.linalg.norm(noise)) < high_db
    np.testing.assert_allclose(channel(world), 10**-1.5 * np.exp(-2j * np.pi * FREQUENCY_HZ * 0.1e-9))


def test_moving_the_transmitter_reverses_the_direction():
    receiver, transmitter = truth(campaign("{}")), truth(campaign("{}", moves="tx"))
    assert transmitter.azimuth_deg - receiver.azimuth_deg == pytest.approx([180])
    assert transmitter.zenith_deg + receiver.zenith_deg == pytest.approx([180])
    assert transmitter.gain == pytest.approx(receiver.gain)


def test_echo_planted_by_direction_delay_and_power():
    paths = truth(campaign("{scatterers: [{azimuth: 27 deg, delay: 1 ns, power: -13 dB}]}"))
    assert (paths.azimuth_deg[1], paths.zenith_deg[1]) == pytest.approx((27, 90))
    assert np.diff(paths.delay_s) * 1e9 == pytest.approx([1])
    assert np.diff(paths.power_db) == pytest.approx([-13])


def test_scatterer_is_seen_from_its_part_of_the_array_only():
    partly = build_world(campaign("{scatterers: [{position: [2, 5, 1], visible: {y: [-1 m, 8 mm]}}]}"), VirtualClock())
    always = build_world(campaign("{scatterers: [{position: [2, 5, 1]}]}"), VirtualClock())
    never = build_world(campaign("{}"), VirtualClock())
    np.testing.assert_allclose(channel(partly, y_m=0.308), channel(always, y_m=0.308))
    np.testing.assert_allclose(channel(partly, y_m=0.312), channel(never, y_m=0.312))
    assert not np.allclose(channel(always), channel(never))


def test_operator_moves_the_antenna_to_the_second_site():
    sites = "{name: a, tx: [2, 0, 0], rx: [0, 0, 0]}, {name: b, tx: [0, 4, 0], rx: [0, 0, 0]}"
    world = build_world(campaign("{}", sites), VirtualClock())
    near = channel(world)
    world.read_screen("chansounder: site 2, band 1, antennas")
    np.testing.assert_allclose(abs(channel(world) / near), 0.5)


@pytest.mark.parametrize("simulation", ["{}", "{room: [7, 6, 3]}"])
@pytest.mark.parametrize("site", ["{name: a}", "{name: a, tx: [1, 1, 1]}", "{name: a, rx: [1, 1, 1]}"])
def test_site_without_coordinates_can_be_rehearsed(simulation, site):
    assert 1 < truth(campaign(simulation, site)).distance_m[0] < 5


@pytest.mark.parametrize(
    ("simulation", "words"),
    [
        ("{room: [3, 7, 3]}", r"sites\[1\].tx: this is outside the simulated room"),
        ("{room: [7, 7, 0]}", "longer than zero"),
        ("{room: [7, 7, 3], scatterers: [{position: [8, 1, 1]}]}", "outside the room"),
        ("{scatterers: [{position: [1, 3, 1.45]}]}", "sits on an antenna"),
        ("{scatterers: [{azimuth: 3}]}", "needs a position"),
        ("{scatterers: [{position: [1, 1, 1], delay: 1 ns}]}", "not both"),
        ("{scatterers: [{position: [1, 1, 1], visible: {x: [1, 0]}}]}", "must be below"),
        ("{faults: [{kind: timeout}]}", "never strike"),
        ("{backlash: {x: -1 mm}}", "cannot be negative"),
        ("{model: nowhere.json}", "there is no file"),
    ],
)
def test_impossible_worlds_are_refused(simulation, words):
    with pytest.raises(InputError, match=words):
        build_world(campaign(simulation), VirtualClock())


def saved(folder, model):
    (folder / "model.json").write_text(model_text(model), encoding="utf-8")
    return f"'{folder / 'model.json'}'"


@pytest.mark.parametrize("model", example_models(), ids=lambda model: model.model)
def test_twins_measure_the_channel_that_the_model_generates(tmp_path, model):
    office = campaign(f"{{model: {saved(tmp_path, model)}, seed: 3}}")
    corners_m = np.array([[-0.028, -0.028, 0], [0.028, 0.028, 0]])
    expected = model.generate(FREQUENCY_HZ, corners_m, seed=3)
    world = build_world(office, VirtualClock())
    for (x_m, y_m, _), sweep in zip(corners_m * (1 - 1e-9), expected, strict=True):
        np.testing.assert_allclose(channel(world, x_m, 0.3 + y_m), sweep, atol=1e-9)
    np.testing.assert_allclose(np.sort(truth(office).gain), np.sort(model.paths(FREQUENCY_HZ, seed=3).gain))

    world.mount("x", lambda time_s: 0.028 + 1e-12 * time_s)  # the sum that a moving stage takes
    moving = world.transmission(FREQUENCY_HZ, np.linspace(0, -1, 801)) / world.cables.response(FREQUENCY_HZ)
    np.testing.assert_allclose(moving, expected[1], atol=1e-9)


@pytest.mark.parametrize("model", example_models(), ids=lambda model: model.model)
def test_model_follows_each_sites_direct_path_and_the_antennas_gain(tmp_path, model):
    sites = "{name: a, tx: [0, 2, 0], rx: [0, 0, 0]}, {name: b, tx: [5, 9, 5], rx: [5, 5, 5]}"
    horn = "antennas: {tx: {kind: horn, gain: 20 dBi, beamwidth: 15 deg}}"
    office = campaign(f"{{model: {saved(tmp_path, model)}}}", sites, more=horn)
    near, far = (true_paths(office, site, office.bands[0]) for site in office.sites)
    near, far = (paths.select(np.argsort(paths.delay_s)) for paths in (near, far))
    assert (near.delay_s[0] * C, far.delay_s[0] * C, far.azimuth_deg[0]) == pytest.approx((2, 4, 90))
    assert near.power_db[0] - far.power_db[0] == pytest.approx(6.02, abs=0.01)
    direct_db = 10 * np.log10(1 / (1 + 10**-0.3)) if model.model == "twin-cluster" else 0
    assert near.power_db[0] == pytest.approx(20 + direct_db + 20 * np.log10(C / 28e9 / (8 * np.pi)))
    assert not np.allclose(near.phase_deg[1:3], far.phase_deg[1:3])


def test_models_that_cannot_be_measured_are_refused_before_any_sweep(tmp_path):
    graph = example_models()[1]
    with pytest.raises(InputError, match=r"simulation\.wall_loss: the model gives all the paths"):
        campaign(f"{{model: {saved(tmp_path, graph)}, wall_loss: 3 dB}}")
    with pytest.raises(InputError, match=r"simulation\.model: .*'visibility': it must be less"):
        campaign(f"{{model: {saved(tmp_path, graph.model_copy(update={'visibility': 2.0}))}}}")
    with pytest.raises(InputError, match="unstable"):
        build_world(
            campaign(f"{{model: {saved(tmp_path, graph.model_copy(update={'bounce_gain_db': 1.0}))}}}"), VirtualClock()
        )

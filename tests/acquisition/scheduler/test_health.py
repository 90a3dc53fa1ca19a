"""Whole simulated runs, whose reference position is blocked or drifts, or whose channel only looks disturbed."""

import numpy as np
import pytest

import chansounder as cs
from tests.support.campaigns import write_campaign

TURNED_HORN = """
name: horn
instruments:
  vna: {model: N5227A, address: "TCPIP0::127.0.0.1::5025::SOCKET"}
  positioner: {model: grblhal, port: "socket://127.0.0.1:5030", limits: {azimuth: [-180 deg, 180 deg]}}
bands:
  - {name: 28ghz, center: 28 GHz, span: 1 GHz, points: 201}
scan: {kind: rda, step: 5 deg}
antennas: {rx: {kind: horn, gain: 25 dBi, beamwidth: 10 deg}}
sites:
  - {name: lab, tx: [4.0, 3.0, 1.5], rx: [1.0, 3.0, 1.5]}
calibration: {attenuator: 30 dB}
simulation: {room: [6 m, 5 m, 3 m], wall_loss: 25 dB, people: [{start: 0 s, duration: 25 s, loss: 8 dB}], seed: 51}
"""


@pytest.mark.parametrize("every", [25, 0])
def test_a_person_at_the_first_visit_leaves_the_path_loss_alone(tmp_path, out, every):
    campaign = write_campaign(tmp_path, {"health.reference_every": every}, TURNED_HORN)
    (capture,) = cs.run(campaign, out, simulate=True, process=False)
    results = cs.process(out, tmp_path / "results", jobs=1, figures=False)
    friis_db = 20 * np.log10(4 * np.pi * 3.0 * 28e9 / 299_792_458)
    assert results.statistics["path_loss_db"][0] == pytest.approx(friis_db, abs=0.15)
    np.testing.assert_array_equal(capture.read_ctf(), capture.ctf)
    (note,) = capture.health_notes()
    assert note.startswith(f"1 of {4 if every else 2} visits to the reference position were disturbed")


def test_drift_too_fast_for_the_visits_says_what_to_change(simulate, tmp_path):
    drifting = {"simulation.drift": {"phase": 700, "over": 1200}, "scan.shape": [12, 12]}
    (seldom,) = simulate(drifting | {"health.reference_every": 0})
    assert "too fast for the visits" in seldom.health_notes()[-1]
    assert "health.reference_every" in seldom.health_notes()[-1]
    (often,) = simulate(drifting | {"health.reference_every": 10}, tmp_path / "often")
    (note,) = often.health_notes()
    assert "drifted by" in note


@pytest.mark.parametrize(
    ("room", "tx", "wall_loss"), [([7, 5, 3], [6.49, 2.5, 2.2], 8), ([60, 2.4, 2.8], [24.545, 1.651, 2.2], 2)]
)
def test_unresolved_echoes_in_a_still_room_are_not_flagged(simulate, room, tx, wall_loss):
    site = {"name": "a", "tx": tx, "rx": [1, room[1] / 2, 1.5]}
    scan = {"scan.shape": [8, 8], "scan.step": "4.8 mm", "bands.0.span": "0.5 GHz", "sites": [site]}
    (capture,) = simulate(scan | {"simulation.room": room, "simulation.wall_loss": wall_loss})
    assert capture.health_notes() == []

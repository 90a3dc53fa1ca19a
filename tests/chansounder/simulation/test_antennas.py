"""The antennas as the twins measure them. The estimator shares their code, so nothing here uses it."""

import numpy as np
import pytest

import chansounder as cs
from tests.support.campaigns import write_campaign

C = 299_792_458.0
RX_M = np.array([1.0, 3.0, 1.5])
TURNS = {"azimuth": ["-180 deg", "180 deg"], "zenith": ["0 deg", "180 deg"]}


def towards(azimuth_deg, zenith_deg):
    azimuth, zenith = np.radians([azimuth_deg, zenith_deg])
    return np.array([np.cos(azimuth) * np.sin(zenith), np.sin(azimuth) * np.sin(zenith), np.cos(zenith)])


def friis(distance_m, frequency_hz):
    return C / (4 * np.pi * frequency_hz * distance_m) * np.exp(-2j * np.pi * frequency_hz * distance_m / C)


def measure(folder, antennas, tx_m, pointings_deg, moves="rx"):
    """Calibrated sweeps (pointing, frequency) in free space, and their frequencies."""
    rows = "".join(f"{azimuth},{zenith}\n" for azimuth, zenith in pointings_deg)
    (folder / "poses.csv").write_text(f"azimuth_deg,zenith_deg\n{rows}", encoding="utf-8")
    changes = {
        "instruments.positioner.limits": TURNS,
        "scan": {"kind": "table", "file": "poses.csv", "moves": moves},
        "sites.0": {"name": "a", "tx": tx_m.tolist(), "rx": RX_M.tolist()},
        "antennas": antennas,
        "simulation": {"noise_figure": "-50 dB"},
    }
    cs.run(write_campaign(folder, changes), folder / "out", simulate=True, process=False)
    capture = cs.load(folder / "out" / "a_28ghz.h5")
    return capture.ctf, capture.frequency_hz


def gains_db(folder, antennas, tx_m, pointings_deg, **options):
    ctf, frequency_hz = measure(folder, antennas, tx_m, pointings_deg, **options)
    return 20 * np.log10(np.mean(abs(ctf / friis(np.linalg.norm(tx_m - RX_M), frequency_hz)), axis=1))


def lopsided_table(folder):
    """10 dBi ahead. It gains 0.1 dB for each degree to its left, and 0.03 dB for each degree up."""
    rows = [f"{left},{up},{10 + 0.1 * left + 0.03 * up}\n" for left in (-90, 0, 90) for up in (-90, 0, 90)]
    (folder / "gain.csv").write_text("azimuth_deg,elevation_deg,gain_dbi\n" + "".join(rows), encoding="utf-8")
    return {"kind": "table", "file": "gain.csv"}


def test_two_horns_follow_friis_with_both_gains_and_both_arms(tmp_path):
    antennas = {
        "tx": {"kind": "horn", "gain": 15, "beamwidth": 30, "phase_center": "40 mm"},
        "rx": {"kind": "horn", "gain": 20, "beamwidth": 16, "phase_center": "100 mm"},
    }
    pointings_deg = [(40, 70), (40, 62), (40, 78), (30, 70), (55, 80)]
    ctf, frequency_hz = measure(tmp_path, antennas, RX_M + 2 * towards(40, 70), pointings_deg)
    for sweep, pointing_deg in zip(ctf, pointings_deg, strict=True):
        way_m = 1.96 * towards(40, 70) - 0.1 * towards(*pointing_deg)
        distance_m = np.linalg.norm(way_m)
        cosines = np.minimum([way_m @ towards(40, 70) / distance_m, way_m @ towards(*pointing_deg) / distance_m], 1)
        half_widths = np.degrees(np.arccos(cosines)) / [15, 8]
        gain = 10**3.5 * 0.5 ** np.sum(half_widths**2)
        assert np.mean(sweep / friis(distance_m, frequency_hz)) == pytest.approx(np.sqrt(gain), rel=2e-3)


def test_biconical_is_round_and_3_db_down_when_tipped_by_half_its_beamwidth(tmp_path):
    antennas = {"rx": {"kind": "biconical", "gain": 4, "beamwidth": 50}}
    pointings_deg = [(0, 90), (130, 90), (0, 65), (0, 115), (180, 65), (90, 40)]  # the last only rolls about the link
    measured_db = gains_db(tmp_path, antennas, RX_M + 3 * towards(0, 90), pointings_deg)
    assert measured_db == pytest.approx([4, 4, 0.99, 0.99, 0.99, 4], abs=0.01)


@pytest.mark.parametrize("moves", ["rx", "tx"])
def test_a_turned_table_tells_left_from_right_and_up_from_down(tmp_path, moves):
    """Turned to the right, it has the other end on its left. Tipped down, it has it above."""
    tx_m = RX_M + 3 * towards(60, 90) * (1 if moves == "rx" else -1)
    pointings_deg = [(60, 90), (40, 90), (80, 90), (60, 110), (60, 70)]
    measured_db = gains_db(tmp_path, {moves: lopsided_table(tmp_path)}, tx_m, pointings_deg, moves=moves)
    assert measured_db == pytest.approx([10, 12, 8, 10.6, 9.4], abs=0.01)


@pytest.mark.parametrize(
    ("pointing", "gain_db"), [({}, 10), ({"pointing": [-140, 90]}, 12), ({"pointing": [-120, 110]}, 10.6)]
)
def test_a_fixed_table_faces_the_other_end_or_where_it_is_pointed(tmp_path, pointing, gain_db):
    antennas = {"tx": lopsided_table(tmp_path) | pointing}
    assert gains_db(tmp_path, antennas, RX_M + 3 * towards(60, 90), [(0, 90)]) == pytest.approx([gain_db], abs=0.01)

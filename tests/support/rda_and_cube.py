"""Measure one simulated room with Wu's rotated horn and with his cube, and compare what they find."""

import csv

import numpy as np

import chansounder as cs
from chansounder.measuring.templates import shipped_campaigns
from processing.base.geometry import unit_vector
from tests.support.campaigns import edited

# The shipped sites face a 10 degree horn, which leaves fewer than five paths to compare.
ROOM = {
    "sites": [{"name": "room", "tx": [2, 2.9, 1.3], "rx": [5.6, 4.1, 1.9]}],
    "antennas.rx": {"kind": "biconical"},
    "processing.remove_pattern": True,
}
HORN = {"antennas.tx.phase_center": "40 mm"}
LIMITS = {"angle_deg": 2.0, "delay_ns": 0.2, "power_db": 1.5}


def measure(folder, name, changes):
    """The capture of a shipped campaign in the room, and its true paths."""
    campaign = folder / f"{name}.yaml"
    campaign.write_text(edited(shipped_campaigns()[name], ROOM | changes), encoding="utf-8")
    (capture,) = cs.run(campaign, folder / name, simulate=True, process=False)
    with capture.path.with_name(f"{capture.name}_true_paths.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return capture, {key: np.array([float(row[key]) for row in rows]) for key in rows[0] if key != "capture"}


def total_db(paths):
    return 10 * np.log10(np.sum(10 ** (paths["power_db"] / 10)))


def differences(first, second, count=5):
    """The largest differences between the strongest paths of each table and their nearest in the other."""
    one, other = (unit_vector(paths["azimuth_deg"], paths["zenith_deg"]) for paths in (first, second))
    apart = {name: np.abs(first[name][:, None] - second[name]) for name in ("delay_ns", "power_db")}
    apart["angle_deg"] = np.degrees(np.arccos(np.clip(one @ other.T, -1, 1)))
    distance = apart["angle_deg"] / LIMITS["angle_deg"] + apart["delay_ns"] / LIMITS["delay_ns"]
    strongest = np.arange(count)
    pairs = np.r_[strongest, distance[:, :count].argmin(axis=0)], np.r_[distance[:count].argmin(axis=1), strongest]
    return {name: float(apart[name][pairs].max()) for name in LIMITS}

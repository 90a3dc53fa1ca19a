"""The benches under test, the `run` process that measures them, and what an undisturbed run of each gives."""

import functools
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import chansounder as cs
from chansounder.measuring.templates import shipped_campaigns
from tests.support.campaigns import OFFICE, edited

_QUICK = {
    "bands.0.span": "2 GHz",
    "bands.0.points": 401,
    "bands.0.if_bandwidth": "5 kHz",
    "bands.0.power": "10 dBm",
    "scan.shape": [10, 10],
    "calibration.sweeps": 4,
    "instruments.positioner.settle": "0 s",
    "instruments.positioner.timeout": "0.5 s",
    "instruments.vna.timeout": "0.5 s",
    "health": {"backoff": "0.05 s", "retries": 12, "reference_every": 10},
}
_STEPS = {"scale": "5 um", "offset": "-300 mm"}
_GENERATOR = {"address": "TCPIP0::127.0.0.1::5026::SOCKET", "timeout": "0.5 s"}


@dataclass(frozen=True)
class Bench:
    text: str

    def write(self, folder, changes):
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / "campaign.yaml"
        path.write_text(edited(self.text, changes), encoding="utf-8")
        return path

    def error_over_noise(self, capture):
        """Of the worst sweep. Raises unless every position is there once, with the CTF of an undisturbed run."""
        undisturbed, position_m, noise = self._undisturbed
        assert capture.complete and not capture.flags.any(), capture.health_notes()
        np.testing.assert_allclose(capture.position_m, position_m, atol=1e-5)
        worst = _distances(capture.ctf, undisturbed, capture).max() / noise
        assert worst < 1.5, f"a sweep of {capture.path} is {worst:.1f} times the noise from an undisturbed run's"
        return worst

    @functools.cached_property
    def _undisturbed(self):
        with tempfile.TemporaryDirectory() as scratch:
            folders = [Path(scratch) / str(seed) for seed in (1001, 1002)]
            campaigns = [self.write(folder, {"simulation.seed": folder.name}) for folder in folders]
            for campaign in campaigns:
                assert start_run(campaign, "--simulate").wait() == 0
            first, second = (capture_of(campaign) for campaign in campaigns)
            noise = _distances(first.ctf, second.ctf, first).max()
            misplaced = _distances(first.ctf, np.roll(first.ctf, first.elements, axis=0), first).min()
            assert misplaced > 3 * noise, "a sweep under its neighbour's pose would pass for noise"
            return first.ctf, first.position_m, noise


def _distances(ctf, other, capture):
    """(pose,). Where a rig has no common phase, the magnitudes are compared."""
    difference = ctf - other if capture.info.phase_coherent else np.abs(ctf) - np.abs(other)
    return np.linalg.norm(difference.reshape(capture.stored_poses, -1), axis=1)


def start_run(campaign, *flags):
    """Measures into `out` beside the campaign, and prints into `printed.txt`."""
    command = [sys.executable, "-m", "chansounder", "run", campaign, "-o", campaign.parent / "out", "--yes"]
    with (campaign.parent / "printed.txt").open("a") as printed:
        return subprocess.Popen(
            [*command, "--no-process", *flags], stdin=subprocess.DEVNULL, stdout=printed, stderr=printed
        )


def printed(campaign):
    return (campaign.parent / "printed.txt").read_text()


def capture_of(campaign):
    """None while there is no file."""
    path = next((campaign.parent / "out").glob("[!.]*.h5"), None)
    return None if path is None else cs.load(path)


def _subband_bench():
    """Choi's sounder on a stage, with few sub-bands, and steps so long that magnitudes tell the positions apart."""
    links = {f"instruments.subband.{name}.timeout": "0.5 s" for name in ("tx_if", "tx_lo", "rx_lo", "receiver")}
    stage = {"model": "grbl", "port": "socket://127.0.0.1:5030", "limits": {"x": [0, 2]}, "settle": 0, "timeout": 0.5}
    changes = {
        "instruments.positioner": stage | {"axes": {"x": {"speed": "100 mm/s"}}},
        "bands.0.span": "51.2 MHz",
        "scan": {"kind": "line", "count": 20, "step": "60 mm"},
        "sites": [{"name": "near", "tx": [3, 0.55, 1.65], "rx": [1, 0.55, 1.65]}],
        "health": _QUICK["health"],
        "simulation.receiver.coupling": "-300 dB",  # it would differ from seed to seed
    }
    return Bench(edited(shipped_campaigns()["choi-corridor"], links | changes))


BENCHES = {
    "analyser-grbl": Bench(edited(OFFICE, _QUICK)),
    "analyser-vxm": Bench(
        edited(
            OFFICE,
            _QUICK | {"instruments.positioner.model": "vxm", "instruments.positioner.axes": {"x": _STEPS, "y": _STEPS}},
        )
    ),
    "generator-esp301": Bench(
        edited(OFFICE, _QUICK | {"instruments.positioner.model": "esp301", "instruments.generator": _GENERATOR})
    ),
    "subband-grbl": _subband_bench(),
}

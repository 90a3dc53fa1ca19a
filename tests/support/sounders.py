"""A small sub-band sounder on its twins, and the channel that it should measure."""

from importlib.resources import files

import numpy as np

from acquisition.plan.loader import parse_campaign
from acquisition.rigs.subband.rig import build, plan
from chansounder.simulation.bench import SimulatedBench
from sim_instruments.core.clock import VirtualClock
from tests.support.campaigns import edited

C = 299_792_458.0
RIG = "instruments.subband"
REFLECTOR = (files("campaigns") / "choi-reflector.yaml").read_text(encoding="utf-8")
# Eight sub-bands and three slots, and an echo that so narrow a band can see.
SMALL = {
    "simulation.bench": "ideal",
    "bands.0.span": "51.2 MHz",
    f"{RIG}.waveform.slots": 3,
    "simulation.scatterers": [{"position": ["6 m", "6 m", "1.65 m"], "power": "-6 dB"}],
}


def small_text(changes=None):
    return edited(REFLECTOR, SMALL | (changes or {}))


def small_campaign(changes=None):
    return parse_campaign(small_text(changes))


def true_ctf(frequency_hz, elements=4):
    """(element, frequency) of the small campaign, from its geometry alone."""
    tx, rx, echo = np.array([[3, 0, 1.65], [0, 0, 1.65], [6, 6, 1.65]])
    places = rx + np.outer(np.arange(elements) - (elements - 1) / 2, [0, C / 60e9 / 2, 0])
    direct = np.linalg.norm(places - tx, axis=1)
    bounced = np.linalg.norm(places - echo, axis=1) + np.linalg.norm(echo - tx)
    waves = [np.exp(-2j * np.pi * np.outer(length, frequency_hz) / C) for length in (direct, bounced)]
    return (waves[0] + 10 ** (-6 / 20) * waves[1]) * C / (4 * np.pi * 3 * frequency_hz)


def error_db(ctf, truth):
    """What is left of the difference once the common phase, which nobody can know, is taken out."""
    turn = np.exp(-1j * np.angle(np.vdot(truth, ctf)))
    return 20 * np.log10(np.linalg.norm(ctf * turn - truth) / np.linalg.norm(truth))


class Sounder:
    def __init__(self, changes=None):
        self.campaign = small_campaign(changes)
        self.bench = SimulatedBench(self.campaign, VirtualClock())
        self.twins = {endpoint.name: endpoint.twin for endpoint in self.bench.endpoints}
        self.access = self.bench.in_process()
        self.plan = plan(self.campaign, self.campaign.bands[0])
        self.rig = build(self.campaign, self.access)

    def start(self, cabling="antennas"):
        self.rig.close()
        self.rig.connect()
        self.rig.configure(self.plan)
        self.rig.announce(f"chansounder: site 1, band 1, {cabling}")
        self.rig.rf_on()

    def sweep(self):
        self.rig.acquire()
        return self.rig.fetch()

    def calibration(self):
        self.start("back to back")
        thru = np.array([self.sweep().raw for _ in range(2)])
        return self.plan.calibration(thru, self.campaign.calibration.known_response(self.plan.frequency_hz))

    def ctf(self):
        calibration = self.calibration()
        self.start()
        sweep = self.sweep()
        return calibration.apply(sweep.raw), sweep.flags | calibration.flags(sweep.raw)

    def radiating(self):
        return [name for name, twin in self.twins.items() if name != "receiver" and twin.radiating()]

"""The analyser's and the generator's twins in free space, with a rig in front of them and no scheduler."""

import contextlib
from dataclasses import dataclass

import numpy as np

from acquisition.campaign.schema import Campaign
from acquisition.rigs.registry import build_rig, plan_sweep
from chansounder.simulation.vna_twins import endpoints
from drivers.core.access import Access
from sim_instruments.core.clock import ScaledClock, VirtualClock
from sim_instruments.core.faults import FaultSchedule
from sim_instruments.transports.server import TwinServer
from sim_instruments.transports.visa_backend import visa_manager
from sim_instruments.world.cables import Cables
from tests.support.worlds import simple_world

LIGHT_M_S = 299_792_458.0
BAND = {"name": "b", "center": "28 GHz", "span": "2 GHz", "points": 41, "if_bandwidth": "100 Hz", "power": "5 dBm"}
RIGS = {"vna": None, "hardware": {"stepping": "hardware"}, "software": {"stepping": "software"}}
ADDRESSES = {"vna": "TCPIP0::127.0.0.1::5025::SOCKET", "generator": "TCPIP0::127.0.0.1::5026::SOCKET"}


def campaign_of(generator=None, timeout="10 s", more=None, **band):
    instruments = {"vna": {"address": ADDRESSES["vna"], "timeout": timeout}}
    if generator is not None:
        instruments["generator"] = {"address": ADDRESSES["generator"], "timeout": timeout} | generator
    band = {key: value for key, value in (BAND | band).items() if value is not None}
    tree = {"name": "test", "instruments": instruments, "bands": [band], "sites": [{"name": "s"}]}
    return Campaign.model_validate(tree | (more or {}))


def friis(frequency_hz, distance_m=3.0):
    """The closed form that the twins' bare world must give."""
    cycles = frequency_hz * distance_m / LIGHT_M_S
    return np.exp(-2j * np.pi * cycles) / (4 * np.pi * cycles)


def bare_world(clock, **options):
    return simple_world(clock, cables=Cables(0.0, 0.0, 0.0), **options)


def error_of(measured, truth):
    return np.max(np.abs(measured / truth - 1))


@dataclass
class Bench:
    campaign: Campaign
    world: object
    twins: dict
    access: Access

    def __post_init__(self):
        self.plan = plan_sweep(self.campaign, self.campaign.bands[0])
        self.rig = build_rig(self.campaign, self.access)

    def start(self, screen="antennas"):
        """As the scheduler does, also after a fault."""
        self.rig.close()
        self.rig.connect()
        settings = self.rig.configure(self.plan)
        self.rig.announce(f"chansounder: site 1, band 1, {screen}")
        self.rig.rf_on()
        return settings

    def sweep(self):
        self.rig.acquire()
        return self.rig.fetch()

    def calibrate(self):
        self.start("back to back")
        thru = np.array([self.sweep().raw for _ in range(2)])
        self.rig.announce("chansounder: site 1, band 1, antennas")
        return self.plan.calibration(thru, np.full(thru.shape[1], 10 ** (-30 / 20)))

    def inject(self, name, *faults):
        """Occasions count from now."""
        self.twins[name].faults = FaultSchedule(faults)

    def radiating(self):
        return any(twin.radiating() for twin in self.twins.values())


def _twins(campaign, world):
    return {each.name: each.twin for each in endpoints(campaign, world, {name: FaultSchedule() for name in ADDRESSES})}


def in_process(campaign, hurries=True, replace=None, **options):
    """`replace(world)` gives other twins than the campaign's."""
    clock = VirtualClock(hurries)
    world = bare_world(clock, **options)
    twins = _twins(campaign, world) if replace is None else replace(world)
    manager = visa_manager({ADDRESSES[name]: twin for name, twin in twins.items()}, clock)
    return Bench(campaign, world, twins, Access(clock, manager))


@contextlib.contextmanager
def over_tcp(campaign, time_scale=0.0):
    import pyvisa

    clock = ScaledClock(time_scale)
    world, server = bare_world(clock), TwinServer(clock)
    twins = _twins(campaign, world)
    addresses = {ADDRESSES[name]: f"TCPIP0::127.0.0.1::{server.listen(twin)}::SOCKET" for name, twin in twins.items()}
    bench = Bench(campaign, world, twins, Access(visa_manager=pyvisa.ResourceManager("@py"), addresses=addresses))
    with server.running(), contextlib.closing(bench.rig):
        yield bench


class Client:
    """Talks to a twin with no library in between."""

    def __init__(self, twin):
        self.session = twin.open()

    def send(self, message):
        self.session.write(message.encode("latin-1") + b"\n")
        return self.session.read()

    def ask(self, message):
        return self.send(message).decode("latin-1").removesuffix("\n")

    def error(self):
        return int(self.ask("SYST:ERR?").split(",")[0])

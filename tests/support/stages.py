"""Positioners on their twins, with the carriage's true pose beside the reported one."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from acquisition.plan.loader import parse_campaign
from acquisition.positioner.build import build
from chansounder.simulation.stage_twins import endpoints
from drivers.core.access import Access
from drivers.core.errors import PassingFault
from drivers.core.registry import load_plugin_files
from drivers.motion.pose import AXES, Pose
from drivers.motion.registry import STAGES
from sim_instruments.core.clock import VirtualClock
from sim_instruments.core.faults import Fault, FaultSchedule
from sim_instruments.transports.serial_backend import serial_url
from tests.support.acme import AcmeTwin, write_plugin
from tests.support.campaigns import OFFICE, edited

XY = {"x": ["-20 mm", "20 mm"], "y": ["0 mm", "30 mm"]}
FIVE = XY | {"z": ["0 mm", "20 mm"], "azimuth": ["-30 deg", "30 deg"], "zenith": ["70 deg", "110 deg"]}
VXM_AXES = {"x": {"scale": "5 um", "offset": "-20 mm"}, "y": {"scale": "2.5 um", "sign": -1, "offset": "30 mm"}}
BENCHES = {
    "grbl": {"model": "grbl", "port": "COM1", "limits": XY},
    "grblhal": {
        "model": "grblhal",
        "port": "COM1",
        "limits": FIVE,
        "axes": {"x": {"motor": "y", "sign": -1}, "y": {"motor": "x"}, "zenith": {"scale": "2 deg", "offset": 90}},
    },
    "esp301": {"model": "esp301", "port": "COM1", "limits": XY | {"azimuth": FIVE["azimuth"]}},
    "vxm": {"model": "vxm", "port": "COM1", "limits": XY, "axes": VXM_AXES},
    "acme": {"model": "acme", "port": "COM1", "limits": XY},
    "mixed": {
        "controllers": [{"model": model, "port": f"COM{n}"} for n, model in enumerate(("vxm", "grbl", "esp301"), 1)],
        "limits": FIVE,
        "axes": VXM_AXES
        | {"z": {"controller": 2}, "azimuth": {"controller": 3}, "zenith": {"controller": 3, "offset": 90}},
    },
}
SHIPPED = ("grbl", "grblhal", "esp301", "vxm")
SINGLE = (*SHIPPED, "acme")
A, B, C = Pose(0.004, 0.012), Pose(-0.008, 0.012), Pose(0.010, 0.021)


def stage_campaign_text(bench, changes=None):
    """`changes` have dotted keys within the positioner's section, or within the campaign if they start with a dot."""
    keys = {key[1:] if key[0] == "." else f"instruments.positioner.{key}": v for key, v in (changes or {}).items()}
    return edited(OFFICE, {"instruments.positioner": BENCHES[bench], "scan.shape": [3, 2]} | keys)


@dataclass(frozen=True)
class _Rewired(Access):
    """Reaches twins without looking like a simulation, so that a plug-in really runs."""

    urls: dict = field(default_factory=dict)

    def resolve(self, address):
        return self.urls[address]


class Tap:
    """Stands between a port and its twin. It records what is sent, and can interrupt the client at any call."""

    def __init__(self, twin):
        self.twin, self.sent, self.calls, self._read_s = twin, b"", 0, 0.0
        self.interrupt_at, self.cuts_lines = None, True

    def open(self):
        self._session = self.twin.open()
        return self

    def _interrupts(self):
        self.calls += 1
        return self.calls == self.interrupt_at

    def write(self, data):
        interrupted = self._interrupts()
        data = data[: len(data) * 2 // 3] if interrupted and self.cuts_lines else data
        self.sent += data
        self._session.write(data)
        if interrupted:
            raise KeyboardInterrupt

    def read(self):
        data = self._session.read()
        waited, self._read_s = self._read_s != self.twin.now_s, self.twin.now_s
        if (data or waited) and self._interrupts():
            raise KeyboardInterrupt
        return data

    def next_reply_s(self):
        return self._session.next_reply_s()


class StageBench:
    """It is its own world: the twins mount their axes on it."""

    def __init__(self, bench, changes=None, faults=(), clock=None, campaign=None):
        self.clock = clock or VirtualClock(hurries=False)
        self.campaign = campaign or parse_campaign(stage_campaign_text(bench, changes))
        self.section = self.campaign.instruments.positioner
        self._mounted = {}
        faults = [Fault(kind, at=(at,)) for kind, at in faults]
        self.faults = {name: FaultSchedule(faults) for name in self.section.addresses()}
        if bench == "acme":
            twins = {"COM1": self._acme_twin()}
        else:
            twins = {each.address: each.twin for each in endpoints(self.campaign, self, self.faults)}
        self.twins = list(twins.values())
        self.taps = [Tap(twin) for twin in self.twins]
        self.twin, self.tap = self.twins[0], self.taps[0]
        self.tap.cuts_lines = bench != "acme"
        self._urls = {address: serial_url(tap, self.clock) for address, tap in zip(twins, self.taps, strict=True)}
        self.stage = self.new_stage()

    def _acme_twin(self):
        if STAGES.plugin("acme") is None:
            with tempfile.TemporaryDirectory() as folder:
                load_plugin_files([write_plugin(Path(folder))])
        twin = AcmeTwin(self.clock, "xy", self.faults["positioner"])
        for axis in "xy":
            self.mount(axis, lambda time_s, axis=axis: twin.carriage_at(axis, time_s) / 1e3)
        return twin

    def mount(self, axis, position_at):
        self._mounted[axis] = position_at

    def new_stage(self):
        return build(self.section, _Rewired(self.clock, urls=self._urls))

    def ready(self):
        self.stage.connect()
        self.stage.establish()
        return self

    def true_pose(self, ago_s=0.0):
        time_s = np.array([self.clock.now() - ago_s])
        mounted = {axis: float(position_at(time_s)[0]) for axis, position_at in self._mounted.items()}
        return Pose(*(mounted.get(axis, usual) for axis, usual in zip(AXES, Pose(), strict=True)))

    def at_rest(self):
        return all(twin.at_rest() for twin in self.twins)

    def go(self, pose):
        self.stage.start_move(pose)
        return self.stage.wait()

    def measure(self, pose, sweep_s=1.5):
        """As a run does. Returns the pose reported, the true poses at both ends of the sweep, and the faults met."""
        faults = []
        while len(faults) < 10:
            try:
                if faults:
                    self.stage.recover()
                reported = self.go(pose)
                self.clock.sleep(sweep_s)
                truths = self.true_pose(sweep_s), self.true_pose()
                self.stage.wait()
                return reported, truths, faults
            except PassingFault as fault:
                faults.append(fault)
        raise faults[-1]


def is_near(pose, other):
    """Within a step of the coarsest twin."""
    return np.allclose(pose[:3], other[:3], rtol=0, atol=5e-6) and np.allclose(pose[3:], other[3:], rtol=0, atol=5e-3)

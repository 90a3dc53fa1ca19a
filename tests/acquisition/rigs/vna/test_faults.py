"""No fault yields a wrong sweep unflagged, RF can always be switched off, and starting over cures what passes."""

import contextlib
import logging
import subprocess
import sys
import time

import numpy as np
import pytest

from acquisition.capture.flags import Flag
from acquisition.rigs.registry import build_rig
from chansounder.simulation.vna_twins import fault_kinds
from drivers.core.access import EXCHANGE_LOG
from drivers.core.errors import PassingFault, StoppingFault
from sim_instruments.core.faults import Fault
from tests.support.analysers import ADDRESSES, RIGS, Client, campaign_of, error_of, friis, in_process, over_tcp

OUTCOMES = {
    "timeout": (PassingFault, "timeout"),
    "late_reply": (PassingFault, "timeout"),
    "dropped_link": (PassingFault, "dropped the link"),
    "preset": (PassingFault, "preset"),
    "reboot": (PassingFault, "dropped the link"),
    "short_block": (PassingFault, "short"),
    "garbled_block": (PassingFault, "garbled"),
    "junk_values": (PassingFault, "junk"),
    "stuck_sweep": (PassingFault, "timeout|waited for the other"),
    "unlevelled": (PassingFault, "unlevelled"),
    "unlocked": (PassingFault, "unlocked"),
    "off_by_one": (PassingFault, "off by one"),
    "extra_trigger": (PassingFault, "extra trigger pulse"),
    "lost_trigger": (PassingFault, "pulse was lost"),
    "loose_cable": (StoppingFault, "AUX TRIG 1 OUT to the generator's TRIG IN is loose"),
    "loose_return_cable": (StoppingFault, "TRIG OUT to the analyser's AUX TRIG 1 IN is loose"),
    "wrong_polarity": (StoppingFault, "wrong polarity.*ready_polarity: negative"),
    "loose_10mhz": (StoppingFault, "not locked to one 10 MHz"),
    "loose_coupler": (StoppingFault, "coupler"),
}
FLAGS = {"frozen": Flag.FROZEN, "clipped": Flag.CLIPPED}


def faults_of(rig):
    return [(name, kind) for name, kinds in fault_kinds(campaign_of(RIGS[rig])).items() for kind in kinds]


def assert_recovers(bench, calibration):
    bench.rig.rf_off()
    assert not bench.radiating()
    bench.start()
    sweep = bench.sweep()
    assert not sweep.flags and error_of(calibration.apply(sweep.raw)[0], friis(bench.plan.frequency_hz)) < 0.03


@pytest.mark.parametrize(("rig", "name", "kind"), [(rig, *fault) for rig in RIGS for fault in faults_of(rig)])
def test_each_fault_is_named(rig, name, kind):
    bench = in_process(campaign_of(RIGS[rig], points=21))
    calibration = bench.calibrate()
    bench.inject(name, Fault(kind, at=(1,)))
    if kind in FLAGS:
        assert bench.sweep().flags == FLAGS[kind]
    else:
        with pytest.raises(OUTCOMES[kind][0], match=OUTCOMES[kind][1]):
            bench.sweep()
    assert_recovers(bench, calibration)


@pytest.mark.parametrize("kind", ["late_reply", "dropped_link", "short_block", "preset"])
def test_faults_through_real_pyvisa_py(kind):
    with over_tcp(campaign_of(timeout="2 s")) as bench:
        calibration = bench.calibrate()
        bench.inject("vna", Fault(kind, at=(1,)))
        with pytest.raises(PassingFault, match=OUTCOMES[kind][1]):
            bench.sweep()
        assert_recovers(bench, calibration)


@pytest.mark.parametrize(("rig", "positions"), [("vna", 150), ("hardware", 100), ("software", 30)])
def test_a_storm_of_passing_faults_leaves_no_wrong_sweep(rig, positions):
    bench, place_m = in_process(campaign_of(RIGS[rig], points=21)), [0.0]
    bench.world.mount("x", lambda time_s: np.full(len(time_s), place_m[0]))
    calibration = bench.calibrate()
    passing = [(name, kind) for name, kind in faults_of(rig) if kind in FLAGS or OUTCOMES[kind][0] is PassingFault]
    for seed, (name, twin) in enumerate(bench.twins.items()):
        bench.inject(name, *(Fault(kind, probability=0.8 / len(passing)) for owner, kind in passing if owner == name))
        twin.faults.rng = np.random.default_rng(seed)
    for place_m[0] in np.arange(positions) * 1e-3:
        sweep, is_sound = None, True
        while sweep is None or sweep.flags:
            with contextlib.suppress(PassingFault):
                if not is_sound:
                    bench.start()
                is_sound = False
                sweep, is_sound = bench.sweep(), True
        assert error_of(calibration.apply(sweep.raw)[0], friis(bench.plan.frequency_hz, 3 - place_m[0])) < 0.03
    assert sum(len(twin.faults.struck) for twin in bench.twins.values()) > positions / 2


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ("SYST:PRES", "preset"),
        ("*RST", "preset"),
        ("OUTP OFF", "RF output from ON to OFF"),
        ("SOUR:POW 4", "power from 5 dBm to 4 dBm"),
        ("SENS:FREQ:STOP 30e9", "stop frequency from 29 GHz to 30 GHz"),
        ("CALC:PAR:MOD S11", "measurement"),
        ("CALC:PAR:DEF 'x',S11;SEL 'x'", "measurement"),
        ("NONSENSE", "-113"),
    ],
)
def test_somebody_at_the_front_panel_is_noticed(message, words):
    bench = in_process(campaign_of())
    calibration = bench.calibrate()
    Client(bench.twins["vna"]).send(message)
    with pytest.raises(PassingFault, match=words):
        bench.sweep()
    assert_recovers(bench, calibration)


def test_a_sweep_that_somebody_aborts_is_flagged(monkeypatch):
    bench = in_process(campaign_of(), hurries=False)
    bench.calibrate()
    sleep = bench.world.clock.sleep
    monkeypatch.setattr(
        bench.world.clock, "sleep", lambda time_s: (sleep(time_s), Client(bench.twins["vna"]).send("ABOR"))
    )
    assert bench.sweep().flags == Flag.FROZEN


class InterruptAt(logging.Handler):
    """Raises KeyboardInterrupt at the so-manyth step of the exchange: before a message leaves, or before it is read."""

    def __init__(self, step):
        super().__init__()
        self.left = step

    def emit(self, record=None):
        self.left -= 1
        if self.left == 0:
            raise KeyboardInterrupt


@pytest.mark.parametrize("rig", RIGS)
def test_rf_off_works_after_ctrl_c_at_any_step_of_an_exchange(rig, caplog, monkeypatch):
    bench = in_process(campaign_of(RIGS[rig], points=3), hurries=False)
    calibration = bench.calibrate()
    library, interrupt = bench.access.visa_manager.visalib, InterruptAt(0)
    read = library.read
    monkeypatch.setattr(library, "read", lambda *arguments: (interrupt.emit(), read(*arguments))[1])
    monkeypatch.setattr(EXCHANGE_LOG, "handlers", [interrupt])
    caplog.set_level(logging.DEBUG, EXCHANGE_LOG.name)
    for step in range(1, 200):
        interrupt.left = step
        with contextlib.suppress(KeyboardInterrupt):
            bench.sweep()
            break
        assert_recovers(bench, calibration)
    assert 15 < step < 199


@pytest.mark.parametrize("rig", ["vna", "hardware"])
def test_a_new_process_takes_over_after_a_kill_in_mid_sweep(rig):
    with over_tcp(campaign_of(RIGS[rig])) as bench:
        calibration = bench.calibrate()
        bench.rig.close()
        bench.inject("vna", Fault("stuck_sweep", at=(1,)))
        port = bench.access.resolve(ADDRESSES["vna"]).split("::")[2]
        script = (
            f"import socket; link = socket.create_connection(('127.0.0.1', {port})); "
            r"link.sendall(b'SENS1:SWE:MODE SING;*OPC\nCALC1:DATA? SDATA\n*OPC?\nOUTP ON\nOUTP O'); input()"
        )
        with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE) as process:
            while not bench.twins["vna"].faults.struck and process.poll() is None:
                time.sleep(0.01)
            process.kill()
        assert bench.radiating()
        bench.rig = build_rig(bench.campaign, bench.access)
        with contextlib.closing(bench.rig):
            assert_recovers(bench, calibration)

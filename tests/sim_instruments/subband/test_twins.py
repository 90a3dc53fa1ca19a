"""The twins as a client that knows nothing of the drivers sees them."""

import numpy as np
import pytest

from sim_instruments.core.clock import VirtualClock
from sim_instruments.subband.synthesizers import SynthesizerTwin
from tests.support.sounders import C, Sounder


def say(twin, message):
    session = twin.open()
    session.write(message.encode() + b"\n")
    return session.read().decode("latin-1").strip()


@pytest.mark.parametrize(("model", "right", "wrong"), [("83623B", "POW:STAT", "OUTP"), ("SMIQ", ":OUTP", "POW:STAT")])
def test_each_family_has_its_own_rf_switch(model, right, wrong):
    twin = SynthesizerTwin(model, VirtualClock())
    say(twin, f"{wrong} ON")
    assert say(twin, "SYST:ERR?").startswith("-113")
    assert not twin.radiating()
    say(twin, f"{right} ON")
    assert twin.radiating()


@pytest.mark.parametrize(("model", "top_hz"), [("83650B", 50e9), ("83623B", 20e9), ("SMIQ06B", 6.4e9)])
def test_no_model_reaches_60_ghz(model, top_hz):
    twin = SynthesizerTwin(model, VirtualClock())
    assert float(say(twin, "FREQ 60 GHz;:FREQ?")) == top_hz
    assert say(twin, "SYST:ERR?").startswith("-222")


def test_an_8360_gives_a_tone_only_in_cw_mode_and_once_settled():
    twin = SynthesizerTwin("83650B", VirtualClock())
    say(twin, "*RST;:FREQ:CW 30.0000004 GHz;:POW:STAT ON;*OPC?")
    assert twin.carrier() is None
    say(twin, "FREQ:MODE CW")
    assert twin.carrier().frequency_hz == 30e9
    say(twin, "FREQ:CW 31 GHz")
    assert twin.carrier() is None


def test_too_much_power_is_unlevelled():
    twin = SynthesizerTwin("83650B", VirtualClock())
    assert say(twin, "FREQ:MODE CW;:POW:LEV 10;STAT ON;:STAT:QUES:COND?") == "+8"
    assert twin.carrier().power_dbm == 2.5


def recorded(sounder):
    session = sounder.twins["receiver"].open()
    session.write(b"INIT;*WAI;FETC?\n")
    reply = session.read()
    return np.frombuffer(reply[2 + int(reply[1:2]) : -1], "<i2").astype(float).view(complex).reshape(4, -1)


def test_the_receiver_gives_10_bit_samples_at_the_level_of_the_link_budget():
    perfect = {"gain_error": "0 dB", "coupling": "-200 dB"}
    sounder = Sounder({"simulation.scatterers": None, "simulation.receiver": perfect, "simulation.cables.loss": "0 dB"})
    sounder.start()
    codes = recorded(sounder)
    assert not (codes.view(float) % 64).any()
    level_db = 10 * np.log10(np.mean(np.abs(codes[:, 1000:9000] / 32768) ** 2))
    assert level_db == pytest.approx(10 + 20 * np.log10(0.7 * C / 60e9 / (4 * np.pi * 3)) + 45, abs=0.5)


@pytest.mark.parametrize("command", ["POW:STAT OFF", "FREQ:CW 15.1 GHz;*OPC?"])
def test_without_its_oscillator_the_receiver_hears_only_noise(command):
    sounder = Sounder()
    sounder.start()
    say(sounder.twins["rx_lo"], command)
    noise_db = 10 * np.log10(np.var(recorded(sounder) / 32768))
    assert noise_db == pytest.approx(-174 + 10 + 10 * np.log10(16e6) + 45, abs=0.5)

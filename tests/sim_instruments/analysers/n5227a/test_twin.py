"""The analyser's twin, spoken to as other people's scripts do."""

import numpy as np
import pytest

from sim_instruments.analysers.n5227a.twin import AnalyserTwin
from sim_instruments.core.clock import VirtualClock
from tests.support.analysers import Client, bare_world, error_of, friis

FREQUENCY_HZ = np.linspace(27e9, 29e9, 101)
SET_UP = "SENS:FREQ:STAR 27e9;STOP 29e9;:SENS:SWE:POIN 101;MODE HOLD;:SENS:BWID 10;:SOUR:POW 10"


@pytest.fixture
def world():
    return bare_world(VirtualClock(hurries=False))


@pytest.fixture
def client(world):
    client = Client(AnalyserTwin(world))
    client.send(f"{SET_UP};:CALC:PAR:DEF:EXT 'm','S21';:CALC:PAR:SEL 'm'")
    return client


def numbers(text):
    return np.array(text.split(","), float)


def s21(client):
    return numbers(client.ask("CALC:DATA? SDATA")).view(complex)


def sweep(client, world, command="SENS:SWE:MODE SING"):
    client.send(command)
    world.clock.sleep(1000)
    return s21(client)


@pytest.mark.parametrize(
    "script",
    [
        '*RST|calc1:par:del:all|CALCulate1:PARameter:DEFine:EXTended "x",S21|CALCULATE:PARAMETER:SELECT "x"|'
        "sense1:frequency:center 28 GHz;span 2GHZ|SENSE:SWEEP:POINTS 101|SENS:BANDwidth:RESolution 0.01 kHz|"
        "SOURce1:POWer1:LEVel:IMMediate:AMPLitude 10 dBm|INITiate:CONTinuous OFF|INIT1:IMM;*WAI|CALC1:DATA? SDATA",
        f"SYST:FPRESET|DISP:WIND1:STATE ON|CALC:PAR:DEF 'x',S21|DISP:WIND1:TRAC1:FEED 'x'|CALC:PAR:MNUM 1|{SET_UP}|"
        "TRIG:SOUR MAN|SENS:SWE:MODE CONT|:init;*opc?|calc:data? sdata",
        f"SYST:PRES|{SET_UP}|CALC:PAR:MOD S21|SENS:AVER:COUN 3;STAT ON;CLE|SENS:SWE:GRO:COUN 3|SENS:SWE:MODE GROUPS|"
        "*OPC?|FORM:DATA ASCII,0|CALC:DATA? SDATA",
        f'SYST:FPR|CALC1:MEAS2:DEF "S21"|DISP:MEAS2:FEED 1|{SET_UP}|SENS1:SWE:MODE SINGLE;*OPC?|CALC:MEAS2:DATA:SDATA?',
        f"*RST|{SET_UP}|CALC:PAR:MOD:EXT 'b2/a1,1'|INIT:CONT ON|CALC:DATA? SDATA",
    ],
)
def test_usual_ways_to_one_sweep_give_free_space(script):
    client = Client(AnalyserTwin(bare_world(VirtualClock())))
    reply = [client.ask(message) for message in script.split("|")][-1]
    assert client.error() == 0
    assert error_of(numbers(reply).view(complex), friis(FREQUENCY_HZ)) < 0.01


@pytest.mark.parametrize(("format_", "dtype"), [("REAL,64;BORD NORM", ">f8"), ("REAL,32;BORD SWAP", "<f4")])
def test_binary_formats(client, world, format_, dtype):
    as_text = sweep(client, world)
    reply = client.send(f"FORM:DATA {format_};:CALC:DATA? SDATA")
    size = 202 * np.dtype(dtype).itemsize
    assert reply.startswith(f"#{len(str(size))}{size}".encode()) and reply.endswith(b"\n")
    assert np.frombuffer(reply[-size - 1 : -1], dtype).astype(float).view(complex) == pytest.approx(as_text, rel=1e-9)


def test_formatted_data_and_the_axis(client, world):
    sweep(client, world)
    assert numbers(client.ask("CALC:X?")) == pytest.approx(FREQUENCY_HZ)
    assert numbers(client.ask("CALC:DATA? FDATA")) == pytest.approx(20 * np.log10(abs(friis(FREQUENCY_HZ))), abs=0.1)
    delay_s = numbers(client.ask("CALC:FORM GDEL;CORR:EDEL:TIME 4 ns;:CALC:DATA? FDATA"))
    assert delay_s.mean() == pytest.approx(6.007e-9, rel=1e-3)


@pytest.mark.parametrize(("asked", "given"), [(600, 700), (1000, 1000), (1001, 1500), (250e3, 280e3)])
def test_the_if_bandwidth_is_rounded_up_without_an_error(client, asked, given):
    assert (float(client.ask(f"SENS:BWID {asked};BWID?")), client.error()) == (given, 0)


def test_a_sweep_takes_its_time_and_fills_the_trace_point_by_point(client, world):
    client.send("SENS:SWE:MODE SING;*OPC")
    world.clock.sleep(5.05)
    assert (client.ask("*ESR?;:SENS:SWE:MODE?"), np.count_nonzero(s21(client))) == ("+0;SING", 50)
    world.clock.sleep(5.1)
    assert client.ask("*ESR?;:SENS:SWE:MODE?") == "+1;HOLD"


def test_points_measured_in_motion_see_the_antenna_where_it_then_was(client, world):
    world.mount("x", lambda time_s: np.clip(time_s - 5, 0, 1) * 0.002)
    trace = sweep(client, world)
    assert error_of(trace[:45], friis(FREQUENCY_HZ[:45])) < 0.01
    assert error_of(trace[65:], friis(FREQUENCY_HZ[65:], 2.998)) < 0.01
    assert error_of(trace[65:], friis(FREQUENCY_HZ[65:])) > 1


def test_points_measured_with_rf_off_are_noise(client, world):
    client.send("SENS:SWE:MODE SING")
    world.clock.sleep(5.05)
    trace = sweep(client, world, "OUTP OFF")
    assert error_of(trace[:50], friis(FREQUENCY_HZ[:50])) < 0.01
    assert np.abs(trace[50:] / friis(FREQUENCY_HZ[50:]) - 1).min() > 10


def test_sweep_averaging_remembers_the_last_position_until_it_is_cleared(client, world):
    place_m = [0.0]
    world.mount("x", lambda time_s: np.full(len(time_s), place_m[0]))
    client.send("SENS:AVER:COUN 2;STAT ON")
    sweep(client, world)
    place_m[0] = 0.002
    assert error_of(sweep(client, world), (friis(FREQUENCY_HZ) + friis(FREQUENCY_HZ, 2.998)) / 2) < 0.01
    assert error_of(sweep(client, world, "SENS:AVER:CLE;:SENS:SWE:MODE SING"), friis(FREQUENCY_HZ, 2.998)) < 0.01


@pytest.mark.parametrize(
    ("commands", "gain_db"),
    [
        ("", 0),
        ("SENS:AVER:MODE POIN;COUN 100;STAT ON", 20),
        ("SENS:AVER:COUN 100;STAT ON;:SENS:SWE:GRO:COUN 100", 20),
        ("SENS:AVER:COUN 100;STAT ON", 0),  # the count alone causes no more sweeps
        ("SOUR:POW 0", -10),
    ],
)
def test_noise_follows_bandwidth_power_and_averaging(client, world, commands, gain_db):
    client.send(f"SENS:BWID 1e4;:SENS:SWE:POIN 1001;:{commands}".removesuffix(";:"))
    noise = sweep(client, world, "SENS:SWE:MODE GRO") - friis(np.linspace(27e9, 29e9, 1001))
    assert 10 * np.log10(np.mean(np.abs(noise) ** 2)) == pytest.approx(-174 + 45 + 40 - 10 - gain_db, abs=0.5)


def test_presets(client):
    client.send("OUTP OFF;:FORM REAL,64;:SYST:PRES")
    assert client.ask("OUTP?;:SENS:SWE:MODE?;POIN?;:FORM?;:CALC:PAR:CAT:EXT?") == '1;CONT;+201;REAL,+64;"CH1_S11_1,S11"'
    assert client.ask("*RST;:FORM?") == "ASC,+0"
    assert (client.send("SYST:FPR;:CALC:DATA? SDATA"), client.error()) == (b"", 103)


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("CALC:PAR:DEF:EXT 'm','S21'", 104),
        ("CALC:PAR:SEL 'M'", 106),
        ("CALC:PAR:DEF:EXT 'n','s21'", -224),
        ("SENS:FREQ:STOP 71 GHz", -222),
        ("INIT:CONT ON;:INIT", -213),
        (f"DISP:WIND:TITL:DATA '{'x' * 51}'", -223),
    ],
)
def test_documented_errors(client, message, code):
    client.send(message)
    assert client.error() == code

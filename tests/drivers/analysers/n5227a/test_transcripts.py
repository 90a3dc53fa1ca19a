"""Commands and replies as Keysight's VNA help gives them. No twin takes part."""

import struct

import numpy as np
import pytest

from drivers.analysers.n5227a.analyser import N5227A
from drivers.analysers.n5227a.traces import read_trace
from drivers.analysers.protocol import Stimulus
from drivers.core.errors import PassingFault
from tests.support.transcripts import ADDRESS, expecting, read_back

HELLO = (b"*IDN?", b"Agilent Technologies,N5227A,MY51451234,A.10.49.11\n")
NO_ERROR = (b"SYST:ERR?", b'+0,"No error"\n')
SETTINGS = {
    b"OUTP OFF": b"0",
    b"TRIG:SOUR IMM": b"IMM",
    b"SENS1:SWE:MODE HOLD": b"HOLD",
    b"SENS1:SWE:TYPE LIN": b"LIN",
    b"SENS1:FREQ:STAR 26000000000": b"+2.60000000000E+010",
    b"SENS1:FREQ:STOP 30000000000": b"+3.00000000000E+010",
    b"SENS1:SWE:POIN 201": b"+201",
    b"SENS1:SWE:GEN STEP": b"STEP",
    b"SENS1:BWID 600": b"+7.00000000000E+002",
    b"SENS1:CORR:STAT OFF": b"0",
    b"SENS1:AVER:MODE POIN": b"POIN",
    b"SENS1:AVER:COUN 4": b"+4",
    b"SENS1:AVER ON": b"1",
    b"SOUR1:POW1 -5": b"-5.00000000000E+000",
    b"SENS1:SWE:DWEL 0": b"+0.00000000000E+000",
    b"FORM:DATA REAL,64": b"REAL,+64",
    b"FORM:BORD SWAP": b"SWAP",
}
ALL_QUERIES = b";:".join(command.split()[0] + b"?" for command in SETTINGS) + b";:CALC1:PAR:SEL?;:CALC1:PAR:CAT:EXT?"
ALL_ANSWERS = b";".join([*SETTINGS.values(), b'"channel"', b'"channel,S21"'])
AXIS = (b"SENS1:X?", b"#41608" + struct.pack("<201d", *(26e9 + 20e6 * index for index in range(201))) + b"\n")
SET_UP = [
    HELLO,
    (b"*CLS;:SYST:FPR;:OUTP OFF", b""),
    (b"*OPC?", b"+1\n"),
    (b"DISP:WIND1:STAT ON", b""),
    NO_ERROR,
    (b"CALC1:PAR:DEF:EXT 'channel','S21'", b""),
    NO_ERROR,
    (b"DISP:WIND1:TRAC1:FEED 'channel';:CALC1:PAR:SEL 'channel'", b""),
    NO_ERROR,
    *(exchange for command, answer in SETTINGS.items() for exchange in read_back(command, answer)),
    (b"STAT:QUES:INT:HARD:COND?", b"+0\n"),
    (b"STAT:QUES:INT:HARD:EVEN?", b"+0\n"),
    AXIS,
    AXIS,
    (ALL_QUERIES + b";:SENS1:SWE:TIME?;:SYST:ERR?", ALL_ANSWERS + b';+1.20000000000E+000;+0,"No error"\n'),
]
START = (b"SENS1:AVER:CLE;:SENS1:SWE:MODE SING;*OPC", b"")
POLL = b"*ESR?;:SENS1:SWE:MODE?"
CHECK = ALL_QUERIES + b";:STAT:QUES:INT:HARD:COND?;:STAT:QUES:INT:HARD:EVEN?;:SYST:ERR?"


def data(values):
    return b"CALC1:DATA? SDATA", b"#43216" + struct.pack("<402d", *values) + b"\n"


TRACE = data([0.5, -0.25] * 201)


def set_up(access):
    analyser = N5227A(ADDRESS, access, 10)
    return analyser, analyser.set_up(Stimulus(26e9, 30e9, 201, 600, -5, averages=4))


def test_setting_up_reads_everything_back_and_reports_rounding():
    with expecting(*SET_UP) as access:
        _, settings = set_up(access)
    assert (settings["if_bandwidth_hz"], settings["power_dbm"], settings["sweep_time_s"]) == (700, -5, 1.2)
    assert settings["notes"] == ["The analyser rounded the IF bandwidth of 600 Hz to 700 Hz."]


def test_a_sweep_ends_only_when_both_signs_agree():
    polls = [(POLL, b"+0;SING\n"), (POLL, b"+0;HOLD\n"), (POLL, b"+1;SING\n"), (POLL, b"+0;HOLD\n")]
    check = (CHECK, ALL_ANSWERS + b';+0;+0;+0,"No error"\n')
    with expecting(*SET_UP, START, *polls, TRACE, TRACE, check) as access:
        analyser, _ = set_up(access)
        analyser.sweep(1.2)
        assert analyser.read().tolist() == [0.5 - 0.25j] * 201


@pytest.mark.parametrize(
    ("ending", "more", "message"),
    [
        (b'+0;+4;+0,"No error"', [], "unlevelled"),
        (b'+2;+0;+0,"No error"', [], "unlocked"),
        (b'+0;+0;-221,"Settings conflict; x"', [NO_ERROR], '-221, "Settings conflict; x"'),
    ],
)
def test_trouble_after_a_sweep(ending, more, message):
    with expecting(*SET_UP, TRACE, TRACE, (CHECK, ALL_ANSWERS + b";" + ending + b"\n"), *more) as access:
        analyser, _ = set_up(access)
        with pytest.raises(PassingFault, match=message):
            analyser.read()


@pytest.mark.parametrize("junk", [np.nan, np.inf, 9.91e37, 0.1234567890123])
def test_junk_that_comes_twice_alike_is_caught_too(junk):
    spoiled = data([0.5] * 100 + [junk] * 2 + [0.5] * 300)
    with expecting(HELLO, spoiled, spoiled) as access, pytest.raises(PassingFault, match="junk"):
        read_trace(N5227A(ADDRESS, access, 10).link, 201)


def test_firmware_that_keeps_64_bits_is_not_taken_for_junk():
    values = np.random.default_rng(1).normal(size=402)
    with expecting(HELLO, data(values), data(values)) as access:
        assert np.array_equal(read_trace(N5227A(ADDRESS, access, 10).link, 201), values.view(complex))


def test_a_title_is_cut_to_fifty_characters_and_stays_text():
    title = b"DISP:WIND1:STAT ON;:DISP:WIND1:TITL:DATA 'a'';*RST?" + b"x" * 42 + b"';:DISP:WIND1:TITL:STAT ON"
    with expecting(HELLO, (title, b""), NO_ERROR, (b"OUTP OFF", b""), (b"OUTP?", b"0\n")) as access:
        analyser = N5227A(ADDRESS, access, 10)
        analyser.show("a';*RST\n" + "x" * 60)
        analyser.rf_off()

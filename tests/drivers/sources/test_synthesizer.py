"""Commands as the 8360's handbook and the SMIQ's users spell them, and identities as real units give them."""

import pytest

from drivers.core.errors import PassingFault, SettingRefused
from drivers.sources.synthesizer import Synthesizer
from tests.support.transcripts import ADDRESS, expecting

NO_ERROR = (b"SYST:ERR?", b'0,"No error"\n')
HP = (b"*IDN?", b"HEWLETT-PACKARD,83650B,3844A00476,19 JAN 00\n")
HP_RESET = [
    (b"*RST;:POW:STAT OFF;*CLS;*OPC?", b"1\n"),
    (b"STAT:PRES;:FREQ:MODE CW;:POW:LEV -1.5", b""),
]
HP_SETUP = [
    HP,
    *HP_RESET,
    NO_ERROR,
    (b"POW:LEV?", b"-1.50000000000E+000\n"),
    (b"FREQ:CW 29383200000", b""),
    NO_ERROR,
    (b"*OPC?;:FREQ:CW?", b"1;+2.93832000000E+010\n"),
    (b"FREQ:CW 28816800400", b""),
    NO_ERROR,
    (b"*OPC?;:FREQ:CW?", b"1;+2.88168000000E+010\n"),
]
HP_VERIFY = b"FREQ:MODE?;:FREQ:CW?;:POW:LEV?;:POW:STAT?;:STAT:QUES:COND?;:STAT:QUES?;:SYST:ERR?"


def synthesizer(access, model="83650B"):
    return Synthesizer("The transmit LO", model, ADDRESS, access, 1.0)


def set_up(access):
    source = synthesizer(access)
    source.connect()
    settings = source.configure(28_816_800_400, 29.3832e9, -1.5)
    assert settings == {"power_dbm": -1.5, "highest_hz": 29.3832e9, "lowest_hz": 28.8168e9}
    return source


def test_an_8360_is_set_up_stepped_and_switched_off():
    with expecting(
        *HP_SETUP,
        (b"POW:STAT ON", b""),
        (b"*OPC?;:STAT:QUES?", b"1;32\n"),
        (HP_VERIFY, b'CW;+2.88168000000E+010;-1.50000000000E+000;1;0;0;0,"No error"\n'),
        (b"FREQ:CW 28820000000", b""),
        (b"*OPC?;:STAT:QUES?", b"1;40\n"),
        (HP_VERIFY, b'CW;+2.88200000000E+010;-1.50000000000E+000;1;0;0;0,"No error"\n'),
        (b"POW:STAT OFF", b""),
        (b"POW:STAT?", b"0\n"),
    ) as access:
        source = set_up(access)
        source.rf_on()
        source.start_tuning(28.82e9)
        source.settle()
        source.verify()
        source.rf_off()


def test_a_smiq_is_set_up_and_found_unlevelled():
    tuning = [(b"FREQ 1800000000", b""), NO_ERROR, (b"*OPC?;:FREQ?", b"1;1.8E9\n")]
    with expecting(
        (b"*IDN?", b"Rohde&Schwarz,SMIQ03B,100961/0003,5.93HX \n"),
        (b"*RST;:OUTP OFF;*CLS;*OPC?", b"1\n"),
        (b"STAT:PRES;:FREQ:MODE CW;:POW 10", b""),
        NO_ERROR,
        (b"POW?", b"10.00\n"),
        *tuning,
        *tuning,
        (b"OUTP ON", b""),
        (b"*OPC?;:STAT:QUES?", b"1;0\n"),
        (
            b"FREQ:MODE?;:FREQ?;:POW?;:OUTP?;:STAT:QUES:COND?;:STAT:QUES?;:SYST:ERR?",
            b'CW;1.8E9;10.00;1;1;0;0,"No error"\n',
        ),
        (b"OUTP OFF", b""),
        (b"OUTP?", b"0\n"),
    ) as access:
        source = synthesizer(access, "SMIQ")
        assert "SMIQ03B" in source.connect()
        source.configure(1.8e9, 1.8e9, 10)
        with pytest.raises(PassingFault, match=r"unlevelled at 1\.8 GHz"):
            source.rf_on()
        source.rf_off()


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (b"SWE;2.88168E10;-1.5;1;0;0", "lost its settings"),
        (b"CW;2.88169E10;-1.5;1;0;0", "lost its settings"),
        (b"CW;2.88168E10;0;1;0;0", "lost its settings"),
        (b"CW;2.88168E10;-1.5;0;0;0", "RF off"),
        (b"CW;2.88168E10;-1.5;1;8;0", "unlevelled"),
        (b"CW;2.88168E10;-1.5;1;0;32", "unlocked"),
        (b"CW;2.88168E10;-1.5;1;0", "garbled"),
        (b"CW;2.88\xa3;-1.5;1;0;0", "garbled"),
    ],
)
def test_each_doubt_is_a_passing_fault(reply, message):
    with (
        expecting(*HP_SETUP, (HP_VERIFY, reply + b';0,"No error"\n')) as access,
        pytest.raises(PassingFault, match=message),
    ):
        set_up(access).verify()


@pytest.mark.parametrize(
    ("exchanges", "message"),
    [
        ([(b"*IDN?", b"HEWLETT-PACKARD,83623B,3844A00476,19 JAN 00\n")], "should be model 83650"),
        ([HP, *HP_RESET, (b"SYST:ERR?", b'-222,"Data out of range"\n'), NO_ERROR], "-222"),
        ([HP, *HP_RESET, NO_ERROR, (b"POW:LEV?", b"-2\n")], "took -2 dBm for -1.5 dBm"),
        ([*HP_SETUP[:7], (b"*OPC?;:FREQ:CW?", b"1;2E10\n")], "took 20000000000 Hz"),
    ],
)
def test_what_it_cannot_do_is_refused(exchanges, message):
    with expecting(*exchanges) as access, pytest.raises(SettingRefused, match=message):
        set_up(access)


def test_a_silent_8360_may_speak_another_language():
    with expecting((b"*IDN?", b"")) as access, pytest.raises(PassingFault, match="choose SCPI"):
        synthesizer(access).connect()

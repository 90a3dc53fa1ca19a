"""Commands and replies as the PSG's programming guides give them. No twin takes part."""

import pytest

from drivers.core.errors import PassingFault, SettingRefused
from drivers.sources.e8257d import E8257D
from tests.support.transcripts import ADDRESS, expecting, read_back

PRESET = [
    (b"*IDN?", b"Agilent Technologies, E8257D, MY45140001, C.06.10\n"),
    (b"*CLS;*RST;:OUTP OFF", b""),
    (b"*OPC?", b"1\n"),
]
SETTINGS = {
    b"OUTP OFF": b"0",
    b"FREQ:MODE CW": b"CW",
    b"FREQ:STAR 59000000000": b"+5.9000000000000E+10",
    b"FREQ:STOP 61000000000": b"+6.1000000000000E+10",
    b"POW:AMPL 13": b"+1.30000000E+001",
}
STEPS = {
    b"INIT:CONT OFF": b"0",
    b"LIST:TYPE STEP": b"STEP",
    b"SWE:POIN 401": b"401",
    b"SWE:DWEL 0.001": b"+1.00000000E-003",
    b"TRIG:SOUR IMM": b"IMM",
    b"LIST:TRIG:SOUR EXT": b"EXT",
    b"TRIG:SLOP POS": b"POS",
    b"TRIG:OUTP:POL POS": b"POS",
    b"FREQ:MODE LIST": b"LIST",
}
STATUS = [b"STAT:QUES:POW:COND?", b"STAT:QUES:POW:EVEN?", b"STAT:QUES:FREQ:COND?", b"STAT:QUES:FREQ:EVEN?"]


def imposed(settings):
    return [exchange for command, answer in settings.items() for exchange in read_back(command, answer)]


SET_UP = [*PRESET, (b"*OPT?", b"1E1,1EU,567\n"), *imposed(SETTINGS), *((query, b"0\n") for query in STATUS)]


def set_up(access):
    generator = E8257D(ADDRESS, access, 10)
    assert generator.set_up(59e9, 61e9, 13)["options"] == ["1E1", "1EU", "567"]
    return generator


def test_stepping_by_trigger():
    arm = (b"ABOR;:INIT;:SYST:ERR?", b'+0,"No error"\n')
    with expecting(*SET_UP, *imposed(STEPS), arm, (b"STAT:OPER:COND?", b"40\n")) as access:
        generator = set_up(access)
        generator.set_up_steps(401)
        generator.follow_steps(True)
        generator.arm()
        assert generator.is_stepping()


def test_tuning_sends_every_digit_and_waits():
    with expecting(*SET_UP, (b"FREQ:CW 60000000001.25;*OPC?", b"1\n"), (b"ROSC:SOUR?", b"EXT\n")) as access:
        generator = set_up(access)
        generator.tune(60_000_000_001.25)
        assert generator.has_outside_reference()


def test_a_band_beyond_the_option_is_refused():
    with expecting(*PRESET, (b"*OPT?", b"540\n")) as access, pytest.raises(SettingRefused, match=r"540.*40 GHz.*567"):
        set_up(access)


@pytest.mark.parametrize(
    ("answers", "message"), [(b"2;0;0;0", "unlevelled"), (b"1;0;0;0", "reverse-power"), (b"0;0;2;0", "unlocked")]
)
def test_status_bits(answers, message):
    with expecting(*SET_UP, (b";:".join(STATUS), answers + b"\n")) as access:
        generator = set_up(access)
        with pytest.raises(PassingFault, match=message):
            generator.check_health()


def test_a_lapse_while_switching_on_is_forgotten():
    with expecting(*SET_UP, (b";:".join(STATUS), b"0;2;0;1\n")) as access:
        set_up(access).check_health()

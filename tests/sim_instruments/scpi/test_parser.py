"""However a message is spelled or cut, it means the same; and no message upsets a twin."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sim_instruments.core.clock import VirtualClock
from sim_instruments.scpi.instrument import ScpiInstrument
from sim_instruments.scpi.values import SWITCH, TEXT, Choice, Real, Whole
from tests.support.analysers import RIGS, Client, campaign_of, in_process


def small_instrument():
    twin = ScpiInstrument("Maker,Model,0,1", VirtualClock())
    twin.setting("[SOURce]:FREQuency:STARt", "start", Real(1, 1e11, "Hz"), 1e9)
    twin.setting("[SOURce]:FREQuency:STOP", "stop", Real(1, 1e11, "Hz"), 2e9)
    twin.setting("[SOURce]:SWEep:DWELl[:TIME]", "dwell", Real(0, 10, "s"), 0.0)
    twin.setting("[SOURce]:SWEep:POINts", "points", Whole(1, 100), 11)
    twin.setting("[SOURce]:SWEep:TYPE", "type", Choice("LINear", "LOGarithmic"), "LIN")
    twin.setting("OUTPut[:STATe]", "output", SWITCH, False)
    twin.setting("DISPlay:TEXT", "text", TEXT, "")
    twin.commands.add("TRACe#:NUMBer?", lambda number: f"{number}")
    return twin


@st.composite
def spellings(draw, *nodes):
    """Each node is (short form, long form, whether it may be left out)."""
    words = [
        draw(st.sampled_from([short, long])) + draw(st.sampled_from(["", "1"]))
        for short, long, optional in nodes
        if not optional or draw(st.booleans())
    ]
    header = draw(st.sampled_from(["", ":"])) + ":".join(words)
    return "".join(letter.lower() if draw(st.booleans()) else letter for letter in header)


START = spellings(("SOUR", "SOURCE", True), ("FREQ", "FREQUENCY", False), ("STAR", "START", False))
SPACE = st.sampled_from(["", " ", "\t", "  "])
UNITS = st.sampled_from([("", 0), ("Hz", 0), ("kHz", 3), ("MHZ", 6), ("mhz", 6), ("GHz", 9)])


@given(START, START, st.integers(1, 10**11), UNITS, SPACE, st.sampled_from(["", "\r", ";", " "]))
def test_every_spelling_sets_and_reads_the_same_value(command, query, hertz, unit, space, ending):
    client = Client(small_instrument())
    client.send(f"{space}{command} {space}{hertz}e-{unit[1]}{space}{unit[0]}{ending}")
    assert float(client.ask(f"{query}?{ending}")) == hertz
    assert client.error() == 0


@given(st.text(st.characters(min_codepoint=32, max_codepoint=126)), st.sampled_from("'\""))
def test_a_string_may_hold_separators_and_quotes(text, quote):
    twin = small_instrument()
    client = Client(twin)
    client.send(f"DISP:TEXT {quote}{text.replace(quote, quote * 2)}{quote};:OUTP ON")
    assert (twin.settings["text"], twin.settings["output"], client.error()) == (text, True, 0)


@given(st.lists(st.integers(0, 70), max_size=8))
def test_bytes_may_be_cut_anywhere(cuts):
    stream, session = b"FREQ:STAR 5 GHz;STOP 6e9\nFREQ:STAR?;*IDN?;STOP?\r\nOUTP?\n", small_instrument().open()
    edges = [0, *sorted(cuts), len(stream)]
    replies = b""
    for start, end in itertools.pairwise(edges):
        session.write(stream[start:end])
        replies += session.read()
    assert replies == b"+5.00000000000E+009;Maker,Model,0,1;+6.00000000000E+009\n0\n"


@pytest.mark.parametrize(
    ("message", "reply"),
    [
        ("FREQ:STAR MAX;STAR?", "+1.00000000000E+011"),
        ("FREQ:STAR 5;STAR def;STAR?", "+1.00000000000E+009"),
        ("FREQ:STAR? minimum", "+1.00000000000E+000"),
        ("SWE:DWEL 2.5 ms;DWEL?", "+2.50000000000E-003"),
        ("SWE:DWEL:TIME .5US;:SWE:DWEL?", "+5.00000000000E-007"),
        ("SWE:POIN 20.6;POIN?;TYPE logarithmic;TYPE?", "+21;LOG"),
        ("OUTP 1;OUTP?;OUTP:STAT off;STAT?", "1;0"),
        ("TRAC:NUMB?;:TRACE12:NUMB?", "1;12"),
    ],
)
def test_replies(message, reply):
    client = Client(small_instrument())
    assert (client.ask(message), client.error()) == (reply, 0)


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("FREQU:STAR 5", -113),  # neither the short form nor the long
        ("FREQ:STAR 5;FREQ:STOP 6", -113),  # the second lacks its leading colon
        ("FREQ2:STAR 5", -114),
        ("FREQ:STAR", -109),
        ("FREQ:STAR 5,6", -108),
        ("FREQ:STAR five", -104),
        ("FREQ:STAR 5 dBm", -131),
        ("FREQ:STAR 1e999", -222),
        ("SWE:TYPE LINE", -224),
        ("DISP:TEXT 'open", -151),
        ("FREQ::STAR 5", -102),
        ("*IDN", -113),
    ],
)
def test_errors(message, code):
    client = Client(small_instrument())
    assert (client.send(message), client.error(), client.error()) == (b"", code, 0)


def test_a_command_error_drops_the_rest_of_the_message_but_an_execution_error_does_not():
    client = Client(small_instrument())
    assert client.ask("NONSENSE;:OUTP ON") + client.ask("OUTP?") == "0"
    assert client.ask("SWE:POIN 500;POIN?") == "+100"


TWINS = in_process(campaign_of(RIGS["hardware"])).twins
PARAMETERS = ["", "1", "0", "3", "-1", "1e99", "MAX", "MIN", "ON", "OFF", "'m'", "'m',S21", "SDATA", "FDATA", "'1,2'"]
PARAMETERS += ["SING", "GRO", "CONT", "MAN", "POIN", "LIST", "EXT", "GDEL", "CW", "LOG", "REAL,32", "'B/A,1'", "\xff"]


def headers_of(twin):
    patterns = [pattern for pattern in twin.commands.patterns() if "POINts" not in pattern and ":STEP" not in pattern]
    plain = (pattern.translate(str.maketrans("", "", "[]#")) for pattern in patterns)
    return [
        ":".join(node.split("|")[0] for node in each.removesuffix("?").split(":")) + "?" * each.endswith("?")
        for each in plain
    ]


COMMANDS = st.one_of(
    *(
        st.tuples(
            st.just(name), st.builds("{} {}".format, st.sampled_from(headers_of(twin)), st.sampled_from(PARAMETERS))
        )
        for name, twin in TWINS.items()
    ),
    st.tuples(st.sampled_from(list(TWINS)), st.text("SENS:FRQ?*;,'\" 1e#\x00\xff", max_size=20)),
)


@settings(max_examples=30)
@given(st.lists(COMMANDS, min_size=30, max_size=60))
def test_after_any_messages_the_rig_can_still_set_the_twins_up_and_measure(messages):
    bench = in_process(campaign_of(RIGS["hardware"], points=5))
    for name, message in messages:
        Client(bench.twins[name]).send(message)
    bench.start()
    assert not bench.sweep().flags


@pytest.mark.parametrize("name", TWINS)
def test_every_listed_command_is_found_by_its_long_form(name):
    twin = in_process(campaign_of(RIGS["hardware"], points=5)).twins[name]
    for header in headers_of(twin):
        Client(twin).send(f"*RST;*CLS;{header if header.startswith('*') else f':{header}'}")
        assert Client(twin).error() not in (-102, -113, -114), header

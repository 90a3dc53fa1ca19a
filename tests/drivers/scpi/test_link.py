import logging
import socket

import pytest
import pyvisa

from drivers.core.access import EXCHANGE_LOG, Access
from drivers.core.errors import PassingFault, SettingRefused
from drivers.scpi.link import ScpiLink
from drivers.scpi.replies import number, quoted, split_fields
from drivers.scpi.settings import HeldSettings, Setting
from drivers.scpi.waiting import poll
from sim_instruments.core.clock import VirtualClock
from tests.support.analysers import campaign_of, over_tcp
from tests.support.transcripts import ADDRESS, expecting, read_back

HELLO = (b"*IDN?", b"Maker, Model, 7, 1.0\n")
NO_ERROR = (b"SYST:ERR?", b'+0,"No error"\n')


def link_to(access, models=()):
    return ScpiLink("The thing", ADDRESS, access, 1.0, models)


def test_another_model_is_refused_and_told_nothing():
    with expecting(HELLO) as access, pytest.raises(SettingRefused, match=r"N5227.*Maker, Model"):
        link_to(access, ["N5227"]).write("OUTP OFF")


@pytest.mark.parametrize("reply", [b"+1\n", b"1,2,3,4\n", b"\xff\x00,\x1b,c,d\n", b"x" * 70_000])
def test_a_stray_reply_is_no_identity(reply):
    with expecting((b"*IDN?", reply)) as access, pytest.raises(PassingFault, match=r"garbled|without end"):
        link_to(access).connect()


def test_after_a_timeout_the_next_query_has_a_new_connection():
    with expecting(HELLO, (b"A?", b"half a li"), HELLO, (b"B?", b"2\n")) as access:
        link = link_to(access)
        with pytest.raises(PassingFault, match=r"The thing at .* did not answer A\?"):
            link.query("A?")
        assert link.query("B?") == "2"


@pytest.mark.parametrize("reply", [b"1\n", b"1;2;3\n", b"1;nan\n", b"1;\n"])
def test_answers_must_match_the_queries(reply):
    with expecting(HELLO, (b"A 1;*B?;:C? MAX", reply)) as access, pytest.raises(PassingFault, match="garbled"):
        link_to(access).ask_numbers("A 1", "*B?", "C? MAX")


def test_a_block_may_hold_line_feeds():
    with expecting(HELLO, (b"D?", b"#14\n\n#\n\n"), (b"B?", b"2\n")) as access:
        link = link_to(access)
        assert (link.query_block("D?", 4), link.query("B?")) == (b"\n\n#\n", "2")


@pytest.mark.parametrize(
    "reply",
    [b"+1.0,+2.0\n", b"#0abcd\n", b"#13abc\n", b"#1xabcd\n", b"#14ab", b"#14abcd", b"#14abcde\n", b"#9999999999"],
)
def test_a_flawed_block_is_a_passing_fault(reply):
    with expecting(HELLO, (b"D?", reply)) as access, pytest.raises(PassingFault, match="a block that"):
        link_to(access).query_block("D?", 4)


def test_a_query_that_the_firmware_lacks_is_told_from_a_late_reply():
    with expecting(HELLO, (b"A?", b""), (b"SYST:ERR?", b'-113,"Undefined header"\n'), NO_ERROR) as access:
        assert link_to(access).ask_if_known("A?") is None
    with expecting(HELLO, (b"A?", b""), (b"SYST:ERR?", b"+4\n")) as access, pytest.raises(PassingFault):
        link_to(access).ask_if_known("A?")


def test_switching_off_fails_loudly_if_it_is_not_obeyed():
    stubborn = [(b"OUTP OFF", b""), (b"OUTP?", b"1\n")] * 3
    with expecting(HELLO, *stubborn) as access, pytest.raises(PassingFault, match="did not obey"):
        link_to(access).switch_off("OUTP OFF", "OUTP?")


def test_a_setting_that_is_clipped_in_silence_is_refused_with_its_range():
    limits = (b"POW? MIN", b"-3.0E+001\n"), (b"POW? MAX", b"+1.0E+001\n")
    message = "cannot set the power to 13 dBm: it has set 10 dBm instead. Its range is -30 dBm to 10 dBm"
    with expecting(HELLO, *read_back(b"POW 13", b"+1.0E+001"), *limits) as access:  # noqa: SIM117
        with pytest.raises(SettingRefused, match=message):
            HeldSettings(link_to(access)).impose(Setting("POW", 13, "the power", "dBm", 0.01))


def test_text():
    assert number(60_000_012_345.5) == "60000012345.5"
    assert quoted("it's\n*RST;é") == "'it''s?*RST;?'"
    assert split_fields('1;"a;""b";+2') == ["1", '"a;""b"', "+2"]


def test_every_message_is_logged(caplog):
    with caplog.at_level(logging.DEBUG, EXCHANGE_LOG.name), expecting(HELLO) as access:
        link_to(access).connect()
    assert caplog.messages == ["The thing <- *IDN?", r"The thing -> b'Maker, Model, 7, 1.0\n'"]


def test_a_refused_port_fails_at_connect():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"TCPIP0::127.0.0.1::{reserved.getsockname()[1]}::SOCKET"
        with pytest.raises(PassingFault, match="cannot be reached"):
            ScpiLink("The thing", address, Access(visa_manager=pyvisa.ResourceManager("@py")), 5).connect()


def test_nagles_algorithm_is_off_and_a_hang_up_is_no_timeout():
    campaign = campaign_of()
    with over_tcp(campaign) as bench:
        link = ScpiLink("The thing", campaign.instruments.vna.address, bench.access, 30)
        link.connect()
        connection = link._resource.visalib.sessions[link._resource.session].interface
        assert connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
        bench.twins["vna"].strike("dropped_link")
        with pytest.raises(PassingFault, match="dropped the link"):
            link.query("*IDN?")


@pytest.mark.parametrize("expected_s", [0.1, 1.0, 1.9, 2.0, 2.5])
def test_polling_ends_soon_after_the_operation(expected_s):
    clock, asked = VirtualClock(), []

    def is_done():
        asked.append(clock.now())
        return clock.now() >= 2.0

    assert 2.0 <= poll(is_done, clock, expected_s, 10) < (2.01 if 1.9 <= expected_s <= 2 else 2.25)
    assert asked[0] == 0 and len(asked) < (30 if expected_s >= 2 else 400)
    assert poll(lambda: False, clock, expected_s, 10) is None

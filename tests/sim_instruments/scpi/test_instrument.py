import math

import pytest

from sim_instruments.core.clock import VirtualClock
from sim_instruments.scpi.instrument import ScpiInstrument
from tests.support.analysers import Client


class Slow(ScpiInstrument):
    def __init__(self, hurries=False):
        super().__init__("Maker,Model,0,1", VirtualClock(hurries))
        self.end_s = 5.0

    def busy_until_s(self):
        return self.end_s


def test_opc_query_holds_back_its_own_connection_only():
    twin = Slow()
    waiting, other = Client(twin), Client(twin)
    assert waiting.send("*OPC?;*TST?") == b""
    assert (waiting.session.next_reply_s(), other.ask("*TST?")) == (5.0, "+0")
    twin.clock.sleep(5)
    assert waiting.session.read() == b"+1;+0\n"


def test_opc_sets_its_bit_when_the_operation_ends_unless_cleared():
    twin = Slow()
    client = Client(twin)
    assert client.ask("*ESE 1;*OPC;*STB?;*ESR?") == "+0;+0"
    twin.clock.sleep(5)
    assert client.ask("*STB?;*ESR?;*ESR?") == "+32;+1;+0"
    twin.end_s = 10
    client.send("*OPC;*CLS")
    twin.clock.sleep(5)
    assert client.ask("*ESR?") == "+0"


def test_an_instant_clock_jumps_to_the_end_but_not_to_infinity():
    twin = Slow(hurries=True)
    assert (Client(twin).ask("*OPC;*ESR?"), twin.clock.now()) == ("+1", 5.0)
    twin.end_s = math.inf
    client = Client(twin)
    assert (client.send("*OPC?"), client.session.next_reply_s(), twin.clock.now()) == (b"", None, 5.0)


def test_the_error_queue_overflows_and_sets_event_bits():
    client = Client(Slow())
    for _ in range(120):
        client.send("NONSENSE")
    assert client.ask("SYST:ERR:COUN?;*STB?;*ESR?") == "+100;+4;+32"
    assert [client.error() for _ in range(101)] == [-113] * 99 + [-350, 0]


def test_a_register_latches_a_passing_condition():
    twin = Slow()
    register = twin.status.register("STATus:QUEStionable:POWer")
    register.set(2)
    register.set(0)
    assert Client(twin).ask("STAT:QUES:POW:COND?;EVEN?;:STAT:QUES:POW?") == "+0;+2;+0"


def test_a_late_reply_answers_the_next_query():
    twin = Slow()
    client = Client(twin)
    twin.strike("late_reply")
    assert (client.send("*TST?"), client.send("*IDN?")) == (b"", b"+0\nMaker,Model,0,1\n")


def test_a_reboot_drops_every_link_and_refuses_new_ones_for_a_while():
    twin = Slow()
    client = Client(twin)
    twin.strike("reboot")
    with pytest.raises(ConnectionError):
        client.send("*IDN?")
    with pytest.raises(ConnectionError):
        twin.open()
    twin.clock.sleep(60)
    assert Client(twin).ask("*ESR?") == "+128"


def test_an_endless_message_is_dropped():
    twin = Slow()
    twin.open().write(b"x" * 2_000_000)
    assert Client(twin).error() == -223

import numpy as np
import pytest
import pyvisa

from sim_instruments.core.clock import VirtualClock
from sim_instruments.scpi.instrument import ScpiInstrument
from sim_instruments.transports.visa_backend import visa_manager

VALUES = np.arange(200_002.0)


def opened(address, as_typed=None, model="Model"):
    twin = ScpiInstrument(f"Maker,{model},0,1", VirtualClock())
    twin.commands.add("DATA?", VALUES.tobytes)
    resource = visa_manager({address: twin}, twin.clock).open_resource(as_typed or address)
    resource.read_termination = resource.write_termination = "\n"
    return resource, twin


@pytest.mark.parametrize(
    "address", ["TCPIP::pna::5025::SOCKET", "TCPIP0::pna::hislip0::INSTR", "GPIB0::16::INSTR", "USB0::1::2::x::INSTR"]
)
def test_every_kind_of_address_passes_a_large_block_that_holds_line_feeds(address):
    resource, _ = opened(address)
    assert b"\n" in VALUES.tobytes()
    assert np.array_equal(resource.query_binary_values("DATA?", "d", container=np.array), VALUES)
    assert resource.query("*TST?") == "+0"


def test_a_timeout_passes_on_the_virtual_clock():
    resource, twin = opened("GPIB0::16::INSTR")
    resource.timeout = 3_600_000
    with pytest.raises(pyvisa.VisaIOError, match="TMO"):
        resource.query("NONSENSE?")
    assert twin.clock.now() == 3600


def test_clear_discards_an_unread_reply():
    resource, _ = opened("GPIB0::16::INSTR")
    resource.write("*IDN?")
    resource.clear()
    assert resource.query("*TST?") == "+0"


def test_benches_are_apart_and_open_no_other_address():
    first, second = opened("GPIB0::16::INSTR", model="A")[0], opened("GPIB0::16::INSTR", model="B")[0]
    assert (first.query("*IDN?"), second.query("*IDN?")) == ("Maker,A,0,1", "Maker,B,0,1")
    with pytest.raises(pyvisa.VisaIOError):
        opened("GPIB0::16::INSTR", "GPIB0::17::INSTR")

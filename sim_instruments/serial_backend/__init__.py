"""Reach a twin through pyserial without a port: `twin://` URLs, in this process."""

import serial

from sim_instruments.clock import VirtualClock
from sim_instruments.serial_backend.protocol_twin import register
from sim_instruments.session import Twin


def serial_url(twin: Twin, clock: VirtualClock) -> str:
    """A URL for `serial.serial_for_url`, good while the caller keeps it. Reads wait on the clock given."""
    if __name__ not in serial.protocol_handler_packages:
        serial.protocol_handler_packages.append(__name__)
    return register(twin, clock)

"""Reach a twin through pyserial without a port: `twin://` URLs, in this process."""

import serial

from sim_instruments.core.clock import VirtualClock
from sim_instruments.core.session import Twin
from sim_instruments.transports.serial_backend.protocol_twin import register


def serial_url(twin: Twin, clock: VirtualClock) -> str:
    """A URL for `serial.serial_for_url`, good while the caller keeps it. Reads wait on the clock given."""
    if __name__ not in serial.protocol_handler_packages:
        serial.protocol_handler_packages.append(__name__)
    return register(twin, clock)

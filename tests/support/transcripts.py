"""An instrument that knows one conversation by heart."""

import contextlib
from collections import deque

from drivers.core.access import Access
from sim_instruments.core.clock import VirtualClock
from sim_instruments.transports.visa_backend import visa_manager

ADDRESS = "TCPIP0::instrument::5025::SOCKET"


class Transcript:
    def __init__(self, exchanges):
        self.left = deque(exchanges)
        self.strays = []
        self._reply = b""

    def open(self):
        self._reply = b""
        return self

    def write(self, data):
        if self.left and data == self.left[0][0] + b"\n":
            self._reply += self.left.popleft()[1]
        else:
            self.strays.append((data, "in place of", self.left[0][0] if self.left else None))

    def read(self):
        reply, self._reply = self._reply, b""
        return reply

    def next_reply_s(self):
        return None


@contextlib.contextmanager
def expecting(*exchanges):
    """Each exchange is a message without its LF, and the bytes that answer it. Fails on anything more or less."""
    transcript, clock = Transcript(exchanges), VirtualClock()
    try:
        yield Access(clock, visa_manager({ADDRESS: transcript}, clock))
    finally:
        assert not transcript.strays
    assert not transcript.left


def read_back(command, answer, no_error=b'+0,"No error"\n'):
    """A setting, the error queue, and the setting's query."""
    return [(command, b""), (b"SYST:ERR?", no_error), (command.split()[0] + b"?", answer + b"\n")]

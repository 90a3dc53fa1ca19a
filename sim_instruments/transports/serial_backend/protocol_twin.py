"""The handler that pyserial looks up, by this module's name, for a `twin://` URL."""

import itertools
import math
import weakref
from typing import Any

from serial.serialutil import PortNotOpenError, SerialBase, SerialException

from sim_instruments.core.clock import VirtualClock
from sim_instruments.core.session import ClientSession, Twin


class _Url(str):
    """Keeps its twin alive, so that the table below need not."""

    twin: Twin
    clock: VirtualClock


_urls: weakref.WeakValueDictionary[str, _Url] = weakref.WeakValueDictionary()
_numbers = itertools.count(1)


def register(twin: Twin, clock: VirtualClock) -> str:
    text = f"twin://{next(_numbers)}"
    url = _urls[text] = _Url(text)
    url.twin, url.clock = twin, clock
    return url


class Serial(SerialBase):
    def open(self) -> None:
        try:
            url = _urls[str(self.port)]
            self._session: ClientSession = url.twin.open()
        except (KeyError, ConnectionError) as error:
            raise SerialException(f"could not open port {self.port}: no such device") from error
        self._clock = url.clock
        self._received = bytearray()
        self.is_open = True

    def close(self) -> None:
        self.is_open = False

    @property
    def in_waiting(self) -> int:
        self._collect()
        return len(self._received)

    def read(self, size: int = 1) -> bytes:
        deadline_s = math.inf if self.timeout is None else self._clock.now() + self.timeout
        while self.in_waiting < size and self._clock.now() < deadline_s:
            due_s = self._session.next_reply_s()
            until_s = deadline_s if due_s is None else min(due_s, deadline_s)
            if until_s == math.inf:
                raise SerialException("this read has no timeout, and the twin owes no reply")
            self._clock.sleep(max(until_s - self._clock.now(), math.ulp(until_s)))
        data = bytes(self._received[:size])
        del self._received[:size]
        return data

    def write(self, data: Any) -> int:
        self._collect()
        self._session.write(bytes(data))
        return len(data)

    def reset_input_buffer(self) -> None:
        self._collect()
        self._received.clear()

    def _collect(self) -> None:
        if not self.is_open:
            raise PortNotOpenError
        try:
            self._received += self._session.read()
        except ConnectionError as error:
            if not self._received:
                raise SerialException("the device is disconnected") from error

    def _do_nothing(self) -> None:
        """A twin has no baud rate, no handshake lines and no output buffer."""

    reset_output_buffer = _reconfigure_port = _update_dtr_state = _update_rts_state = _do_nothing

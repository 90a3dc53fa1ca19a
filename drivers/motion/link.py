"""A serial port or its stand-in on the network, with deadlines, a log, and one kind of error."""

import contextlib
import socket

import serial
from serial.urlhandler import protocol_socket

from drivers.core.access import EXCHANGE_LOG, Access
from drivers.core.errors import PassingFault

_READ_SLICE_S = 0.05  # never changed while open, since that sets the whole port up again
_LONGEST_LINE = 4096


class Silence(PassingFault):
    """The link is up, but the reply has not come."""


class _SocketPort(protocol_socket.Serial):
    """pyserial's `socket://`, less its Nagle delay, its reading byte by byte and its pause on closing."""

    _socket: socket.socket

    def open(self) -> None:
        super().open()
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    @property
    def in_waiting(self) -> int:
        try:
            return len(self._socket.recv(_LONGEST_LINE, socket.MSG_PEEK))
        except BlockingIOError:
            return 0

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._socket.close()


class Link:
    def __init__(
        self, name: str, address: str, access: Access, baud: int, timeout_s: float, rtscts: bool = False
    ) -> None:
        self.name = name
        self.address = address
        self.clock = access.clock
        self.timeout_s = timeout_s
        self._access, self._baud, self._rtscts = access, baud, rtscts
        self._port: serial.SerialBase | None = None
        self._received = bytearray()
        self._expired_s: float | None = None

    def __str__(self) -> str:
        return f"The {self.name} at {self.address}"

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def open(self) -> None:
        self.close()
        url = self._access.resolve(self.address)
        opener = _SocketPort if url.lower().startswith("socket://") else serial.serial_for_url
        write_timeout_s = None if url.lower().startswith("rfc2217://") else self.timeout_s  # which has none
        try:
            self._port = opener(
                url,
                baudrate=self._baud,
                rtscts=self._rtscts,
                timeout=_READ_SLICE_S,
                write_timeout=write_timeout_s,
                exclusive=True,
            )
        except (OSError, ValueError) as error:
            cause = getattr(error.__context__, "strerror", None) or error
            raise PassingFault(
                f"{self} cannot be opened ({cause}). Check its port, cable and power, and close other programs "
                "that use it."
            ) from error

    def close(self) -> None:
        port, self._port = self._port, None
        self._received.clear()
        if port is not None:
            with contextlib.suppress(Exception):  # a port that has vanished fails in ways that differ by system
                port.close()

    def send(self, text: str) -> None:
        EXCHANGE_LOG.debug("%s <- %r", self.name, text)
        try:
            self._open_port().write(text.encode("ascii"))
        except OSError as error:
            raise self._lost(error) from error

    def deadline(self, extra_s: float = 0.0) -> float:
        """The clock time by which a plain reply is due."""
        return self.clock.now() + self.timeout_s + extra_s

    def read_line(self, deadline_s: float, end: bytes = b"\n") -> str:
        """Without its end and the white space around it. After a Silence, a part of a line is still there to read."""
        while (index := self._received.find(end)) < 0:
            del self._received[:-_LONGEST_LINE]
            self._wait_for_bytes(deadline_s)
        return self._take(index + len(end))[:index].strip()

    def read_character(self, deadline_s: float) -> str:
        while not self._received:
            self._wait_for_bytes(deadline_s)
        return self._take(1)

    def garbled(self, reply: str) -> PassingFault:
        return PassingFault(f"{self} answered {reply[:60]!r}, which makes no sense. Check its model and baud rate.")

    def _take(self, size: int) -> str:
        text = self._received[:size].decode("latin-1")
        del self._received[:size]
        EXCHANGE_LOG.debug("%s -> %r", self.name, text)
        return text

    def _wait_for_bytes(self, deadline_s: float) -> None:
        """Looks once more after the deadline, since this process may have been held up while the reply came."""
        port = self._open_port()
        if deadline_s == self._expired_s:
            raise Silence(f"{self} did not answer in time. Check its power, cable, model and baud rate.")
        overdue = self.clock.now() >= deadline_s
        if overdue:
            self._expired_s = deadline_s
        try:
            self._received += (first := b"" if overdue else port.read(1))
            if (first or overdue) and (waiting := port.in_waiting):  # type: ignore[attr-defined]
                self._received += port.read(waiting)
        except OSError as error:
            raise self._lost(error) from error

    def _open_port(self) -> serial.SerialBase:
        if self._port is None:
            raise PassingFault(f"{self} is not connected.")
        return self._port

    def _lost(self, error: OSError) -> PassingFault:
        self.close()
        return PassingFault(f"{self} was disconnected ({error}). Check its cable and power.")

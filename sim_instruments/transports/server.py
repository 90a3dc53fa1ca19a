"""Serve twins over loopback TCP. One thread serves them all, so their shared world needs no lock."""

import contextlib
import selectors
import socket
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field

from sim_instruments.core.clock import ScaledClock
from sim_instruments.core.session import ClientSession, Twin

_LONGEST_WAIT_S = 0.05  # how soon a stop request is noticed


@dataclass
class _Client:
    session: ClientSession
    unsent: bytearray = field(default_factory=bytearray)
    dropped: bool = False


class TwinServer:
    def __init__(self, clock: ScaledClock) -> None:
        self._clock = clock
        self._selector = selectors.DefaultSelector()
        self._clients: dict[socket.socket, _Client] = {}
        self._stopping = threading.Event()

    def listen(self, twin: Twin, port: int = 0, host: str = "127.0.0.1") -> int:
        """Serve a twin, and return its port. Port 0 takes a free one."""
        listener = socket.create_server((host, port))
        listener.setblocking(False)
        self._selector.register(listener, selectors.EVENT_READ, twin)
        return int(listener.getsockname()[1])

    def serve(self) -> None:
        """Answer clients until interrupted."""
        while not self._stopping.is_set():
            for key, events in self._selector.select(self._time_to_wait_s()):
                assert isinstance(key.fileobj, socket.socket)
                if key.data is not None:
                    self._accept(key.fileobj, key.data)
                elif events & selectors.EVENT_READ:
                    self._receive(key.fileobj)
            for connection in list(self._clients):
                self._reply(connection)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Serve from a thread for the length of a `with` block, then close."""
        thread = threading.Thread(target=self.serve, daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._stopping.set()
            thread.join()
            self.close()

    def close(self) -> None:
        for key in list(self._selector.get_map().values()):
            assert isinstance(key.fileobj, socket.socket)
            key.fileobj.close()
        self._selector.close()

    def _time_to_wait_s(self) -> float:
        owed = (client.session.next_reply_s() for client in self._clients.values() if not client.dropped)
        due_s = min((time_s for time_s in owed if time_s is not None), default=None)
        if due_s is None:
            return _LONGEST_WAIT_S
        self._clock.hurry(due_s)
        return min(_LONGEST_WAIT_S, max(0.0, (due_s - self._clock.now()) * self._clock.time_scale))

    def _accept(self, listener: socket.socket, twin: Twin) -> None:
        try:
            connection, _ = listener.accept()
        except OSError:  # the client has already gone
            return
        try:
            client = _Client(twin.open())
        except ConnectionError:
            connection.close()
            return
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._clients[connection] = client
        self._selector.register(connection, selectors.EVENT_READ)

    def _receive(self, connection: socket.socket) -> None:
        try:
            data = connection.recv(1 << 16)
            if data:
                self._clients[connection].session.write(data)
                return
        except BlockingIOError:
            return
        except OSError:
            pass
        self._hang_up(connection)

    def _reply(self, connection: socket.socket) -> None:
        client = self._clients[connection]
        try:
            client.unsent += b"" if client.dropped else client.session.read()
        except ConnectionError:
            client.dropped = True
        try:
            if client.unsent:
                del client.unsent[: connection.send(client.unsent)]
        except BlockingIOError:
            pass
        except OSError:
            client.unsent.clear()
            client.dropped = True
        if client.unsent or not client.dropped:
            self._selector.modify(connection, selectors.EVENT_READ | (selectors.EVENT_WRITE if client.unsent else 0))
        else:
            self._hang_up(connection)

    def _hang_up(self, connection: socket.socket) -> None:
        self._selector.unregister(connection)
        del self._clients[connection]
        connection.close()

"""Open a VISA resource, and work around what PyVISA-py does with sockets."""

import socket
from typing import Any

from drivers.core.access import Access
from drivers.core.errors import PassingFault, SettingRefused

_RECEIVE_BYTES = 1 << 16


class _WatchfulSocket(socket.socket):
    """PyVISA-py takes a closed connection for silence, and spins until its timeout."""

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        data = super().recv(size, flags)
        if not data:
            raise ConnectionAbortedError("the instrument closed the connection")
        return data


def open_resource(name: str, address: str, access: Access, timeout_s: float) -> Any:
    """A message-based resource whose messages end in LF, with nothing left over from an earlier client."""
    import pyvisa

    resolved = access.resolve(address)
    timeout_ms = max(1, round(timeout_s * 1e3))
    try:
        resource: Any = (access.visa_manager or pyvisa.ResourceManager()).open_resource(
            resolved, open_timeout=timeout_ms
        )
    except (ValueError, ImportError, NotImplementedError) as error:
        raise SettingRefused(
            f"{name} at {address} cannot be opened on this computer ({' '.join(str(error).split())}). "
            "GPIB and USB need a vendor's VISA library, such as Keysight IO Libraries or NI-VISA."
        ) from error
    except Exception as error:  # PyVISA-py raises plain Exception when it cannot connect
        raise PassingFault(
            f"{name} at {address} cannot be reached ({error}). Check the address, the cable, and that it is on."
        ) from error
    resource.timeout = timeout_ms
    resource.read_termination = resource.write_termination = "\n"
    return resource


def prepare(resource: Any) -> None:
    """Raises what any exchange may raise."""
    if resource.resource_class != "SOCKET":
        resource.clear()  # unlike a socket, these links keep an unread reply for the next client
        return
    session: Any = getattr(resource.visalib, "sessions", {}).get(resource.session)
    if isinstance(getattr(session, "interface", None), socket.socket):
        # PyVISA-py leaves Nagle's algorithm on, which stalls a query after a write by 40 ms, and has no working
        # attribute for it. Vendors' libraries turn it off.
        session.interface = _WatchfulSocket(fileno=session.interface.detach())
        session.interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        session.max_recv_size = _RECEIVE_BYTES

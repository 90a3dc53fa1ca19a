"""What every twin offers to the ways of reaching it: a stream of bytes in each direction. No call blocks."""

from dataclasses import dataclass
from typing import Literal, Protocol


class ClientSession(Protocol):
    """One client's connection. The instrument's state outlives it."""

    def write(self, data: bytes) -> None:
        """Take bytes from the client, cut anywhere."""

    def read(self) -> bytes:
        """The bytes that the instrument has sent by now. Raises ConnectionError once it has dropped the link."""

    def next_reply_s(self) -> float | None:
        """The clock time at which a reply that is still owed falls due, if there is one."""


class Twin(Protocol):
    def open(self) -> ClientSession:
        """Raises ConnectionError while the instrument is unplugged or rebooting."""


@dataclass(frozen=True)
class Endpoint:
    """A twin, and the address that the campaign gives its instrument."""

    name: str
    transport: Literal["visa", "serial"]
    address: str
    twin: Twin

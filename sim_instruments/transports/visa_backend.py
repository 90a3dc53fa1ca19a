"""Reach twins through PyVISA-sim, with no port and no thread."""

import itertools
from collections.abc import Mapping
from typing import Any

import pyvisa
from pyvisa import rname
from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa.errors import VisaIOError
from pyvisa.util import LibraryPath
from pyvisa_sim.highlevel import SimVisaLibrary

from sim_instruments.core.clock import VirtualClock
from sim_instruments.core.session import ClientSession, Twin

_serial_numbers = itertools.count()


class _Wire:
    """Stands in for PyVISA-sim's device, whose replies pass byte by byte and whose timeouts take real time."""

    def __init__(self, session: ClientSession, clock: VirtualClock) -> None:
        self._session = session
        self._clock = clock
        self.unread = bytearray()

    def write(self, data: bytes) -> None:
        self._session.write(data)

    def take(self, count: int, terminator: int | None, timeout_s: float) -> tuple[bytes, StatusCode]:
        deadline_s = self._clock.now() + timeout_s
        while True:
            end = 0 if terminator is None else self.unread.find(terminator, 0, count) + 1
            if end or len(self.unread) >= count:
                data = bytes(self.unread[: end or count])
                del self.unread[: len(data)]
                return data, StatusCode.success_termination_character_read if end else StatusCode.success_max_count_read
            arrived = self._session.read()
            self.unread += arrived
            if not arrived:
                due_s = self._session.next_reply_s()
                if due_s is None or due_s > deadline_s:
                    self._clock.sleep(max(deadline_s - self._clock.now(), 0.0))
                    raise VisaIOError(StatusCode.error_timeout)
                self._clock.sleep(max(due_s - self._clock.now(), 1e-9))


class _TwinLibrary(SimVisaLibrary):
    """PyVISA-sim's sessions and attributes, with a connection to a twin behind each."""

    twins: dict[str, Twin]
    clock: VirtualClock

    def _init(self) -> None:
        self.sessions: dict[int, Any] = {}
        self.devices: dict[str, _Wire] = {}

    def open(self, session: Any, resource_name: str, *options: Any) -> Any:
        name = rname.to_canonical_name(resource_name)
        if name not in self.twins:
            raise VisaIOError(StatusCode.error_resource_not_found)
        self.devices[name] = _Wire(self.twins[name].open(), self.clock)
        return super().open(session, resource_name, *options)

    def list_resources(self, session: Any, query: str = "?*::INSTR") -> tuple[str, ...]:
        return rname.filter(self.twins, query)

    def read(self, session: Any, count: int) -> tuple[bytes, StatusCode]:
        opened = self.sessions[session]
        terminates = opened.attrs.get(ResourceAttribute.termchar_enabled)
        terminator = opened.attrs.get(ResourceAttribute.termchar, ord("\n")) if terminates else None
        return opened.device.take(count, terminator, opened.attrs.get(ResourceAttribute.timeout_value, 2000) / 1e3)

    def clear(self, session: Any) -> StatusCode:
        opened = self.sessions[session]
        opened.device = _Wire(self.twins[opened.attrs[ResourceAttribute.resource_name]].open(), self.clock)
        return StatusCode.success


def visa_manager(twins: Mapping[str, Twin], clock: VirtualClock) -> pyvisa.ResourceManager:
    """A manager that opens these addresses and no others. Its timeouts pass on the clock, not in real time."""
    # PyVISA keeps one library for each path, so each bench needs a path of its own.
    library = _TwinLibrary(LibraryPath(f"twins {next(_serial_numbers)}"))
    library.twins = {rname.to_canonical_name(address): twin for address, twin in twins.items()}
    library.clock = clock
    return pyvisa.ResourceManager(library)

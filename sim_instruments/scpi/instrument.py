"""The base of every SCPI twin."""

import copy
import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from sim_instruments.core.clock import SimClock
from sim_instruments.core.faults import FaultSchedule
from sim_instruments.scpi.connection import Connection
from sim_instruments.scpi.errors import ScpiError
from sim_instruments.scpi.mishaps import BLOCK_FAULTS, REPLY_FAULTS
from sim_instruments.scpi.parser import Command
from sim_instruments.scpi.status import OPERATION_COMPLETE, POWER_ON, StatusRegisters
from sim_instruments.scpi.tree import Answer, CommandTree
from sim_instruments.scpi.values import Clipped, Kind, Real

COMMON_FAULTS = (*REPLY_FAULTS, "preset", "reboot")

_BOOT_S = 20.0


class ScpiInstrument:
    """Knows the IEEE 488.2 common commands. A twin adds its own, and overrides the hooks that it needs."""

    def __init__(self, identity: str, clock: SimClock, faults: FaultSchedule | None = None, options: str = "") -> None:
        self.clock = clock
        self.faults = faults or FaultSchedule()
        self.rng = np.random.default_rng(list(identity.encode()))
        self.commands = CommandTree()
        self.status = StatusRegisters(self.commands)
        self.settings: dict[str, Any] = {}
        self.boots = 0
        self._defaults: dict[str, Any] = {}
        self._mishap: str | None = None
        self._up_at_s = -math.inf
        self.commands.add("*IDN?", lambda: identity)
        self.commands.add("*OPT?", lambda: options)
        self.commands.add("*TST?", lambda: "+0")
        self.commands.add("*RST", self.reset)
        self.commands.add("*OPC", self._await_completion)
        self.commands.add("*OPC?", lambda: "+1")
        self.commands.add("*WAI", lambda: None)
        self.commands.add("SYSTem:PRESet", self.preset)
        self.commands.add("SYSTem:HELP:HEADers?", lambda: "\n".join(self.commands.patterns()).encode())
        self.commands.add("SYSTem:VERSion?", lambda: "1999.0")

    def preset(self) -> None:
        """Hook: return to the state after switching on."""
        self.settings.update(copy.deepcopy(self._defaults))
        self.status.awaits_completion = False

    def reset(self) -> None:
        """Hook: what *RST and a reboot do."""
        self.preset()

    def busy_until_s(self) -> float:
        """Hook: when the operation that *OPC waits for ends. Infinite if it is stuck."""
        return -math.inf

    def catch_up(self, changing: bool) -> None:
        """Hook, called before each command: do what has fallen due. `changing` is false if it only asks."""

    def setting(
        self, pattern: str, name: str, kind: Kind, default: Any, changed: Callable[[], None] | None = None
    ) -> None:
        """Add a command and its query for `settings[name]`. `changed` is called after each such command."""

        def store(value: Any) -> None:
            self.settings[name] = value
            if changed is not None:
                changed()

        self.settings[name] = self._defaults[name] = default
        self.computed(pattern, kind, lambda: self.settings[name], store, default)

    def computed(
        self, pattern: str, kind: Kind, get: Callable[[], Any], put: Callable[[Any], None], default: Any = None
    ) -> None:
        """Add a command and its query for a value that is kept elsewhere."""

        def command(text: str) -> None:
            wants_default = isinstance(kind, Real) and default is not None and text.upper() in ("DEF", "DEFAULT")
            try:
                put(default if wants_default else kind.parse(text))
            except Clipped as error:
                put(error.value)
                raise

        def query(limit: str = "") -> str:
            if limit and not (isinstance(kind, Real) and limit[:3].upper() in ("MIN", "MAX")):
                raise ScpiError(-108)
            return kind.show(kind.parse(limit) if limit else get())

        self.commands.add(pattern, command)
        self.commands.add(f"{pattern}?", query)

    def next_fault(self) -> str | None:
        """Count an occasion and return the fault that strikes. Those that every instrument has are carried out."""
        kind = self.faults.next_occasion()
        self.strike(kind)
        return kind

    def strike(self, kind: str | None) -> None:
        """A fault of the link hits the next reply, or the next block."""
        if kind in REPLY_FAULTS + BLOCK_FAULTS:
            self._mishap = kind
        elif kind == "preset":
            self.preset()
        elif kind == "reboot":
            self.boots += 1
            self._up_at_s = self.clock.now() + _BOOT_S
            self._mishap = None
            self.reset()
            self.status.clear()
            self.status.standard.events = POWER_ON

    def open(self) -> Connection:
        if self.clock.now() < self._up_at_s:
            self.clock.hurry(self._up_at_s)
            raise ConnectionRefusedError("the instrument is starting up")
        return Connection(self)

    def take_mishap(self, kinds: Collection[str]) -> str | None:
        if self._mishap not in kinds:
            return None
        kind, self._mishap = self._mishap, None
        return kind

    def holds_back(self, command: Command) -> bool:
        waits = command.header == "*WAI" or (command.header == "*OPC" and command.is_query)
        return waits and not self.is_idle()

    def is_idle(self) -> bool:
        """Whether the pending operation has ended. To ask is to wait for it, so an instant clock jumps there."""
        self.catch_up(False)
        while self.clock.now() < (due_s := self.busy_until_s()) < math.inf:
            self.clock.hurry(due_s)
            self.catch_up(False)
            if self.busy_until_s() == due_s:
                break
        return self._has_finished()

    def execute(self, command: Command) -> Answer:
        self.catch_up(not command.is_query and not command.header.startswith(("*OPC", "*CLS")))
        if self.status.awaits_completion:
            is_poll = command.header in ("*ESR", "*STB")
            if self.is_idle() if is_poll else self._has_finished():
                self.status.awaits_completion = False
                self.status.standard.events |= OPERATION_COMPLETE
        return self.commands.run(command)

    def _has_finished(self) -> bool:
        now_s = self.clock.now()  # read first, since a real clock runs on while the twin catches up
        self.catch_up(False)
        return self.busy_until_s() <= now_s

    def _await_completion(self) -> None:
        self.status.awaits_completion = True

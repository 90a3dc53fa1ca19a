"""Status reporting: the error queue, the standard event register, and SCPI's condition registers."""

from collections import deque

from sim_instruments.scpi.errors import ScpiError
from sim_instruments.scpi.tree import CommandTree
from sim_instruments.scpi.values import Whole

OPERATION_COMPLETE = 1
POWER_ON = 128

_QUEUE_LENGTH = 100
_MASK = Whole(0, 65535)


class Register:
    """A condition, and the bits that have come on since the events were last read."""

    def __init__(self) -> None:
        self.condition = 0
        self.events = 0

    def set(self, condition: int) -> None:
        self.events |= condition & ~self.condition
        self.condition = condition

    def take_events(self) -> str:
        events, self.events = self.events, 0
        return f"{events:+d}"


class StatusRegisters:
    def __init__(self, tree: CommandTree) -> None:
        self._tree = tree
        self.errors: deque[ScpiError] = deque()
        self.standard = Register()
        self.awaits_completion = False
        self._registers = [self.standard]
        self._masks: dict[str, int] = {}
        tree.add("*CLS", self.clear)
        tree.add("*ESR?", self.standard.take_events)
        tree.add("*STB?", self._status_byte)
        tree.add("SYSTem:ERRor[:NEXT]?", lambda: str(self.errors.popleft()) if self.errors else '+0,"No error"')
        tree.add("SYSTem:ERRor:COUNt?", lambda: f"{len(self.errors):+d}")
        tree.add("STATus:PRESet", lambda: self._masks.clear())
        self._add_mask("*ESE")
        self._add_mask("*SRE")

    def register(self, pattern: str) -> Register:
        """A new register under a pattern such as STATus:QUEStionable:POWer."""
        register = Register()
        self._registers.append(register)
        self._tree.add(f"{pattern}:CONDition?", lambda: f"{register.condition:+d}")
        self._tree.add(f"{pattern}[:EVENt]?", register.take_events)
        self._add_mask(f"{pattern}:ENABle")
        return register

    def report(self, error: ScpiError) -> None:
        self.standard.events |= error.event_bit
        if len(self.errors) < _QUEUE_LENGTH:
            self.errors.append(error)
        else:
            self.errors[-1] = ScpiError(-350)

    def clear(self) -> None:
        self.errors.clear()
        self.awaits_completion = False
        for register in self._registers:
            register.events = 0

    def _add_mask(self, pattern: str) -> None:
        self._tree.add(pattern, lambda mask: self._masks.update({pattern: int(_MASK.parse(mask))}))
        self._tree.add(f"{pattern}?", lambda: _MASK.show(self._masks.get(pattern, 0)))

    def _status_byte(self) -> str:
        byte = 4 * bool(self.errors) + 32 * bool(self.standard.events & self._masks.get("*ESE", 0))
        return f"{byte + 64 * bool(byte & self._masks.get('*SRE', 0)):+d}"

"""How instruments are reached: the only thing that differs between a bench and its simulation."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from drivers.core.clock import Clock, RealClock

# Transports log every message here at DEBUG level, so that a fault's exchange can be written out afterwards.
EXCHANGE_LOG = logging.getLogger("drivers.exchange")


@dataclass(frozen=True)
class Access:
    clock: Clock = field(default_factory=RealClock)
    visa_manager: Any = None  # a pyvisa.ResourceManager; None takes a vendor VISA if installed, or else PyVISA-py
    addresses: Mapping[str, str] | None = None

    def resolve(self, address: str) -> str:
        """The address to open. Where there is a table, an address that it lacks is never opened."""
        return address if self.addresses is None else self.addresses[address]

"""Calibrated sweeps, with all that is known of how they were taken."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from processing.sounding.end import End


@dataclass(frozen=True, eq=False)
class Sounding:
    """Calibrated sweeps between two ends, whatever bench or file they came from. Each end has its own coordinates."""

    ctf: np.ndarray
    """(row, frequency): the channel transfer functions."""
    frequency_hz: np.ndarray
    tx: End
    rx: End
    time_s: np.ndarray
    """(row,) since 1970, or NaN if unknown."""
    phase_group: np.ndarray
    """(row,): rows with the same number share a phase and a zero of delay."""
    scanned: Literal["rx", "tx"] = "rx"
    """The end that angles are given at."""

    @property
    def moving(self) -> End:
        """The scanned end."""
        return self.rx if self.scanned == "rx" else self.tx

    @property
    def fixed(self) -> End:
        """The other end."""
        return self.tx if self.scanned == "rx" else self.rx

    def with_moving(self, end: End) -> Self:
        changed: dict[str, Any] = {self.scanned: end}
        return replace(self, **changed)

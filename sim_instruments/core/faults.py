"""When a twin misbehaves. What each kind of fault does is the twin's own business."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Fault:
    """Strikes on the listed occasions (counted from 1), on every so-manyth one, or by chance."""

    kind: str
    at: tuple[int, ...] = ()
    every: int | None = None
    probability: float = 0.0


@dataclass
class FaultSchedule:
    """One instrument's faults. An occasion is a sweep of an analyser, source or receiver, or a move of a stage."""

    faults: Sequence[Fault] = ()
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    occasions: int = 0
    struck: list[str] = field(default_factory=list)

    def next_occasion(self) -> str | None:
        """The kind of fault that strikes now, if any. Of several, the first listed wins."""
        self.occasions += 1
        for fault in self.faults:
            periodic = fault.every is not None and self.occasions % fault.every == 0
            if self.occasions in fault.at or periodic or self.rng.random() < fault.probability:
                self.struck.append(fault.kind)
                return fault.kind
        return None

"""The person at the bench, as the scheduler sees them."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Protocol

import numpy as np

from acquisition.capture.flags import Flag
from acquisition.capture.reader import Capture
from acquisition.plan.job import Job, Stop
from acquisition.scheduler.events import Event, Instruction, Question
from processing.base.notices import Notice

# Called once a sweep is on the disk, with its calibrated CTF (element, frequency) and its time since 1970.
OnStored = Callable[[Stop, np.ndarray, float, Flag], None]


class Operator(Protocol):
    def instruct(self, instruction: Instruction) -> None:
        """Return once they have done it."""

    def agrees(self, question: Question) -> bool:
        """False if nobody is there to ask."""

    def tell(self, event: Event) -> None: ...

    def warn(self, notice: Notice) -> None: ...

    def watching(self, job: Job, capture: Capture) -> AbstractContextManager[OnStored]:
        """Show the progress of filling in what this capture lacks."""

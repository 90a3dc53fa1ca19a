"""The person at the bench, as the scheduler sees them."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Protocol

import numpy as np

from acquisition.capture.flags import Flag
from acquisition.capture.reader import Capture
from acquisition.plan.job import Job, Stop

# Called once a sweep is on the disk, with its calibrated CTF (element, frequency) and its time since 1970.
OnStored = Callable[[Stop, np.ndarray, float, Flag], None]


class Operator(Protocol):
    def instruct(self, text: str) -> None:
        """Return once they have done it."""

    def agrees(self, question: str) -> bool:
        """False if nobody is there to ask."""

    def tell(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...

    def watching(self, job: Job, capture: Capture) -> AbstractContextManager[OnStored]:
        """Show the progress of filling in what this capture lacks."""

"""The multi-channel IQ transceiver of a sub-band sounder: the interface that a lab's plug-in implements."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np


@dataclass(frozen=True, eq=False)
class ReceiverSetup:
    frame: np.ndarray  # (sample,) complex, to play, with full scale at 1
    sample_rate_hz: float  # of playing and of recording
    channels: int
    samples: int  # the fewest that a recording may have
    frequency_hz: float  # the receiver's intermediate frequency
    gain_db: float
    triggered: bool  # true: play the frame once as each recording starts; false: play it over and over
    timeout_s: float


class IqReceiver(Protocol):
    """A plug-in has a class attribute `model`, and is made as `cls(address, options)`, which must open nothing."""

    def connect(self) -> str:
        """Open the link, and return the make, model and serial number."""

    def configure(self, setup: ReceiverSetup) -> None:
        """Set up from any state, with automatic gain control off. Raise ValueError for what it cannot do."""

    def record(self) -> np.ndarray:
        """Complex samples (channel, sample) with full scale at 1, all taken after this call began."""

    def close(self) -> None: ...

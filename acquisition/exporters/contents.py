"""What every export of a capture holds."""

import json
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from acquisition.capture.reader import Capture

_BLOCK_VALUES = 1 << 20
_NOT_EXPORTED = {"campaign_text", "sessions", "setup", "rig"}


@dataclass(frozen=True)
class Exported:
    capture: Capture
    corrects_drift: bool

    @classmethod
    def of(cls, capture: Capture, drift_correction: bool) -> "Exported":
        return cls(capture, drift_correction and capture.drift is not None and capture.drift.significant)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.capture.position_m), len(self.capture.frequency_hz)

    @property
    def info_json(self) -> str:
        """What `import` needs to restore the site, the antennas and the settings. It is one line of ASCII."""
        fields = self.capture.info.model_dump(mode="json", exclude=_NOT_EXPORTED)
        # Each row comes back as a pose, and the elements of a single pose share their oscillators.
        fields["phase_coherent"] |= self.capture.stored_poses == 1 and self.capture.elements > 1
        return json.dumps(fields, separators=(",", ":"))

    def blocks(self) -> Iterator[np.ndarray]:
        """The CTFs, some rows (row, frequency) at a time. They are real if the capture has no phase."""
        rows, points = self.shape
        count = max(1, _BLOCK_VALUES // points)
        for start in range(0, rows, count):
            ctf = self.capture.read_ctf(slice(start, start + count), self.corrects_drift)
            yield ctf if self.capture.info.has_phase else np.abs(ctf)

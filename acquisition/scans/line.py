"""A uniform line array."""

from typing import Literal

import numpy as np
from pydantic import Field

from acquisition.common.limits import MAX_POSES
from acquisition.keys.quantities import Step
from acquisition.scans.scan import Limits, LinearAxis, Scan, ScanSection, around
from drivers.motion.pose import Pose


class LineScan(ScanSection):
    kind: Literal["line"]
    """Evenly spaced positions along one axis."""
    axis: LinearAxis = "x"
    """The axis."""
    count: int = Field(ge=1, le=MAX_POSES)
    """Positions."""
    step: Step
    """Spacing, as a length or in wavelengths at band centre."""

    def lay_out(self, center: Pose, limits: Limits, center_hz: float) -> Scan:
        step_m = self.step.metres(center_hz)
        offsets_m = (np.arange(self.count)[:, None] - (self.count - 1) / 2) * step_m
        description = f"line along {self.axis}, {step_m * 1e3:.4g} mm apart"
        return Scan(around(center, (self.axis,), offsets_m), (self.axis,), description, step_m)

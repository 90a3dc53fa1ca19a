"""A uniform circular array, made with two linear axes."""

from typing import Literal

import numpy as np
from pydantic import Field

from acquisition.common.limits import MAX_POSES
from acquisition.keys.quantities import Step
from acquisition.scans.scan import Limits, LinearAxis, Scan, ScanSection, around, check_two_axes
from drivers.motion.pose import Pose


class CircleScan(ScanSection):
    kind: Literal["circle"]
    """Evenly spaced positions on a circle. The antenna does not turn."""
    axes: tuple[LinearAxis, LinearAxis] = ("x", "y")
    """The circle starts on the first, and turns towards the second."""
    count: int = Field(ge=3, le=MAX_POSES)
    """Positions."""
    radius: Step
    """As a length or in wavelengths at band centre."""

    def lay_out(self, center: Pose, limits: Limits, center_hz: float) -> Scan:
        check_two_axes(self.axes)
        radius_m = self.radius.metres(center_hz)
        angle = 2 * np.pi * np.arange(self.count) / self.count
        poses = around(center, self.axes, radius_m * np.column_stack([np.cos(angle), np.sin(angle)]))
        description = f"circle of radius {radius_m * 1e3:.4g} mm in {' and '.join(self.axes)}"
        spacing_m = float(2 * radius_m * np.sin(np.pi / self.count))
        return Scan(poses, self.axes, description, spacing_m, own_center_m=np.array(center[:3]))

"""One pose."""

from typing import Literal

import numpy as np

from acquisition.scans.scan import Limits, Scan, ScanSection
from drivers.motion.pose import Pose


class SingleScan(ScanSection):
    kind: Literal["single"]
    """One position."""

    def lay_out(self, center: Pose, limits: Limits, center_hz: float) -> Scan:
        return Scan(np.array([center], dtype=float), (), "one position")

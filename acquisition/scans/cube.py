"""The six faces of a cube (Wu et al. 2017, doi:10.1109/TAP.2017.2669721), with shared edges measured once."""

from typing import Literal

import numpy as np
from pydantic import Field

from acquisition.keys.quantities import Step
from acquisition.scans.scan import Limits, Scan, ScanSection, around, check_count, serpentine
from drivers.motion.pose import LINEAR_AXES, Pose


class CubeScan(ScanSection):
    kind: Literal["cube"]
    """A hollow cube: the bottom face, ring after ring upwards, then the top face."""
    count: int = Field(ge=2)
    """Positions along an edge."""
    step: Step
    """Spacing, as a length or in wavelengths at band centre."""

    def lay_out(self, center: Pose, limits: Limits, center_hz: float) -> Scan:
        check_count(self.count**3 - (self.count - 2) ** 3)
        step_m, last = self.step.metres(center_hz), self.count - 1
        indices = _surface(self.count)
        on_face = np.stack([indices == 0, indices == last], axis=-1).reshape(-1, 6)
        face = (on_face << np.arange(6)).sum(axis=1).astype(np.uint8)
        description = f"hollow cube of {self.count} along an edge, {step_m * 1e3:.4g} mm apart"
        return Scan(around(center, LINEAR_AXES, (indices - last / 2) * step_m), LINEAR_AXES, description, step_m, face)


def _surface(count: int) -> np.ndarray:
    """Indices (pose, 3), in an order in which each is next to the one before."""
    last, side = count - 1, np.arange(count - 1)
    ring_x = np.concatenate([side, np.full(last, last), last - side, np.zeros(last, dtype=int)])
    ring = np.column_stack([ring_x, np.roll(ring_x, last)])
    face = serpentine(count, count)
    layers = [face[::-1]]
    for height in range(1, last):  # each ring is walked the other way, so that it starts above the last one's end
        layers.append(ring if height % 2 else ring[::-1])
    layers.append(face)
    return np.vstack([np.column_stack([layer, np.full(len(layer), height)]) for height, layer in enumerate(layers)])

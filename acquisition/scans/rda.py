"""A rotated directional antenna."""

from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from acquisition.common.wording import counted
from acquisition.keys.quantities import Angle
from acquisition.keys.section import KeyProblem
from acquisition.scans.scan import Limits, Scan, ScanSection, check_count, one_for_both, serpentine
from drivers.motion.pose import Axis, Pose

AngleStep = Annotated[Angle, Field(ge=1e-3)]
AngleSteps = Annotated[
    tuple[AngleStep, AngleStep], BeforeValidator(one_for_both, json_schema_input_type=Angle | tuple[Angle, Angle])
]
_ROUNDING_DEG = 1e-6


class RdaScan(ScanSection):
    kind: Literal["rda"]
    """Pointings on a grid of azimuth and zenith. Azimuth runs back and forth, so the cable never winds up."""
    azimuth_deg: tuple[Angle, Angle] = (-180.0, 180.0)
    """First and last azimuth. The two ends of a whole circle are measured once."""
    zenith_deg: tuple[Angle, Angle] | None = None
    """First and last zenith. Leave it out for a turntable."""
    step_deg: AngleSteps
    """One value, or one for azimuth and one for zenith."""

    def lay_out(self, center: Pose, limits: Limits, center_hz: float) -> Scan:
        if self.azimuth_deg[1] - self.azimuth_deg[0] > 360 + _ROUNDING_DEG:
            raise KeyProblem("azimuth may span at most 360 deg", "azimuth")
        if self.zenith_deg is not None and not (self.zenith_deg[0] >= 0 and self.zenith_deg[1] <= 180):
            raise KeyProblem("zenith runs from 0 deg (up) to 180 deg (down)", "zenith")
        azimuth_deg = _steps(self.azimuth_deg, self.step_deg[0], "azimuth")
        if azimuth_deg[-1] - azimuth_deg[0] > 360 - _ROUNDING_DEG:
            azimuth_deg = azimuth_deg[:-1]
        if "azimuth" in limits:
            azimuth_deg = _within_travel(azimuth_deg, *limits["azimuth"])
        zenith_deg = _steps(self.zenith_deg or (center.zenith_deg,) * 2, self.step_deg[1], "zenith")
        check_count(len(azimuth_deg) * len(zenith_deg))
        indices = serpentine(len(azimuth_deg), len(zenith_deg))
        poses = np.tile(np.array(center, dtype=float), (len(indices), 1))
        poses[:, 3], poses[:, 4] = azimuth_deg[indices[:, 0]], zenith_deg[indices[:, 1]]
        axes: tuple[Axis, ...] = ("azimuth",) if self.zenith_deg is None else ("azimuth", "zenith")
        return Scan(poses, axes, f"{counted(len(azimuth_deg), 'azimuth')} x {counted(len(zenith_deg), 'zenith')}")


def _steps(ends_deg: tuple[float, float], step_deg: float, key: str) -> np.ndarray:
    first, last = ends_deg
    if last < first:
        raise KeyProblem("give the lower angle first. To cross 180 deg, write for instance [170 deg, 190 deg]", key)
    intervals = round((last - first) / step_deg)
    if abs(intervals * step_deg - (last - first)) > _ROUNDING_DEG:
        raise KeyProblem(f"steps of {step_deg:g} deg from {first:g} do not end on {last:g} deg", key)
    return np.linspace(first, last, intervals + 1)


def _within_travel(azimuth_deg: np.ndarray, low_deg: float, high_deg: float) -> np.ndarray:
    """The same directions, rising, each on the turn of the axis that its limits allow."""
    outside = (azimuth_deg < low_deg - _ROUNDING_DEG) | (azimuth_deg > high_deg + _ROUNDING_DEG)
    turned_deg = azimuth_deg - 360 * np.floor((azimuth_deg - low_deg + _ROUNDING_DEG) / 360)
    reachable = turned_deg <= high_deg + _ROUNDING_DEG
    return np.sort(np.where(outside & reachable, turned_deg, azimuth_deg))

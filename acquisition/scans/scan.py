"""What all scans share: a centre, the end that moves, and the check against the positioner's limits."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from acquisition.common.limits import MAX_POSES
from acquisition.common.notices import PlanCode
from acquisition.keys.quantities import Angle, Length
from acquisition.keys.section import CampaignSection, KeyProblem
from drivers.motion.pose import AXES, LINEAR_AXES, Axis, Pose
from processing.base.geometry import box_center_m

Limits = Mapping[Axis, tuple[float, float]]
LinearAxis = Literal["x", "y", "z"]

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Scan:
    """The poses that a scan visits, in order."""

    poses: np.ndarray  # (pose, 5), in the order of Pose's fields
    axes: tuple[Axis, ...]  # those that it drives
    description: str
    spacing_m: float | None = None  # between neighbours, where the scan is an array
    face: np.ndarray | None = None  # (pose,) bits for the faces -x, +x, -y, +y, -z, +z of a cube
    doubts: tuple[tuple[PlanCode, str], ...] = ()
    own_center_m: np.ndarray | None = None  # (3,), if it need not be the middle of the box around the positions

    @property
    def center_m(self) -> np.ndarray:
        """(3,): where the site puts the moving end."""
        if self.own_center_m is not None:
            return self.own_center_m
        return box_center_m(self.poses[:, :3])


class PoseSection(CampaignSection):
    x_m: Length | None = None
    """Stage coordinate."""
    y_m: Length | None = None
    """Stage coordinate."""
    z_m: Length | None = None
    """Stage coordinate."""
    azimuth_deg: Angle | None = None
    """From +x towards +y."""
    zenith_deg: Angle | None = None
    """From +z."""

    def given(self) -> dict[Axis, float]:
        values = (getattr(self, name) for name in Pose._fields)
        return {axis: value for axis, value in zip(AXES, values, strict=True) if value is not None}

    def over(self, pose: Pose) -> Pose:
        """This pose, with the other one's values for the axes not given."""
        given = self.given()
        return Pose(*(given.get(axis, value) for axis, value in zip(AXES, pose, strict=True)))


class ScanSection(CampaignSection):
    """The base of a kind of scan. Its fields are the keys under `scan`, and `lay_out` gives its poses."""

    kind: str
    moves: Literal["rx", "tx"] = "rx"
    """The end of the link that the positioner carries."""
    center: PoseSection | None = None
    """The scan's centre, and where the other axes stand: by default mid-way between the limits, facing +x."""

    def lay_out(self, center: Pose, limits: Limits, center_hz: float) -> Scan:
        raise NotImplementedError

    def plan(self, limits: Limits, center_hz: float) -> Scan:
        center = self.center or PoseSection()
        scan = self.lay_out(center.over(_resting_pose(limits)), limits, center_hz)
        for axis in (*scan.axes, *center.given()):
            if axis not in limits:
                raise KeyProblem(f"this needs the axis {axis}. Give its limits under instruments.positioner")
        check_limits(scan.poses, limits)
        for axis, (low, high) in limits.items():  # takes off the rounding that check_limits lets pass
            scan.poses[:, AXES.index(axis)] = np.clip(scan.poses[:, AXES.index(axis)], low, high)
        return scan


def check_limits(poses: np.ndarray, limits: Limits) -> None:
    for axis, (low, high) in limits.items():
        values = poses[:, AXES.index(axis)]
        if values.min() < low - _ROUNDING or values.max() > high + _ROUNDING:
            scale, unit = (1e3, "mm") if axis in LINEAR_AXES else (1.0, "deg")
            raise KeyProblem(
                f"{axis} would run from {values.min() * scale:g} to {values.max() * scale:g} {unit}, outside the "
                f"positioner's limits of {low * scale:g} to {high * scale:g} {unit}. Shrink it or move its centre"
            )


def check_count(poses: int) -> None:
    if poses > MAX_POSES:
        raise KeyProblem(f"this scan has {poses:,} poses, and the limit is {MAX_POSES:,}")


def check_two_axes(axes: tuple[str, str]) -> None:
    if axes[0] == axes[1]:
        raise KeyProblem("name two different axes", "axes")


def one_for_both(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value, value]


def serpentine(fast_count: int, slow_count: int) -> np.ndarray:
    """Indices (pose, 2) of a grid in an S-shape: the first runs up and down, the second only up."""
    fast = np.tile(np.arange(fast_count), (slow_count, 1))
    fast[1::2] = fast[1::2, ::-1]
    return np.column_stack([fast.ravel(), np.repeat(np.arange(slow_count), fast_count)])


def around(center: Pose, axes: tuple[Axis, ...], offsets: np.ndarray) -> np.ndarray:
    """Poses (pose, 5) at offsets (pose, axis) from the centre."""
    poses = np.tile(np.array(center, dtype=float), (len(offsets), 1))
    poses[:, [AXES.index(axis) for axis in axes]] += offsets
    return poses


def _resting_pose(limits: Limits) -> Pose:
    values = []
    for axis, default in zip(AXES, Pose(), strict=True):
        low, high = limits.get(axis, (default, default))
        values.append(default if axis not in LINEAR_AXES and low <= default <= high else (low + high) / 2)
    return Pose(*values)

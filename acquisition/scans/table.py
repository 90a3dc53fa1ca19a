"""Poses from a table."""

from typing import Literal

import numpy as np

from acquisition.common.notices import PlanCode
from acquisition.common.wording import listed
from acquisition.keys.section import InputFile
from acquisition.scans.scan import Limits, Scan, ScanSection
from drivers.motion.pose import AXES, Pose


class TableScan(ScanSection):
    kind: Literal["table"]
    """The rows of a table, in their order."""
    file: InputFile
    """A CSV file of stage coordinates, with columns such as `x_mm`, `y_mm`, `z_mm`, `azimuth_deg`, `zenith_deg`."""

    def lay_out(self, center: Pose, limits: Limits, center_hz: float) -> Scan:
        from acquisition.formats.pose_table import read_pose_table

        table = read_pose_table(self.file)
        poses = np.where([axis in table.axes for axis in AXES], table.poses, center)
        # A column of zeros for an axis that the bench lacks asks nothing of it.
        driven = tuple(axis for axis, column, rest in zip(AXES, poses.T, Pose(), strict=True) if (column != rest).any())
        ignored = (
            ((PlanCode.COLUMNS_IGNORED, f"these columns of {self.file.name} are ignored: {listed(table.ignored)}"),)
            if table.ignored
            else ()
        )
        return Scan(poses, driven, f"poses from {self.file.name}", typical_spacing_m(poses[:, :3]), doubts=ignored)


def typical_spacing_m(position_m: np.ndarray) -> float | None:
    from scipy.spatial import KDTree

    distinct_m = np.unique(position_m, axis=0)
    if len(distinct_m) < 2:
        return None
    sample_m = distinct_m[:: max(1, len(distinct_m) // 1000)]
    return float(np.median(KDTree(distinct_m).query(sample_m, k=2)[0][:, 1]))

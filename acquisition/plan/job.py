"""The plan of one capture: its poses, its visits to the reference position, and what it will cost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from acquisition.campaign.bands import BandSection, Site
from acquisition.campaign.schema import Campaign
from acquisition.capture.antenna import Antenna
from acquisition.capture.layout import SweepShape
from acquisition.common.names import capture_name
from acquisition.positioner.build import first_move_time_s, move_times_s
from acquisition.rigs.protocol import SweepPlan
from acquisition.scans.scan import Scan
from drivers.motion.pose import AXES, LINEAR_AXES, Pose
from processing.base.geometry import DEFAULT_POINTING_DEG, unit_vector

_FEWEST_POSES_BETWEEN_VISITS = 25
_USUAL_VISITS = 50
_HEADER_BYTES = 50_000


@dataclass(frozen=True, eq=False)
class BandPlan:
    index: int
    band: BandSection
    scan: Scan
    sweep: SweepPlan
    known_response: np.ndarray  # (frequency,) of what is in line back to back

    @property
    def shape(self) -> SweepShape:
        return SweepShape(self.sweep.raw_shape, len(self.sweep.element_offset_m), len(self.sweep.frequency_hz))


class Stop(NamedTuple):
    """Where both ends stand for one sweep. An end that no stage carries has no pose."""

    tx: Pose | None
    rx: Pose | None
    number: int | None  # of the stop in the scan, or None for a visit to the reference position

    @property
    def pose(self) -> Pose:
        """That of the end on the positioner, as long as a bench has only one."""
        (pose,) = (each for each in (self.tx, self.rx) if each is not None)
        return pose


@dataclass(frozen=True, eq=False)
class Job:
    campaign: Campaign
    site_index: int
    plan: BandPlan

    @property
    def site(self) -> Site:
        return self.campaign.sites[self.site_index]

    @property
    def name(self) -> str:
        return capture_name(self.site.name, self.plan.band.name)

    @property
    def pose_count(self) -> int:
        return len(self.plan.scan.poses)

    @cached_property
    def antennas(self) -> tuple[Antenna, Antenna]:
        """The moving one and the fixed one."""
        return self.campaign.antennas_of(self.plan.band, self.site)

    @property
    def arrangement(self) -> tuple[int, str, tuple[Antenna, Antenna]]:
        """What only the operator can change between two captures."""
        return self.site_index, self.campaign.scan_of(self.plan.band).moves, self.antennas

    @cached_property
    def reference(self) -> Pose | None:
        """The pose that is revisited to measure drift. A single pose needs none."""
        poses = self.plan.scan.poses
        if len(poses) == 1:
            return None
        off_center_m = np.linalg.norm(poses[:, :3] - self.plan.scan.center_m, axis=1)
        facing = unit_vector(poses[:, 3], poses[:, 4]) @ self._towards_other_end()
        usual = Pose(*poses[np.lexsort((off_center_m.round(9), -facing.round(9)))[0]].tolist())
        given = self.campaign.health.reference
        return usual if given is None else given.over(usual)

    def stop(self, pose: Pose, number: int | None) -> Stop:
        moves = self.campaign.scan_of(self.plan.band).moves
        return Stop(pose, None, number) if moves == "tx" else Stop(None, pose, number)

    def itinerary(self, numbers: Sequence[int]) -> Iterator[Stop]:
        """These poses of the scan, with the visits among and after them. The opening visit is not included."""
        for count, number in enumerate(numbers, 1):
            yield self.stop(Pose(*self.plan.scan.poses[number].tolist()), int(number))
            if self.reference is not None and (count % self._poses_between_visits == 0 or count == len(numbers)):
                yield self.stop(self.reference, None)

    def visits(self, poses: int) -> int:
        """How often the reference position is visited to measure so many poses, the opening visit included."""
        return 0 if self.reference is None else 1 + -(-poses // self._poses_between_visits)

    def as_recorded(self, poses: np.ndarray) -> np.ndarray:
        """Poses (..., 5) with the antenna's own pointing on the rotary axes that the bench lacks."""
        return np.where(self._recorded_from_stage, poses, (0.0, 0.0, 0.0, *self.antennas[0].pointing_deg))

    @cached_property
    def duration_s(self) -> float:
        """Without homing and the operator's time."""
        opening = [] if self.reference is None else [self.reference]
        poses = np.array([*opening, *(stop.pose for stop in self.itinerary(range(self.pose_count)))])
        stage = self.campaign.instruments.positioner
        moving_s = first_move_time_s(stage, poses[0]) + float(move_times_s(stage, poses).sum()) if stage else 0.0
        return moving_s + (len(poses) + self._thru_sweeps) * self.plan.sweep.sweep_time_s

    @property
    def size_bytes(self) -> int:
        sweeps = self.pose_count + self.visits(self.pose_count) + self._thru_sweeps
        return _HEADER_BYTES + sweeps * self.plan.shape.stored_bytes

    @property
    def _thru_sweeps(self) -> int:
        calibration = self.campaign.calibration
        return calibration.sweeps * (2 if calibration.closing_check else 1)

    @cached_property
    def _poses_between_visits(self) -> int:
        given = self.campaign.health.reference_every
        if given is None:
            return max(_FEWEST_POSES_BETWEEN_VISITS, self.pose_count // _USUAL_VISITS)
        return given or self.pose_count

    @cached_property
    def _recorded_from_stage(self) -> np.ndarray:
        stage = self.campaign.instruments.positioner
        return np.array([axis in (*LINEAR_AXES, *(stage.limits_by_axis() if stage else ())) for axis in AXES])

    def _towards_other_end(self) -> np.ndarray:
        if self.site.tx_m is None or self.site.rx_m is None:
            return unit_vector(*DEFAULT_POINTING_DEG)
        to_tx_m = np.subtract(self.site.tx_m, self.site.rx_m)
        return to_tx_m if self.campaign.scan_of(self.plan.band).moves == "rx" else -to_tx_m

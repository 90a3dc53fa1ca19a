"""How long moves take, from the campaign alone."""

import numpy as np

from acquisition.campaign.instruments.positioner import PositionerSection
from drivers.motion.drive import Drive
from drivers.motion.pose import AXES, Pose
from drivers.motion.registry import traits_of


def move_times_s(section: PositionerSection, poses: np.ndarray) -> np.ndarray:
    """(pose - 1,): from each of the poses (pose, 5) to the next, settling included."""
    poses = np.asarray(poses, dtype=float)
    start, goal = poses[:-1], poses[1:]
    turn = goal.copy()
    for drive in section.drives():
        column = AXES.index(drive.axis)
        against = (goal[:, column] - start[:, column]) * drive.approach < 0
        turn[against, column] = np.clip(goal[against, column] - drive.approach, *drive.limits)
    time_s = _leg_times_s(section, turn - start) + _leg_times_s(section, goal - turn)
    return np.where(time_s > 0, time_s + section.settle_s, 0.0)


def first_move_time_s(section: PositionerSection, pose: np.ndarray) -> float:
    """From home to the first pose. Homing itself takes a time that depends on where the stage was left."""
    home = np.array(Pose())
    for name, controller in section.controllers_by_name().items():
        for drive in section.drives_by_name()[name]:
            at_upper_end = controller.homing and traits_of(controller.model).homes_at_upper_end
            home[AXES.index(drive.axis)] = drive.from_count(drive.count_limits[1] if at_upper_end else 0.0)
    return float(move_times_s(section, np.array([home, pose]))[0])


def _leg_times_s(section: PositionerSection, travel: np.ndarray) -> np.ndarray:
    """Controllers work side by side. GRBL keeps its motors on a straight line, and a VXM runs one after another."""
    times_s = []
    for name, controller in section.controllers_by_name().items():
        drives = section.drives_by_name()[name]
        cruise_s, ramp_s2 = _at_full_rate(drives, travel)
        if (moves := traits_of(controller.model).moves) == "on a line":
            times_s.append(_trapezoid_s(cruise_s.max(axis=1), ramp_s2.max(axis=1)))
        else:
            each_s = _trapezoid_s(cruise_s, ramp_s2)
            times_s.append(each_s.sum(axis=1) if moves == "in turn" else each_s.max(axis=1))
    return np.max(times_s, axis=0)


def _at_full_rate(drives: list[Drive], travel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distance over speed and distance over acceleration, each (move, drive)."""
    distance = np.abs(travel[:, [AXES.index(drive.axis) for drive in drives]])
    return distance / [drive.speed for drive in drives], distance / [drive.acceleration for drive in drives]


def _trapezoid_s(cruise_s: np.ndarray, ramp_s2: np.ndarray) -> np.ndarray:
    reaches_speed = cruise_s**2 > ramp_s2
    return np.where(reaches_speed, cruise_s + ramp_s2 / np.where(reaches_speed, cruise_s, 1.0), 2 * np.sqrt(ramp_s2))

"""Give each collected sweep its pose, and refuse poses that are missing or doubled."""

from dataclasses import dataclass

import numpy as np

from acquisition.common.notices import ImportCode
from acquisition.common.wording import counted, listed
from acquisition.formats.parsing.coordinates import as_poses, describe_pose
from acquisition.importers.poses.checks import find_doubled, find_gaps, varying_axes
from acquisition.importers.poses.name_pattern import suggest_pattern
from acquisition.importers.poses.sources import GivenPoses, numbering_gaps
from acquisition.importers.sources.collected import Collected
from drivers.motion.pose import AXES, Axis
from processing.base.errors import InputError
from processing.base.notices import Notice

_IF_MEANT = "If that is meant, add --irregular."


@dataclass(frozen=True, eq=False)
class Placement:
    poses: np.ndarray  # (sweep, 5)
    axes: tuple[Axis, ...]  # those that were given
    origin: str
    in_order: bool  # only the order of the files ties them to the poses
    notes: list[Notice]
    given: GivenPoses | None


def place_sweeps(collected: Collected, given: GivenPoses | None, irregular: bool) -> Placement:
    """An axis that is not given apart is taken from the files."""
    coordinates, origins = {}, []
    if given is not None:
        given.check_count(len(collected), collected.files)
        rows = collected.file_index if given.per_file else slice(None)
        coordinates = {axis: values[rows] for axis, values in given.coordinates.items()}
        origins.append(given.origin)
    own = collected.own_coordinates(without=list(coordinates))
    origins += ["the sweep files"] if own else []
    coordinates |= own
    poses = as_poses(coordinates, len(collected))
    in_order = given is not None and not given.per_file and len(collected.files) > 1
    if not irregular:
        _check_doubled(collected, given, poses, tuple(coordinates))
        listed_whole = given.table is not None or not given.per_file if given else collected.first.listed_poses
        if not listed_whole:
            _check_gaps(collected, poses)
    gaps = numbering_gaps(collected.files) if in_order else ""
    notes = [ImportCode.NUMBERING_GAPS.notice(f"{gaps} Each file took the next pose all the same.")] if gaps else []
    notes += given.notes if given else ()
    axes = tuple(axis for axis in AXES if axis in coordinates)
    return Placement(poses, axes, " and ".join(origins), in_order, notes, given)


def _check_doubled(collected: Collected, given: GivenPoses | None, poses: np.ndarray, axes: tuple[Axis, ...]) -> None:
    if (pair := find_doubled(poses)) is None:
        return
    if given is None and not varying_axes(poses):
        raise InputError(_no_poses(collected))
    first, second = (
        collected.where(sweep)
        + (given.where(collected.file_index[sweep] if given.per_file else sweep) if given else "")
        for sweep in pair
    )
    raise InputError(
        f"The pose {describe_pose(poses[pair[0]], axes)} is doubled: it is that of {first} and of {second}. "
        + " ".join(["Leave one out, or correct its pose.", *(given.notes if given else ()), _IF_MEANT])
    )


def _no_poses(collected: Collected) -> str:
    files, labels = collected.files, collected.first.labels
    subject = f"{files[0]} holds" if len(files) == 1 else f"The files {listed([f.name for f in files], most=3)} hold"
    by_label = f", or by --columns '{labels[0]}=x_mm' if {labels[0]} is a coordinate" if labels else ""
    by_name = f"a pattern like --pattern {suggest_pattern(files[0])}, by " if len(files) > 1 else ""
    return " ".join(
        [
            f"{subject} {counted(len(collected), 'sweep')}, but their poses are missing.",
            f"Give them by {by_name}--positions TABLE or by --campaign FILE{by_label}.",
            *collected.notes,
            "If all are of one pose, add --irregular.",
        ]
    )


def _check_gaps(collected: Collected, poses: np.ndarray) -> None:
    if not len(gaps := find_gaps(poses)):
        return
    axes = varying_axes(poses)
    scale = np.ptp(poses, axis=0) + (np.ptp(poses, axis=0) == 0)
    nearest = int(np.argmin(np.linalg.norm((poses - gaps[0]) / scale, axis=1)))
    more = f" So are {counted(len(gaps) - 1, 'more pose')}." if len(gaps) > 2 else " So is one more." * (len(gaps) - 1)
    raise InputError(
        f"The pose {describe_pose(gaps[0], axes)} is missing from the grid, next to that of "
        f"{collected.where(nearest)}.{more} {_IF_MEANT}"
    )

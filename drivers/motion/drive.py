"""One axis of the stage, and how the motor that drives it counts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from drivers.motion.pose import LINEAR_AXES, Axis

_ROUNDING = 1e-9  # a pose that is worked out to lie on a limit may miss it by this much


@dataclass(frozen=True)
class Drive:
    """Values are stage coordinates in m or degrees, and seconds. A count is a position in the controller's own unit."""

    axis: Axis
    motor: str
    limits: tuple[float, float]
    scale: float  # travel per count, negative where the motor runs against the axis
    offset: float  # where the count is zero
    speed: float
    acceleration: float
    approach: float  # the last stretch of every move runs in the direction of this sign; 0 for no such rule
    tolerance: float

    def to_count(self, coordinate: float) -> float:
        return (coordinate - self.offset) / self.scale

    def from_count(self, count: float) -> float:
        return self.offset + count * self.scale

    @property
    def count_limits(self) -> tuple[float, float]:
        low, high = sorted(map(self.to_count, self.limits))
        return low, high

    @property
    def count_speed(self) -> float:
        return self.speed / abs(self.scale)

    @property
    def count_acceleration(self) -> float:
        return self.acceleration / abs(self.scale)

    def allows(self, coordinate: float) -> bool:
        return self.limits[0] - _ROUNDING <= coordinate <= self.limits[1] + _ROUNDING

    def show(self, value: float) -> str:
        """A coordinate or distance as a campaign would spell it."""
        value, unit = (value * 1e3, "mm") if self.axis in LINEAR_AXES else (value, "deg")
        return f"{round(value, 4) + 0.0:.10g} {unit}"

    def limit_problem(self, coordinate: float) -> str | None:
        if self.allows(coordinate):
            return None
        low, high = map(self.show, self.limits)
        return f"{self.axis} = {self.show(coordinate)} is outside the campaign's limits of {low} to {high}."

    def travel_problem(self, low_count: float, high_count: float) -> str | None:
        """What to change, if the limits reach beyond the counts between which the motor can travel."""
        low, high = sorted(map(self.from_count, (low_count, high_count)))
        if low - _ROUNDING <= self.limits[0] and self.limits[1] <= high + _ROUNDING:
            return None
        ends = [f"{word} {self.show(end)}" for word, end in (("down to", low), ("up to", high)) if math.isfinite(end)]
        problem = (
            f"{self.axis} (motor {self.motor}) can travel {' and '.join(ends)}, but its limits "
            f"are {self.show(self.limits[0])} to {self.show(self.limits[1])}. Set limits within the travel"
        )
        if self.limits[1] - self.limits[0] > high - low:
            return problem
        offset = self.offset + (self.limits[0] - low if self.limits[0] < low else self.limits[1] - high)
        return f"{problem}, or shift it with axes: {{{self.axis}: {{offset: {self.show(offset)}}}}}"

    def speed_problem(self, top_count_speed: float) -> str | None:
        """What to change, if the speed is above the controller's highest, in counts per second."""
        if self.count_speed <= top_count_speed * (1 + 1e-6):
            return None
        top = self.show(top_count_speed * abs(self.scale) * 0.999)
        return (
            f"{self.axis} (motor {self.motor}) cannot run at {self.show(self.speed)}/s. "
            f"Set axes: {{{self.axis}: {{speed: {top}/s}}}} or less"
        )


def legs_to(
    drives: Sequence[Drive], start: Mapping[Axis, float], target: Mapping[Axis, float]
) -> list[dict[Axis, float]]:
    """The straight legs of a move, each with only the axes that change. So do those that `start` lacks.

    An axis that would arrive against its direction of approach first overshoots, though never past its limits.
    """
    first: dict[Axis, float] = {}
    last: dict[Axis, float] = {}
    for drive in drives:
        origin, goal = start.get(drive.axis), target.get(drive.axis)
        if goal is None or goal == origin:
            continue
        first[drive.axis] = goal
        if drive.approach and (origin is None or (goal - origin) * drive.approach < 0):
            first[drive.axis] = min(max(goal - drive.approach, drive.limits[0]), drive.limits[1])
            if first[drive.axis] != goal:
                last[drive.axis] = goal
    return [leg for leg in (first, last) if leg]

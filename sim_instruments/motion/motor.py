"""A motor and its carriage: where they really are at any time, whatever the controller believes."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_PIECES_KEPT = 256  # a sweep is worked out no later than a few moves after it was taken


@dataclass(frozen=True)
class Mechanics:
    """In the controller's unit of travel, and seconds. A place is a true position; a count is the controller's."""

    switches: tuple[float, float]
    start: float
    step: float
    top_speed: float
    acceleration: float
    backlash: float = 0.0


class _Piece(NamedTuple):
    """Constant acceleration from a time on. The motor does not turn round within a piece."""

    start_s: float
    place: float
    velocity: float
    acceleration: float
    carriage: float
    braking: float


class Motor:
    def __init__(self, mechanics: Mechanics) -> None:
        self.mechanics = mechanics
        self.zero = mechanics.start  # the place that the controller calls zero
        self._pieces = [_Piece(-1e9, mechanics.start, 0.0, 0.0, mechanics.start, 0.0)]

    @property
    def end_s(self) -> float:
        """When all that is planned is over."""
        return self._pieces[-1].start_s

    @property
    def end_place(self) -> float:
        return self._pieces[-1].place

    def place(self, time_s: float) -> float:
        piece = self._pieces[self._index(time_s)]
        elapsed_s = time_s - piece.start_s
        return piece.place + (piece.velocity + piece.acceleration * elapsed_s / 2) * elapsed_s

    def velocity(self, time_s: float) -> float:
        piece = self._pieces[self._index(time_s)]
        return piece.velocity + piece.acceleration * (time_s - piece.start_s)

    def count(self, time_s: float) -> float:
        return self._whole_steps(self.place(time_s) - self.zero)

    def place_of(self, count: float) -> float:
        return self.zero + self._whole_steps(count)

    def carriage_at(self, time_s: np.ndarray) -> np.ndarray:
        """The carriage's place, which trails the motor's by half the backlash."""
        first, last = self._index(time_s.min()), self._index(time_s.max())
        piece = self._pieces[first]
        if first == last and not piece.velocity and not piece.acceleration:
            return np.full(time_s.shape, piece.carriage)
        pieces = np.array(self._pieces[first : last + 1])
        index = np.maximum(np.searchsorted(pieces[:, 0], time_s, side="right") - 1, 0)
        start_s, place, velocity, acceleration, carriage, _ = pieces[index].T
        elapsed_s = np.maximum(time_s - start_s, 0.0)
        place = place + (velocity + acceleration * elapsed_s / 2) * elapsed_s
        return np.clip(carriage, place - self.mechanics.backlash / 2, place + self.mechanics.backlash / 2)

    def go(self, start_s: float, place: float, speed: float, acceleration: float) -> None:
        """Plan a trapezoid from rest to rest, after whatever is planned already."""
        start_s, origin = max(start_s, self.end_s), self.end_place
        distance, sign = abs(place - origin), math.copysign(1.0, place - origin)
        if distance == 0:
            return
        peak = min(speed, math.sqrt(distance * acceleration))
        ramp_s, ramp = peak / acceleration, sign * peak**2 / (2 * acceleration)
        braking_from_s = start_s + max(distance / peak, ramp_s)
        self._add(start_s, origin, 0.0, sign * acceleration, acceleration)
        self._add(start_s + ramp_s, origin + ramp, sign * peak, 0.0, acceleration)
        self._add(braking_from_s, place - ramp, sign * peak, -sign * acceleration, acceleration)
        self._add(braking_from_s + ramp_s, place)
        del self._pieces[:-_PIECES_KEPT]

    def brake(self, time_s: float) -> None:
        """Drop the plan, and slow down as the present move would have."""
        place, velocity = self.place(time_s), self.velocity(time_s)
        braking = self._pieces[self._index(time_s)].braking
        self.stop_dead(time_s)
        if velocity:
            duration_s = abs(velocity) / braking
            self._add(time_s, place, velocity, -math.copysign(braking, velocity), braking)
            self._add(time_s + duration_s, self.place_of(place + velocity * duration_s / 2 - self.zero))

    def stop_dead(self, time_s: float, slip: float = 0.0) -> None:
        """Drop the plan. The motor ends `slip` further on than the controller has counted."""
        place = self.place(time_s)
        del self._pieces[self._index(time_s) + 1 :]
        self._add(time_s, place + slip)
        self.zero += slip

    def switch_time_s(self, from_s: float) -> float | None:
        """When the last planned move, which starts at `from_s`, runs into a limit switch."""
        low, high = self.mechanics.switches
        if low <= self.end_place <= high:
            return None
        before_s, after_s = from_s, self.end_s
        for _ in range(50):
            middle_s = (before_s + after_s) / 2
            beyond = self.place(middle_s) > high if self.end_place > high else self.place(middle_s) < low
            before_s, after_s = (before_s, middle_s) if beyond else (middle_s, after_s)
        return before_s

    def _whole_steps(self, distance: float) -> float:
        return round(distance / self.mechanics.step) * self.mechanics.step

    def _index(self, time_s: float) -> int:
        if time_s >= self._pieces[-1].start_s:
            return len(self._pieces) - 1
        return max(bisect_right(self._pieces, time_s, key=lambda piece: piece.start_s) - 1, 0)

    def _add(
        self, start_s: float, place: float, velocity: float = 0.0, acceleration: float = 0.0, braking: float = 0.0
    ) -> None:
        play = self.mechanics.backlash / 2
        carriage = min(max(self._pieces[-1].carriage, place - play), place + play)
        self._pieces.append(_Piece(start_s, place, velocity, acceleration, carriage, braking))

"""The directions in which an antenna pointed: in any order, with holes, repeats and read-back jitter."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.base.errors import InputError
from processing.base.geometry import antenna_axes, unit_vector, wrap_deg

_STILL_DEG = 0.5  # an axis whose readings span less than this did not turn
_LEAST_FILL = 0.2  # scattered pointings also fit a grid, but only a nearly empty one


@dataclass(frozen=True, eq=False)
class Levels:
    """The values that one angle takes. Azimuths rise past 180 where a sector crosses it."""

    angle_deg: np.ndarray
    """(level,), rising."""
    index: np.ndarray
    """(pointing,): the level of each."""
    step_deg: float
    """The usual gap, or 0 for a single level."""

    def __len__(self) -> int:
        return len(self.angle_deg)

    @property
    def turns(self) -> bool:
        return len(self) > 1


@dataclass(frozen=True, eq=False)
class Pointings:
    angle_deg: np.ndarray
    """(pointing, 2): azimuth and zenith."""
    azimuth: Levels
    zenith: Levels
    on_grid: bool
    """If not, the levels are mere bins."""

    def __len__(self) -> int:
        return len(self.angle_deg)

    @cached_property
    def axes(self) -> np.ndarray:
        """(pointing, 3, 3): boresight, left and up."""
        return antenna_axes(*self.angle_deg.T)

    @cached_property
    def boresight(self) -> np.ndarray:
        return unit_vector(*self.angle_deg.T)

    @property
    def step_deg(self) -> float:
        return max(self.azimuth.step_deg, self.zenith.step_deg)

    @property
    def full_circle(self) -> bool:
        return bool(np.ptp(self.azimuth.angle_deg) + 1.5 * self.azimuth.step_deg >= 360)

    def off_axis_deg(self, direction: np.ndarray) -> np.ndarray:
        """Angles (pointing,) between each boresight and a unit vector (3,)."""
        return np.degrees(np.arccos(np.clip(self.boresight @ direction, -1.0, 1.0)))

    def depth_deg(self, azimuth_deg: np.ndarray, zenith_deg: np.ndarray) -> np.ndarray:
        """How far directions lie inside the outermost pointings, along the axes that turn. Negative outside."""
        depth_deg = np.full(np.shape(azimuth_deg), np.inf)
        if self.azimuth.turns and not self.full_circle:
            first, last = self.azimuth.angle_deg[[0, -1]]
            depth_deg = (last - first) / 2 - np.abs(wrap_deg(azimuth_deg - (first + last) / 2))
        if self.zenith.turns:
            first, last = self.zenith.angle_deg[[0, -1]]
            # A whole ring near a pole leaves no edge there.
            cap_deg = self.zenith.step_deg * 0.6 if self.full_circle else -1.0
            if first > cap_deg:
                depth_deg = np.minimum(depth_deg, zenith_deg - first)
            if 180 - last > cap_deg:
                depth_deg = np.minimum(depth_deg, last - zenith_deg)
        return depth_deg

    def outside_deg(self, azimuth_deg: float, zenith_deg: float) -> float:
        """How far a direction lies from the scanned ones, also along an axis that does not turn."""
        beyond_deg = [0.0, -float(self.depth_deg(np.array(azimuth_deg), np.array(zenith_deg)))]
        for levels, angle_deg in ((self.azimuth, azimuth_deg), (self.zenith, zenith_deg)):
            if not levels.turns:
                beyond_deg.append(abs(float(wrap_deg(angle_deg - levels.angle_deg[0]))))
        return max(beyond_deg)

    def to_map(self, values: np.ndarray) -> np.ndarray:
        """Values (pointing,) laid out as (azimuth, zenith). Repeats are averaged, and holes are NaN."""
        shape = len(self.azimuth), len(self.zenith)
        cell = np.ravel_multi_index((self.azimuth.index, self.zenith.index), shape)
        total, count = (np.bincount(cell, weights, shape[0] * shape[1]) for weights in (values, None))
        return (total / np.where(count > 0, count, np.nan)).reshape(shape)


def find_pointings(pointing_deg: np.ndarray) -> Pointings:
    """The grid behind azimuths and zeniths (pointing, 2)."""
    pointing_deg = np.asarray(pointing_deg, dtype=float)
    if pointing_deg.ndim != 2 or pointing_deg.shape[1] != 2 or not np.isfinite(pointing_deg).all():
        raise InputError("Each sweep of a rotated antenna needs a finite azimuth and zenith, as rows (pointing, 2).")
    if len(pointing_deg) < 2:
        raise InputError("The antenna has fewer than two pointings, so there is no power over angle.")
    angles_deg = _unwrapped_deg(pointing_deg[:, 0]), pointing_deg[:, 1]
    azimuth, zenith = map(_levels, angles_deg)
    if not (azimuth.turns or zenith.turns):
        raise InputError("The antenna points the same way in every sweep, so there is no power over angle.")
    on_grid = len(pointing_deg) >= _LEAST_FILL * len(azimuth) * len(zenith)
    if not on_grid:
        spacing_deg = _spacing_deg(pointing_deg)
        azimuth, zenith = (_bins(each, spacing_deg) for each in angles_deg)
    return Pointings(pointing_deg, azimuth, zenith, on_grid)


def _unwrapped_deg(azimuth_deg: np.ndarray) -> np.ndarray:
    """Azimuths with the circle cut in the scan's opening, or at 180 degrees if it has none."""
    ordered = np.sort(wrap_deg(azimuth_deg))
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = np.argsort(gaps)[::-1]
    last_real = np.flatnonzero(gaps > 0.25 * _usual_gap(gaps))[-1]  # -180 may read back as 179.99
    cut = widest[0] if gaps[widest[0]] > 2.5 * gaps[widest[1]] or gaps[widest[0]] > 180 else last_real
    start_deg = ordered[cut] + gaps[cut] / 2 - 360
    unwrapped = (azimuth_deg - start_deg) % 360 + start_deg
    return unwrapped + 360 if unwrapped.mean() < -180 else unwrapped


def _usual_gap(gaps: np.ndarray) -> float:
    """The step between levels, unmoved by the many tiny gaps within a level and the few wide ones at holes."""
    ordered = np.sort(gaps)
    return float(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 3)])


def _levels(angle_deg: np.ndarray) -> Levels:
    if np.ptp(angle_deg) < _STILL_DEG:
        return Levels(angle_deg.mean(keepdims=True), np.zeros(len(angle_deg), int), 0.0)
    order = np.argsort(angle_deg)
    gaps = np.diff(angle_deg[order])
    index = np.empty(len(order), int)
    index[order] = np.cumsum(np.r_[False, gaps > min(0.25 * _usual_gap(gaps), _STILL_DEG)])
    level_deg = np.bincount(index, angle_deg) / np.bincount(index)
    step_deg = float(np.median(np.diff(level_deg)))
    # Even levels get back the ones that are missing altogether, so that these show as holes.
    steps = np.diff(level_deg) / step_deg
    if np.abs(steps - np.rint(steps).clip(1)).max() < 0.1:
        number = np.r_[0, np.cumsum(np.rint(steps))].astype(int)
        level_deg, index = np.interp(np.arange(number[-1] + 1), number, level_deg), number[index]
    return Levels(level_deg, index, step_deg)


def _bins(angle_deg: np.ndarray, step_deg: float) -> Levels:
    count = round(np.ptp(angle_deg) / step_deg) + 1
    if count == 1:
        return _levels(np.full(len(angle_deg), angle_deg.mean()))
    level_deg, step_deg = np.linspace(angle_deg.min(), angle_deg.max(), count, retstep=True)
    return Levels(level_deg, np.rint((angle_deg - level_deg[0]) / step_deg).astype(int), float(step_deg))


def _spacing_deg(pointing_deg: np.ndarray) -> float:
    from scipy.spatial import KDTree

    distinct = np.unique(unit_vector(*pointing_deg.T).round(3), axis=0)
    chord = KDTree(distinct).query(distinct, [min(4, len(distinct))])[0]
    return max(float(np.degrees(np.median(chord))), _STILL_DEG)

"""Where on the array each track or stationary cluster lives, and how often they are born and die.

Labels, windows and powers are arrays (sighting,). A sighting labelled -1, or without power, counts for nothing.
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.spatial.layout import WindowLayout

# A window whose centre is on the edge of a life region sees half the amplitude. Just under that keeps such windows in.
_EDGE_POWER = 0.45**2


@dataclass(frozen=True, eq=False)
class Life:
    """The life region of one label. Lengths are measured between the centres of windows."""

    label: int
    sightings: np.ndarray
    """(window,): the strongest sighting in each window of the region."""
    windows: np.ndarray
    distance_m: np.ndarray
    """(2,): the longest unbroken run along each axis (Chen et al. 2017, section IV-A). NaN where nothing slides."""
    area_m2: float
    cut_short: np.ndarray
    """(2,): whether the region reaches an end of that axis, so that its distance is only a lower bound."""


@dataclass(frozen=True)
class BirthDeath:
    """Counts over all steps between neighbouring windows along one axis.

    The birth rate is for the whole channel. The death rate is for one cluster, which survives a distance d with
    probability exp(-rate d).
    """

    births: int
    deaths: int
    birth_rate_per_m: float
    death_rate_per_m: float


def find_lives(labels: np.ndarray, window: np.ndarray, power: np.ndarray, layout: WindowLayout) -> list[Life]:
    """The life of each label, in their order.

    A window still sees a wave that lights only one of its rows, which would widen each region by half a window all
    round. So a region ends where the power has fallen 6 dB below that further in.
    """
    order = np.lexsort((-power, window, labels))
    order = order[(labels[order] >= 0) & (power[order] > 0)]
    order = order[np.diff(labels[order] * len(layout) + window[order], prepend=-1) > 0]
    exists = layout.to_map(np.ones(len(layout), bool), fill=False)
    lives = []
    for sightings in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []:
        inside = sightings[_inside(layout.index[window[sightings]], power[sightings], exists, layout.size_steps)]
        index = layout.index[window[inside]]
        steps = np.array([_longest_run(index, axis) - 1 for axis in (0, 1)])
        at_end = (index.min(axis=0) == 0) | (index.max(axis=0) + 1 == exists.shape)
        area_m2 = len(inside) * float(np.prod(layout.step_m))
        lives.append(Life(int(labels[inside[0]]), inside, window[inside], steps * layout.step_m, area_m2, at_end))
    return lives


def birth_death(lives: list[Life], layout: WindowLayout, axis: int) -> BirthDeath:
    here, there = layout.neighbours(axis).T
    before = after = survivors = 0
    for life in lives:
        alive = np.zeros(len(layout), bool)
        alive[life.windows] = True
        before += int(np.count_nonzero(alive[here]))
        after += int(np.count_nonzero(alive[there]))
        survivors += int(np.count_nonzero(alive[here] & alive[there]))
    step_m = float(layout.step_m[axis])
    return BirthDeath(
        births=after - survivors,
        deaths=before - survivors,
        birth_rate_per_m=(after - survivors) / (len(here) * step_m) if len(here) and lives else math.nan,
        death_rate_per_m=math.log(before / survivors) / step_m if survivors else math.nan,
    )


def _inside(index: np.ndarray, power: np.ndarray, exists: np.ndarray, size_steps: np.ndarray) -> np.ndarray:
    """Mask of the sightings to keep: all but the faint ones within a window's length of the end of what is seen."""
    from scipy.ndimage import maximum_filter

    if power.min() >= _EDGE_POWER * power.max():
        return np.ones(len(power), bool)
    cells, reach = tuple(index.T), tuple(np.where(np.greater(exists.shape, 1), 2 * size_steps + 1, 1))
    seen = np.zeros(exists.shape)
    seen[cells] = power
    near_edge = maximum_filter(exists & (seen == 0), reach, mode="constant", cval=True)[cells]
    return ~near_edge | (power >= _EDGE_POWER * maximum_filter(seen, reach, mode="constant")[cells])


def _longest_run(index: np.ndarray, axis: int) -> int:
    # The stride leaves a gap between one line and the next.
    place = np.sort(index[:, 1 - axis] * (index[:, axis].max() + 2) + index[:, axis])
    return int(np.bincount(place - np.arange(len(place)) - place[0]).max())

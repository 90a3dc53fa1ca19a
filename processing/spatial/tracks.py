"""Follow paths and clusters from window to window.

A sighting is one path or cluster in one window. Arrays (sighting,) list those of the first window, then the second's.
"""

import math
import operator
from collections.abc import Sequence

import numpy as np

from processing.base.geometry import SPEED_OF_LIGHT_M_S
from processing.clusters.distance import comparable_directions
from processing.clusters.summary import Clusters, rank_by_power
from processing.paths import Paths
from processing.spatial.layout import WindowLayout

# The thresholds of Chen et al. 2017: twice the delay resolution, and two degrees.
DELAY_TOLERANCE_CELLS = 2.0
ANGLE_TOLERANCE_DEG = 2.0

# A track may turn as fast as the direction of a scatterer this near does.
_NEAREST_SCATTERER_M = 0.5


def sighting_windows(by_window: Sequence[Paths] | Sequence[Clusters]) -> np.ndarray:
    """The window (sighting,) of each sighting."""
    return np.repeat(np.arange(len(by_window)), [len(seen) for seen in by_window])


def track_paths(paths: Sequence[Paths], layout: WindowLayout, bandwidth_hz: float) -> np.ndarray:
    """Tracks (sighting,), strongest first. Paths in neighbouring windows are joined when each is the other's nearest.

    A track can drift any distance in delay and angle, as the wave from a nearby source does.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first = np.cumsum([0, *map(len, paths)])
    direction = [layout.observed(comparable_directions(seen)) for seen in paths]
    per_s = bandwidth_hz / DELAY_TOLERANCE_CELLS
    links = [np.empty((2, 0), int)]
    for here, there in _all_neighbours(layout):
        step_m = layout.center_m[there] - layout.center_m[here]
        expected_s = paths[here].delay_s - direction[here] @ step_m / SPEED_OF_LIGHT_M_S
        late = np.abs(per_s * expected_s[:, None] - per_s * paths[there].delay_s)
        a, b = np.divmod(np.flatnonzero(late < 1), max(1, late.shape[1]))  # quicker than np.nonzero
        turned = np.linalg.norm(direction[here][a] - direction[there][b], axis=1)
        turned /= math.radians(ANGLE_TOLERANCE_DEG) + math.hypot(*step_m) / _NEAREST_SCATTERER_M
        order = np.argsort(np.hypot(late[a, b], turned))
        order = order[turned[order] < 1]
        a, b = a[order], b[order]
        mutual = _first_of_each(a, late.shape[0]) & _first_of_each(b, late.shape[1])
        links.append(np.array([a[mutual] + first[here], b[mutual] + first[there]]))
    edges = np.hstack(links)
    graph = coo_array((np.ones(edges.shape[1]), tuple(edges)), shape=(first[-1], first[-1]))
    power = np.concatenate([np.abs(seen.gain) ** 2 for seen in paths])
    return rank_by_power(connected_components(graph, directed=False)[1], power)


def stationary_clusters(clusters: Sequence[Clusters], layout: WindowLayout, bandwidth_hz: float) -> np.ndarray:
    """Spatially stationary clusters (sighting,) of Chen et al. 2017, section IV, strongest first.

    The strongest free cluster is a reference. It gathers, through neighbouring windows, the free clusters whose centre
    and spreads lie within the thresholds of its own. Delays are compared after the shift that a plane wave would have.
    """
    window = sighting_windows(clusters)
    power = np.concatenate([seen.power for seen in clusters])
    direction = layout.observed(np.concatenate([seen.direction for seen in clusters]))
    # In units of the thresholds.
    per_s, per_deg = bandwidth_hz / DELAY_TOLERANCE_CELLS, 1 / ANGLE_TOLERANCE_DEG
    names = ("delay_spread_s", "azimuth_spread_deg", "zenith_spread_deg", "cone_spread_deg")
    spread = np.column_stack([np.concatenate([getattr(seen, name) for seen in clusters]) for name in names])
    spreads = np.nan_to_num(spread * [per_s, per_deg, per_deg, per_deg]).tolist()
    delays = (np.concatenate([seen.delay_s for seen in clusters]) * per_s).tolist()
    places = (layout.center_m[window] * per_s / SPEED_OF_LIGHT_M_S).tolist()
    directions, widest = direction.tolist(), math.radians(ANGLE_TOLERANCE_DEG)

    def alike(reference: int, other: int) -> bool:
        (x, y, z), here, there = directions[reference], places[reference], places[other]
        lead = x * (there[0] - here[0]) + y * (there[1] - here[1]) + z * (there[2] - here[2])
        return (
            abs(delays[other] + lead - delays[reference]) < 1
            and math.dist(directions[reference], directions[other]) < widest
            and max(map(abs, map(operator.sub, spreads[reference], spreads[other]))) < 1
        )

    adjacent, bounds = _adjacent(direction, np.cumsum([0, *map(len, clusters)]), layout, 2 * widest)
    labels = [-1] * len(power)
    for reference in np.argsort(-power).tolist():
        if labels[reference] >= 0:
            continue
        labels[reference], frontier = reference, [reference]
        while frontier:
            reached = frontier.pop()
            for other in adjacent[bounds[reached] : bounds[reached + 1]]:
                if labels[other] < 0 and alike(reference, other):
                    labels[other] = reference
                    frontier.append(other)
    return rank_by_power(np.array(labels, int), power)


def _all_neighbours(layout: WindowLayout) -> list[list[int]]:
    return [pair for axis in layout.sliding_axes for pair in layout.neighbours(axis).tolist()]


def _first_of_each(values: np.ndarray, count: int) -> np.ndarray:
    """Mask of where each of the values, which are below `count`, first appears."""
    place, first = np.arange(len(values)), np.full(count, len(values))
    np.minimum.at(first, values, place)
    return first[values] == place


def _adjacent(
    direction: np.ndarray, first: np.ndarray, layout: WindowLayout, widest: float
) -> tuple[list[int], list[int]]:
    """For each sighting, those in neighbouring windows whose direction is near enough to be worth comparing.

    They are listed end to end, and the second list has the bounds of each sighting's part.
    """
    half_norm = (np.sum(direction**2, axis=1) - widest**2 / 2) / 2
    pairs = [np.empty((2, 0), int)]
    for here, there in _all_neighbours(layout):
        ours, theirs = slice(first[here], first[here + 1]), slice(first[there], first[there + 1])
        a, b = np.nonzero(direction[ours] @ direction[theirs].T > half_norm[ours, None] + half_norm[theirs])
        pairs.append(np.array([a + first[here], b + first[there]]))
    joined = np.hstack(pairs)
    source, target = np.hstack([joined, joined[::-1]])
    return target[np.argsort(source)].tolist(), [0, *np.bincount(source, minlength=len(direction)).cumsum().tolist()]

"""The centre, power and spreads of each cluster."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from processing.base.geometry import wrap_deg
from processing.clusters.distance import comparable_directions
from processing.paths import Paths


@dataclass(frozen=True, eq=False)
class Clusters:
    """Arrays (cluster,) in the order of the labels. Centres and spreads are weighted by power, which is linear.

    The peak is the cluster's strongest path. Angle spreads are circular unless named linear.
    """

    path_count: np.ndarray
    power: np.ndarray
    delay_s: np.ndarray
    azimuth_deg: np.ndarray
    zenith_deg: np.ndarray
    cone_deg: np.ndarray
    direction: np.ndarray
    """(cluster, 3): the mean of the paths' comparable directions, as a unit vector."""
    peak_power: np.ndarray
    peak_delay_s: np.ndarray
    delay_spread_s: np.ndarray
    azimuth_spread_deg: np.ndarray
    zenith_spread_deg: np.ndarray
    cone_spread_deg: np.ndarray
    linear_azimuth_spread_deg: np.ndarray
    linear_zenith_spread_deg: np.ndarray

    def __len__(self) -> int:
        return len(self.power)


def rank_by_power(labels: np.ndarray, power: np.ndarray) -> np.ndarray:
    """The same groups, numbered from 0 without gaps, strongest first."""
    group = labels - labels.min(initial=0)
    used = np.bincount(group).nonzero()[0]
    rank = np.empty(group.max(initial=0) + 1, int)
    rank[used[(-np.bincount(group, power)[used]).argsort(kind="stable")]] = np.arange(len(used))
    return rank[group]


def summarise_groupings(paths: Paths, groupings: Sequence[np.ndarray]) -> list[Clusters]:
    """The clusters of each set of labels (path,), which run from 0 without gaps. Paths labelled -1 are left out."""
    stacked = np.array(groupings, int)
    bounds = [0, *accumulate((stacked.max(axis=1, initial=-1) + 1).tolist())]
    grouping, member = np.nonzero(stacked >= 0)
    labels = stacked[grouping, member] + np.array(bounds)[grouping]
    columns = _columns(paths, member, labels)
    return [Clusters(**{name: column[a:b] for name, column in columns.items()}) for a, b in pairwise(bounds)]


def _columns(paths: Paths, member: np.ndarray, labels: np.ndarray) -> dict[str, np.ndarray]:
    """The fields of Clusters, where the path `member[i]` belongs to the cluster `labels[i]`."""
    path_power = np.abs(paths.gain) ** 2
    order = np.lexsort((-path_power[member], labels))
    member, labels, path_count = member[order], labels[order], np.bincount(labels)
    first = np.cumsum(path_count) - path_count
    peak, power = member[first], np.add.reduceat(path_power[member], first)
    weight = path_power[member] / power[labels]

    def mean(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(weight * values, first, axis=1)

    values = np.array([paths.delay_s, paths.azimuth_deg, paths.zenith_deg, paths.cone_deg]).take(member, axis=1)
    centre = mean(values[:3])
    deviation = np.sqrt(mean((values[:3] - centre.take(labels, axis=1)) ** 2))
    peak_deg = values[1:].take(first, axis=1)
    offset = np.radians(values[1:] - peak_deg.take(labels, axis=1))  # so that a lone path has exactly no spread
    cosine, sine = mean(np.cos(offset)), mean(np.sin(offset))
    angle_deg = peak_deg + np.degrees(np.arctan2(sine, cosine))
    spread_deg = np.degrees(np.sqrt(np.log(1 / (cosine**2 + sine**2).clip(1e-24, 1.0))))
    direction = mean(comparable_directions(paths)[member].T)
    return {
        "path_count": path_count,
        "power": power,
        "delay_s": centre[0],
        "azimuth_deg": wrap_deg(angle_deg[0]),
        "zenith_deg": angle_deg[1],
        "cone_deg": angle_deg[2],
        "direction": (direction / np.maximum(np.linalg.norm(direction, axis=0), 1e-12)).T,
        "peak_power": path_power[peak],
        "peak_delay_s": paths.delay_s[peak],
        "delay_spread_s": deviation[0],
        "azimuth_spread_deg": spread_deg[0],
        "zenith_spread_deg": spread_deg[1],
        "cone_spread_deg": spread_deg[2],
        "linear_azimuth_spread_deg": deviation[1],
        "linear_zenith_spread_deg": deviation[2],
    }

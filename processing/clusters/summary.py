"""The centre, power and spreads of each cluster."""

from dataclasses import dataclass

import numpy as np

from processing.clusters.distance import comparable_directions
from processing.geometry import wrap_deg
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
    group = np.unique(labels, return_inverse=True)[1]
    return np.argsort(np.argsort(-np.bincount(group, power), kind="stable"))[group]


def summarise_clusters(paths: Paths, labels: np.ndarray) -> Clusters:
    """Describe the clusters that labels (path,) number from 0 without gaps. Paths labelled -1 are left out."""
    paths, labels = paths.select(labels >= 0), labels[labels >= 0]
    path_power = np.abs(paths.gain) ** 2
    power, path_count = np.bincount(labels, path_power), np.bincount(labels)
    peak = np.lexsort((path_power, labels))[np.cumsum(path_count) - 1]
    weight = path_power / power[labels]

    def mean(value: np.ndarray) -> np.ndarray:
        return np.bincount(labels, weight * value)

    def deviation(value: np.ndarray) -> np.ndarray:
        return np.sqrt(mean((value - mean(value)[labels]) ** 2))

    def circular(angle_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        offset = np.radians(angle_deg - angle_deg[peak][labels])  # so that a lone path has exactly no spread
        phasor = mean(np.cos(offset)) + 1j * mean(np.sin(offset))
        spread = np.sqrt(2 * np.log(1 / np.clip(np.abs(phasor), 1e-12, 1.0)))
        return angle_deg[peak] + np.angle(phasor, deg=True), np.degrees(spread)

    azimuth_deg, azimuth_spread_deg = circular(paths.azimuth_deg)
    zenith_deg, zenith_spread_deg = circular(paths.zenith_deg)
    cone_deg, cone_spread_deg = circular(paths.cone_deg)
    direction = np.column_stack([mean(component) for component in comparable_directions(paths).T])
    return Clusters(
        path_count=path_count,
        power=power,
        delay_s=mean(paths.delay_s),
        azimuth_deg=wrap_deg(azimuth_deg),
        zenith_deg=zenith_deg,
        cone_deg=cone_deg,
        direction=direction / np.maximum(np.linalg.norm(direction, axis=1, keepdims=True), 1e-12),
        peak_power=path_power[peak],
        peak_delay_s=paths.delay_s[peak],
        delay_spread_s=deviation(paths.delay_s),
        azimuth_spread_deg=azimuth_spread_deg,
        zenith_spread_deg=zenith_spread_deg,
        cone_spread_deg=cone_spread_deg,
        linear_azimuth_spread_deg=deviation(paths.azimuth_deg),
        linear_zenith_spread_deg=deviation(paths.zenith_deg),
    )

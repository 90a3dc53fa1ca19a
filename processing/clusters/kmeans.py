"""KPowerMeans and K-means, each with the index that chooses its number of clusters."""

import math

import numpy as np

from processing.clusters.distance import DELAY_WEIGHT, mcd_coordinates
from processing.clusters.gaps import neighbourhoods
from processing.clusters.partitions import Partitions, partition
from processing.clusters.summary import rank_by_power
from processing.paths import Paths

# With fewer paths, an index has no two numbers of clusters to choose between.
_LEAST_PATHS = 6
# Up to this many, Chen's range of 4 sqrt(paths) clusters lets every path stand alone.
FEW_PATHS = 16

# Czink et al. allow 2, which splits clusters of a few paths: lone paths have no radius and so flatter the index.
_DAVIES_BOULDIN_SLACK = 1.25


def k_power_means(paths: Paths, *, seed: int = 0, delay_weight: float = DELAY_WEIGHT) -> np.ndarray:
    """Labels (path,) by KPowerMeans (Czink et al. 2006), trying up to 4 sqrt(paths) clusters (Chen et al. 2017)."""
    power = np.abs(paths.gain) ** 2
    if (labels := _sparse_labels(paths)) is not None:
        return labels
    points = mcd_coordinates(paths, delay_weight)
    tried = partition(points, power, most_clusters(len(paths)), seed)
    return rank_by_power(tried.labels[_combined_validation(tried, points)], power)


def k_means(paths: Paths, *, seed: int = 0, delay_weight: float = DELAY_WEIGHT) -> np.ndarray:
    """Labels (path,) by K-means, which ignores power (Wu et al. 2017), trying up to 2 sqrt(paths) clusters."""
    if (labels := _sparse_labels(paths)) is not None:
        return labels
    points = mcd_coordinates(paths, delay_weight)
    tried = partition(points, np.ones(len(paths)), min(int(2 * math.sqrt(len(paths))), len(paths) // 2), seed)
    return rank_by_power(tried.labels[np.argmin(_kim_park(tried, points))], np.abs(paths.gain) ** 2)


def most_clusters(path_count: int) -> int:
    """Where KPowerMeans's search ends."""
    return min(int(4 * math.sqrt(path_count)), path_count - 1)


def _sparse_labels(paths: Paths) -> np.ndarray | None:
    """Groups by the voids alone, if the paths are too few for an index, or few and mostly lone."""
    if len(paths) > FEW_PATHS:
        return None
    labels = neighbourhoods(paths)
    return labels if len(paths) < _LEAST_PATHS or labels.max() >= len(paths) // 2 else None


def _combined_validation(tried: Partitions, points: np.ndarray) -> int:
    """The highest Calinski-Harabasz index among the partitions whose Davies-Bouldin index is near the lowest."""
    radius, count = tried.radius, tried.count
    davies_bouldin = np.max((radius[:, :, None] + radius[:, None, :]) / tried.separation, axis=2).sum(axis=1) / count
    between = np.sum(tried.size * np.sum(tried.centre**2, axis=2), axis=1) / np.maximum(count - 1, 1)
    within = np.sum(tried.distance**2, axis=1) / np.maximum(len(points) - count, 1)
    calinski_harabasz = between / np.maximum(within, 1e-24)

    def best(most: int) -> int:
        compact = davies_bouldin[: most - 1] <= _DAVIES_BOULDIN_SLACK * davies_bouldin[: most - 1].min()
        return int(np.argmax(np.where(compact, calinski_harabasz[: most - 1], -1.0)))

    # Both indices favour lone paths once those are the majority, so real groups get their chance first.
    half = len(points) // 2
    chosen = best(half)
    return chosen if len(points) <= FEW_PATHS or count[chosen] < half - 1 else best(len(points))


def _kim_park(tried: Partitions, points: np.ndarray) -> np.ndarray:
    """The index (partition,) of Kim, Park and Park 2001: large clusters plus close centres, each scaled to 0...1."""
    # The undivided points set the scale. Otherwise two clusters, being the largest, could never win.
    too_few = np.append(tried.radius.sum(axis=1) / tried.count, np.linalg.norm(points, axis=1).mean())
    too_many = tried.count / tried.separation.min(axis=(1, 2))
    too_few, too_many = ((part - part.min()) / (np.ptp(part) or 1.0) for part in (too_few, too_many))
    return too_few[:-1] + too_many

"""KPowerMeans and K-means, each with the index that chooses its number of clusters."""

import math
from collections.abc import Sequence

import numpy as np

from processing.clusters.distance import DELAY_WEIGHT, mcd_coordinates
from processing.clusters.gaps import neighbourhoods
from processing.clusters.partitions import Partitions, PartitionSearch, partition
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
    return cluster_by(["kpowermeans"], paths, seed=seed, delay_weight=delay_weight)["kpowermeans"]


def k_means(paths: Paths, *, seed: int = 0, delay_weight: float = DELAY_WEIGHT) -> np.ndarray:
    """Labels (path,) by K-means, which ignores power (Wu et al. 2017), trying up to 2 sqrt(paths) clusters."""
    return cluster_by(["kmeans"], paths, seed=seed, delay_weight=delay_weight)["kmeans"]


def cluster_by(
    methods: Sequence[str], paths: Paths, *, seed: int = 0, delay_weight: float = DELAY_WEIGHT
) -> dict[str, np.ndarray]:
    """Labels (path,) by "kpowermeans", "kmeans" or both, which together cost much less than one after the other."""
    if (labels := _sparse_labels(paths)) is not None:
        return dict.fromkeys(methods, labels)
    points, power, count = mcd_coordinates(paths, delay_weight), np.abs(paths.gain) ** 2, len(paths)
    searches = {
        "kpowermeans": PartitionSearch(power, most_clusters(count)),
        "kmeans": PartitionSearch(np.ones(count), min(int(2 * math.sqrt(count)), count // 2)),
    }
    choose = {"kpowermeans": _combined_validation, "kmeans": _kim_park}
    return {
        method: rank_by_power(tried.labels[choose[method](tried, points)], power)
        for method, tried in zip(methods, partition(points, [searches[name] for name in methods], seed), strict=True)
    }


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
    likeness = radius.T[:, :, None] + radius
    likeness *= likeness
    likeness /= tried.squared_separation()
    davies_bouldin = np.sqrt(likeness.max(axis=0)).sum(axis=1) / count
    between = np.vecdot(tried.size, np.einsum("rkc,rkc->rk", tried.centre, tried.centre)) / np.maximum(count - 1, 1)
    within = np.sum(tried.distance**2, axis=1) / np.maximum(len(points) - count, 1)
    calinski_harabasz = between / np.maximum(within, 1e-24)

    def best(most: int) -> int:
        compact = davies_bouldin[: most - 1] <= _DAVIES_BOULDIN_SLACK * davies_bouldin[: most - 1].min()
        return int(np.argmax(np.where(compact, calinski_harabasz[: most - 1], -1.0)))

    # Both indices favour lone paths once those are the majority, so real groups get their chance first.
    half = len(points) // 2
    chosen = best(half)
    return chosen if len(points) <= FEW_PATHS or count[chosen] < half - 1 else best(len(points))


def _kim_park(tried: Partitions, points: np.ndarray) -> int:
    """The lowest index of Kim, Park and Park 2001: large clusters plus close centres, each scaled to 0...1."""
    # The undivided points set the scale. Otherwise two clusters, being the largest, could never win.
    too_few = np.append(tried.radius.sum(axis=1) / tried.count, np.linalg.norm(points, axis=1).mean())
    too_many = tried.count / np.sqrt(tried.squared_separation().min(axis=0).min(axis=1))
    too_few, too_many = ((part - part.min()) / (np.ptp(part) or 1.0) for part in (too_few, too_many))
    return int(np.argmin(too_few[:-1] + too_many))

"""Lloyd's iteration for every number of clusters at once, since a loop over them would cost ten times as much."""

from dataclasses import dataclass

import numpy as np

ITERATIONS = 10

_FAR = 1e9


@dataclass(frozen=True, eq=False)
class Partitions:
    """Several ways to divide the same points. A partition leaves the cluster slots that it does not use empty."""

    labels: np.ndarray
    """(partition, point)"""
    centre: np.ndarray
    """(partition, cluster, coordinate)"""
    size: np.ndarray
    """(partition, cluster): how many points each holds."""
    distance: np.ndarray
    """(partition, point): from each point to its centre."""

    @property
    def count(self) -> np.ndarray:
        """Clusters in use (partition,)."""
        return np.count_nonzero(self.size, axis=1)

    @property
    def radius(self) -> np.ndarray:
        """Mean distance (partition, cluster) of a cluster's points from its centre."""
        return _sums(self.labels, self.distance.reshape(1, -1), self.size.shape[1])[0] / np.maximum(self.size, 1)

    @property
    def separation(self) -> np.ndarray:
        """Distances (partition, cluster, cluster) between centres. Infinite for an empty cluster, and to itself."""
        norm = np.where(self.size > 0, np.sum(self.centre**2, axis=2), np.inf)
        squared = (-2 * self.centre) @ self.centre.transpose(0, 2, 1)
        squared += norm[:, :, None]
        squared += norm[:, None, :]
        slots = np.arange(norm.shape[1])
        squared[:, slots, slots] = np.inf
        return np.sqrt(np.maximum(squared, 1e-24, out=squared), out=squared)


def partition(points: np.ndarray, weight: np.ndarray, most: int, seed: int) -> Partitions:
    """The best partitions of points (point, coordinate) into 2, 3... `most` clusters with weighted centres.

    Each is the tighter of two tries: one starts from points far apart, the other from a seeded draw.
    """
    starts = _starting_points(points, weight, most, np.random.default_rng(seed))
    tries = len(starts)
    centre = np.repeat(points[starts], most - 1, axis=0)
    labels = _iterate(points, weight, centre, np.tile(np.arange(2, most + 1), tries))

    offset = points - centre.reshape(-1, points.shape[1]).take(labels + most * np.arange(len(labels))[:, None], axis=0)
    squared = np.einsum("rpc,rpc->rp", offset, offset)
    best = np.argmin(squared.sum(axis=1).reshape(tries, -1), axis=0) * (most - 1) + np.arange(most - 1)
    size = _sums(labels[best], np.ones((1, squared[best].size)), most)[0]
    return Partitions(labels[best], centre[best], size, np.sqrt(squared[best]))


def _starting_points(points: np.ndarray, weight: np.ndarray, most: int, generator: np.random.Generator) -> np.ndarray:
    """Indices (2, most), each row led by the heaviest point. Any first few of a row are a start for as many clusters.

    The first row always adds the farthest point; the second draws by squared distance (k-means++).
    """
    norm = np.sum(points**2, axis=1)
    squared = np.maximum(norm[:, None] + norm - 2 * points @ points.T, 0.0)
    luck = np.ones((most, 2, len(points)))
    luck[:, 1] /= generator.exponential(size=(most, len(points)))
    starts = np.full((2, most), np.argmax(weight))
    nearest = squared[starts[:, 0]]
    for slot in range(1, most):
        starts[:, slot] = chosen = (nearest * luck[slot]).argmax(axis=1)
        np.minimum(nearest, squared.take(chosen, axis=0), out=nearest)
    return starts


def _iterate(points: np.ndarray, weight: np.ndarray, centre: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Move each run's first `count` centres (run, cluster, coordinate) in place. Returns labels (run, point)."""
    labels = np.full((len(centre), len(points)), -1)
    lifted = np.column_stack([points, np.ones(len(points))])
    weighted = np.tile(lifted.T * weight, len(centre))
    lifted = lifted.astype(np.float32)
    unused = np.where(np.arange(centre.shape[1]) < count[:, None], 0.0, _FAR)
    moving = np.arange(len(centre))
    for _ in range(ITERATIONS):
        slots = int(count[moving].max())
        near = centre[moving, :slots]
        # |x - c|^2 as one product, without the |x|^2 that all centres share.
        terms = np.empty((len(moving), lifted.shape[1], slots), np.float32)
        terms[:, :-1] = -2 * near.transpose(0, 2, 1)
        terms[:, -1] = np.einsum("rkc,rkc->rk", near, near) + unused[moving, :slots]
        nearest = np.argmin(lifted @ terms, axis=2)
        changed = (nearest != labels[moving]).any(axis=1)
        moving, nearest, near = moving[changed], nearest[changed], near[changed]
        if not len(moving):
            break
        labels[moving] = nearest
        *totals, mass = _sums(nearest, weighted[:, : nearest.size], slots)
        np.divide(totals, mass, out=near.transpose(2, 0, 1), where=mass > 0)
        centre[moving, :slots] = near
    return labels


def _sums(labels: np.ndarray, values: np.ndarray, slots: int) -> np.ndarray:
    """Sums (quantity, run, cluster) of values (quantity, run x point) by their labels (run, point)."""
    flat = (labels + slots * np.arange(len(labels))[:, None]).ravel()
    return np.array([np.bincount(flat, row, len(labels) * slots) for row in values]).reshape(len(values), -1, slots)

"""Lloyd's iteration for every number of clusters at once, since a loop over them would cost ten times as much."""

from dataclasses import dataclass

import numpy as np

ITERATIONS = 10

_MOST_TRIED_TWICE = 14  # beyond this, second tries would be most of the cost
_FAR = 1e9
_TINY = 1e-6  # added to every squared distance, so that rounding cannot make one negative
_SLOTS_AT_ONCE = 10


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

    Each starts from points far apart. Those into few clusters also try a seeded draw, and keep the tighter.
    """
    starts = _starting_points(points, weight, most, np.random.default_rng(seed))
    count = np.sort(np.r_[2 : most + 1, 2 : min(most, _MOST_TRIED_TWICE) + 1])[::-1]
    second = np.diff(count, prepend=most + 1) == 0
    centre = points[starts[second.astype(int)]]
    labels = _iterate(points, weight, centre, count)

    offset = points - centre.reshape(-1, points.shape[1]).take(labels + most * np.arange(len(labels))[:, None], axis=0)
    squared = np.einsum("rpc,rpc->rp", offset, offset)
    order = np.lexsort((squared.sum(axis=1), count))
    best = order[np.diff(count[order], prepend=0) > 0]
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
    """Move each run's first `count` centres (run, cluster, coordinate) in place. Returns labels (run, point).

    Counts must fall from run to run.
    """
    labels = np.full((len(centre), len(points)), -1)
    lifted = np.vstack([points.T, np.ones(len(points)), np.sum(points**2, axis=1)])
    weighted = np.tile(lifted[:-1] * weight, len(centre))
    lifted = lifted.astype(np.float32)
    moving = np.arange(len(centre))
    for _ in range(ITERATIONS):
        slots = int(count[moving[0]])
        near = centre[moving, :slots]
        nearest = _nearest(near, count[moving], lifted)
        changed = (nearest != labels[moving]).any(axis=1)
        moving, nearest, near = moving[changed], nearest[changed], near[changed]
        if not len(moving):
            break
        labels[moving] = nearest
        sums = _sums(nearest, weighted[:, : nearest.size], slots)
        np.divide(sums[:-1], sums[-1], out=near.transpose(2, 0, 1), where=sums[-1] > 0)
        centre[moving, :slots] = near
    return labels


def _nearest(centre: np.ndarray, count: np.ndarray, lifted: np.ndarray) -> np.ndarray:
    """Labels (run, point) of the nearest centres. The columns of `lifted` are each point's x, 1 and |x|^2."""
    runs, slots, _ = centre.shape
    terms = np.ones((slots, runs, len(lifted)), np.float32)
    terms[..., :-2] = -2 * centre.transpose(1, 0, 2)
    terms[..., -2] = np.einsum("rkc,rkc->kr", centre, centre) + np.where(np.arange(slots)[:, None] < count, _TINY, _FAR)
    # Positive floats sort as their bits do. With the slot in the last bits, a minimum does the work of a slow argmin.
    mask = (1 << slots.bit_length()) - 1
    best = np.full((runs, lifted.shape[1]), np.iinfo(np.int32).max, np.int32)
    for first in range(0, slots, _SLOTS_AT_ONCE):
        block = terms[first : first + _SLOTS_AT_ONCE, : np.count_nonzero(count > first)]
        keys = (block.reshape(-1, len(lifted)) @ lifted).view(np.int32).reshape(len(block), -1)
        keys &= ~mask
        keys |= np.arange(first, first + len(block), dtype=np.int32)[:, None]
        users = best[: block.shape[1]].ravel()
        np.minimum(users, keys.min(axis=0), out=users)
    return best & mask


def _sums(labels: np.ndarray, values: np.ndarray, slots: int) -> np.ndarray:
    """Sums (quantity, run, cluster) of values (quantity, run x point) by their labels (run, point)."""
    flat = (labels + slots * np.arange(len(labels))[:, None]).ravel()
    return np.array([np.bincount(flat, row, len(labels) * slots) for row in values]).reshape(len(values), -1, slots)

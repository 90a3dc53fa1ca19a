"""Lloyd's iteration for every number of clusters at once, since a loop over them would cost ten times as much."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

ITERATIONS = 10

_MOST_TRIED_TWICE = 14  # beyond this, second tries would be most of the cost
_FAR, _VAST = 1e9, 1e200
_TINY = 1e-6  # added to every squared distance, so that rounding cannot make one negative
_CENTRES_AT_ONCE = 600  # more would leave the processor's cache, and fewer would take more calls


class PartitionSearch(NamedTuple):
    weight: np.ndarray
    """(point,): each point's pull on its centre."""
    most: int
    """The largest number of clusters to try."""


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
        flat = self.labels + self.size.shape[1] * np.arange(len(self.labels))[:, None]
        total = np.bincount(flat.ravel(), self.distance.ravel(), self.size.size)
        return total.reshape(self.size.shape) / np.maximum(self.size, 1)

    def squared_separation(self) -> np.ndarray:
        """Between centres (cluster, partition, cluster). Vast for an empty cluster, and from one to itself."""
        norm = np.where(self.size > 0, np.einsum("rkc,rkc->rk", self.centre, self.centre), _VAST)[..., None]
        one = np.ones_like(norm)
        left, right = np.dstack([-2 * self.centre, norm, one]), np.dstack([self.centre, one, norm])
        slots = np.arange(norm.shape[1])
        squared = np.empty((len(slots), *self.size.shape))
        np.matmul(left, right.transpose(0, 2, 1).copy(), out=squared.transpose(1, 0, 2))
        squared[slots, :, slots] = _VAST
        return np.maximum(squared, 1e-24, out=squared)


def partition(points: np.ndarray, searches: Sequence[PartitionSearch], seed: int) -> list[Partitions]:
    """For each search, the best partitions of points (point, coordinate) into 2, 3... `most` clusters.

    Each starts from points far apart. Those into few clusters also try a seeded draw, and keep the tighter.
    """
    starts = _starting_points(points, searches, np.random.default_rng(seed))
    search, drawn, count = _runs(tuple(each.most for each in searches))
    # The centres of all runs lie end to end. One more, far from every point, stands in for unused slots.
    first, slot = np.cumsum(count) - count, np.arange(count[0])
    used = slot < count[:, None]
    index = np.where(used, first[:, None] + slot, count.sum())
    centre = points.T.take(np.append(starts[2 * search + drawn][used], 0), axis=1)
    weight = np.array([each.weight for each in searches])
    labels = _iterate(points, weight, search, centre, index, count)

    flat = labels + first[:, None]
    offset = centre.take(flat, axis=1)
    offset -= points.T[:, None]
    squared = np.einsum("crp,crp->rp", offset, offset)
    size = np.bincount(flat.ravel(), minlength=centre.shape[1])
    order = np.lexsort((squared.sum(axis=1), count, search))
    order = order[np.append(True, np.diff((search * count[0] + count)[order]) > 0)]
    found = []
    for number, each in enumerate(searches):
        best = order[search[order] == number]
        slots = index[best, : each.most]
        found.append(Partitions(labels[best], centre.T.take(slots, axis=0), size[slots], np.sqrt(squared[best])))
    return found


@lru_cache
def _runs(most: tuple[int, ...]) -> np.ndarray:
    """(3, run): its search, whether it starts from the draw, and its number of clusters, which falls."""
    runs = [
        (search, drawn, count)
        for search, limit in enumerate(most)
        for drawn in (0, 1)
        for count in range(2, (min(limit, _MOST_TRIED_TWICE) if drawn else limit) + 1)
    ]
    return np.transpose(sorted(runs, key=lambda run: -run[2]))


def _starting_points(
    points: np.ndarray, searches: Sequence[PartitionSearch], generator: np.random.Generator
) -> np.ndarray:
    """Two rows of indices for each search, led by its heaviest point. A row's first few start as many clusters.

    The first row always adds the farthest point; the second draws by squared distance (k-means++).
    """
    most = max(each.most for each in searches)
    norm = np.sum(points**2, axis=1)
    squared = np.maximum(norm[:, None] + norm - 2 * points @ points.T, 0.0)
    luck = np.ones((most, 2 * len(searches), len(points)))
    luck[:, 1::2] /= generator.exponential(size=(most, 1, len(points)))
    starts = [np.repeat([each.weight.argmax() for each in searches], 2)]
    nearest = squared[starts[0]]
    for odds in luck[1:]:
        starts.append((nearest * odds).argmax(axis=1))
        np.minimum(nearest, squared.take(starts[-1], axis=0), out=nearest)
    return np.array(starts).T


def _iterate(
    points: np.ndarray, weight: np.ndarray, search: np.ndarray, centre: np.ndarray, index: np.ndarray, count: np.ndarray
) -> np.ndarray:
    """Move the centres (coordinate, centre) in place, and return labels (run, point).

    A run has the first `count` centres in its row of `index` (run, slot), and its search's weights (search, point).
    """
    labels = np.full((len(index), len(points)), -1, np.int32)
    lifted = np.vstack([points.T, np.ones(len(points)), np.sum(points**2, axis=1) + _TINY])
    # The weighted coordinates, and last the weights, are summed two at a time as complex numbers.
    weighted = np.vstack([points.T, np.ones((2 - len(centre) % 2, len(points)))])[:, None] * weight
    paired = weighted[: len(weighted) // 2] + 1j * weighted[len(weighted) // 2 :]
    lifted = lifted.astype(np.float32)
    lifted[:-2] *= -2
    terms = np.ones((len(lifted), centre.shape[1]), np.float32)
    moving = np.arange(len(index))
    for _ in range(ITERATIONS):
        terms[:-2] = centre
        terms[-2] = np.square(centre).sum(axis=0)
        terms[-2, -1] = _FAR
        nearest = _nearest(terms, index.take(moving, axis=0).T, count[moving].tolist(), lifted)
        changed = (nearest != labels.take(moving, axis=0)).any(axis=1).nonzero()[0]
        if not len(changed):
            break
        moving, nearest = moving[changed], nearest.take(changed, axis=0)
        labels[moving] = nearest
        flat = (nearest + index[moving, :1]).ravel()
        sums = np.zeros((len(paired), centre.shape[1]), complex)
        for total, row in zip(sums, paired.take(search[moving], axis=1).reshape(len(paired), -1), strict=True):
            np.add.at(total, flat, row)
        mass = sums[-1].imag
        np.divide(np.concatenate([sums.real, sums.imag])[: len(centre)], mass, out=centre, where=mass > 0)
    return labels


def _nearest(terms: np.ndarray, index: np.ndarray, count: list[int], lifted: np.ndarray) -> np.ndarray:
    """Labels (run, point) of the nearest among each run's centres, which `index` (slot, run) lists.

    The columns of `terms` are each centre's c, |c|^2 and 1, and those of `lifted` each point's -2x, 1 and |x|^2.
    """
    # Positive floats sort as their bits do. With the slot in the last bits, a minimum does the work of a slow argmin.
    mask = (1 << count[0].bit_length()) - 1
    slot = np.arange(count[0], dtype=np.int32)[:, None]
    best = np.empty((len(count), lifted.shape[1]), np.int32)
    first = 0
    while first < len(count):
        slots = count[first]
        runs = slice(first, first + max(1, _CENTRES_AT_ONCE // slots))
        keys = (terms.take(index[:slots, runs].ravel(), axis=1).T @ lifted).view(np.int32).reshape(slots, -1)
        keys &= ~mask
        keys |= slot[:slots]
        np.minimum.reduce(keys, axis=0, out=best[runs].reshape(-1))
        first = runs.stop
    best &= mask
    return best

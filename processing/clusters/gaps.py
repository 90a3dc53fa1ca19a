"""Time clusters and spatial lobes (Samimi and Rappaport 2016): paths that no gap in delay, or in azimuth, divides."""

import numpy as np

from processing.clusters.distance import comparable_directions
from processing.clusters.summary import rank_by_power
from processing.paths import Paths
from processing.statistics.spreads import within_range

VOID_S = 5e-9
LOBE_THRESHOLD_DB = 30.0
LOBE_VOID_DEG = 10.0


def time_clusters(paths: Paths, void_s: float = VOID_S) -> np.ndarray:
    """Labels (path,). A new cluster starts after each silence longer than the void."""
    return rank_by_power(_runs(paths.delay_s, void_s), np.abs(paths.gain) ** 2)


def spatial_lobes(paths: Paths, threshold_db: float = LOBE_THRESHOLD_DB, void_deg: float = LOBE_VOID_DEG) -> np.ndarray:
    """Labels (path,) of the lobes of the power azimuth profile, taken in bins of one degree.

    A path is in no lobe when it has no azimuth, or when its bin is further below the peak than the threshold.
    """
    power = np.abs(paths.gain) ** 2
    known = np.flatnonzero(np.isfinite(paths.azimuth_deg))
    degree = np.round(paths.azimuth_deg[known]).astype(int) % 360
    members = known[within_range(np.bincount(degree, power[known], 360), threshold_db)[degree]]
    azimuth_deg = paths.azimuth_deg[members]
    lobe = _runs(azimuth_deg, void_deg)
    if len(members) and 360 - np.ptp(azimuth_deg) <= void_deg:
        lobe[lobe == lobe.max()] = 0
    labels = np.full(len(paths), -1)
    labels[members] = rank_by_power(lobe, power[members])
    return labels


def neighbourhoods(paths: Paths) -> np.ndarray:
    """Labels (path,) that join paths lying within both voids of each other: in delay, and in direction."""
    from scipy.sparse.csgraph import connected_components

    direction = comparable_directions(paths)
    together = np.abs(paths.delay_s[:, None] - paths.delay_s) <= VOID_S
    together &= direction @ direction.T >= np.cos(np.radians(LOBE_VOID_DEG))
    return rank_by_power(connected_components(together, directed=False)[1], np.abs(paths.gain) ** 2)


def _runs(value: np.ndarray, void: float) -> np.ndarray:
    order = np.argsort(value)
    labels = np.zeros(len(value), int)
    labels[order[1:]] = np.cumsum(np.diff(value[order]) > void)
    return labels

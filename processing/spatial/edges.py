"""Mend the tracks at the edges of life regions.

A window on such an edge is lit only in part. No single plane wave fits that, so the estimator returns several around
the true direction. Left alone, these fragments would count as births and as scatterers, and the region would lose
half a window all round.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.base.geometry import SPEED_OF_LIGHT_M_S
from processing.clusters.distance import comparable_directions
from processing.clusters.summary import rank_by_power
from processing.paths import Paths
from processing.spatial.layout import WindowLayout
from processing.spatial.tracks import sighting_windows

# How far fragments lie from their wave in delay, beyond the time across half a window.
_DELAY_CELLS = 0.5
# An edge spreads a wave over angle as 1 / (pi beamwidths). A fragment's share of the gain is within this / beamwidths.
_SPILL = 1.0
# A wave that keeps this share of its power lights the whole window, and has no fragments there.
_WHOLE = 0.95
# One that falls to this share nowhere nearby is only wavering, and what comes and goes beside it is another path.
_LOST = 0.5


@dataclass(frozen=True, eq=False)
class Tracks:
    """Arrays (sighting,)."""

    labels: np.ndarray
    power: np.ndarray
    """In a window on an edge, a track's strongest sighting has the power of all its fragments, and the rest none."""
    whole: np.ndarray
    """The nearby sighting that shows the same wave whole. Away from edges, that is the sighting itself."""

    @property
    def on_edge(self) -> np.ndarray:
        return self.whole != np.arange(len(self.whole))


def mend_edges(
    paths: Sequence[Paths],
    labels: np.ndarray,
    layout: WindowLayout,
    offset_m: np.ndarray,
    center_hz: float,
    bandwidth_hz: float,
) -> Tracks:
    """Join each track that lives only where a stronger one fades to that one, if its edge could have made it.

    `offset_m` (position, 3) holds a window's positions about its centre.
    """
    window = sighting_windows(paths)
    gain, delay_s = (np.concatenate([getattr(seen, name) for seen in paths]) for name in ("gain", "delay_s"))
    direction = layout.observed(np.concatenate([comparable_directions(seen) for seen in paths]))
    labels, power, whole = labels.copy(), np.abs(gain) ** 2, np.arange(len(gain))
    side_m = float(np.ptp(offset_m, axis=0).max())
    if len(layout) == 1 or not len(gain) or side_m == 0:
        return Tracks(labels, power, whole)

    wavenumber = 2 * np.pi * center_hz / SPEED_OF_LIGHT_M_S
    crossing_s = side_m / SPEED_OF_LIGHT_M_S
    latest_s = _DELAY_CELLS / bandwidth_hz + crossing_s / 2
    reach_s = latest_s + np.nansum((layout.size_steps + 1) * layout.step_m) / SPEED_OF_LIGHT_M_S
    by_delay = np.argsort(delay_s)
    sorted_s, sizes, free = delay_s[by_delay], np.bincount(labels), np.ones(len(gain), bool)
    for own in _strongest_first(labels, power):
        if not free[own[0]]:
            continue
        free[own] = False
        first, last = np.searchsorted(sorted_s, [delay_s[own].min() - reach_s, delay_s[own].max() + reach_s])
        near = by_delay[first:last][free[by_delay[first:last]]]
        reference = _references(own, window, power, layout) if len(near) else np.empty(0, int)
        near = near[reference[window[near]] >= 0]
        if not len(near):
            continue

        near = np.r_[near, own[reference[window[own]] >= 0]]
        model = reference[window[near]]
        moved_m = layout.center_m[window[near]] - layout.center_m[window[model]]
        late_s = delay_s[near] - delay_s[model] + np.vecdot(direction[model], moved_m) / SPEED_OF_LIGHT_M_S
        turned = direction[near] - direction[model]
        beams = np.linalg.norm(turned, axis=1) * center_hz * crossing_s
        fits = (np.abs(late_s) < latest_s) & (beams * np.abs(gain[near] / gain[model]) < _SPILL) & free[near]
        fits &= (np.bincount(labels[near[fits]], minlength=len(sizes)) == sizes)[labels[near]]
        mended = fits | (~free[near] & np.isin(window[near], window[near[fits]]))
        if not mended.any():
            continue

        # What a beam towards the whole wave would gather from the fragments: its gain times the share that is lit.
        pieces = near[mended]
        beam = np.exp(1j * wavenumber * turned[mended] @ offset_m.T).mean(axis=1)
        gathered = np.zeros(len(layout), complex)
        np.add.at(gathered, window[pieces], gain[pieces] * beam * np.sinc(bandwidth_hz * late_s[mended]))
        pieces = pieces[np.argsort(-power[pieces])]
        strongest = pieces[np.unique(window[pieces], return_index=True)[1]]
        labels[pieces], free[pieces], whole[pieces] = labels[own[0]], False, reference[window[pieces]]
        power[pieces] = 0.0
        power[strongest] = np.abs(gathered[window[strongest]]) ** 2
    return Tracks(rank_by_power(labels, power), power, whole)


def mend_cluster_edges(
    labels: np.ndarray, power: np.ndarray, member: np.ndarray, path_power: np.ndarray, tracks: Tracks
) -> tuple[np.ndarray, np.ndarray]:
    """Labels and powers (cluster sighting,), after a cluster led by a fragment has joined the one that its wave leads.

    `member` (path sighting,) is the cluster sighting that holds each path.
    """
    peak = np.lexsort((path_power, member))[np.cumsum(np.bincount(member)) - 1]
    host = member[tracks.whole[peak]]
    joins = tracks.on_edge[peak] & (peak[host] == tracks.whole[peak])
    # Of a wave's fragments in one cluster, any may be the one that carries their power.
    lit = np.zeros(len(power))
    np.maximum.at(lit, member, tracks.power / path_power[tracks.whole] * (tracks.labels == tracks.labels[peak][member]))
    power = np.where(joins, power[host] * lit, power)
    return rank_by_power(np.where(joins, labels[host], labels), power), power


def _strongest_first(labels: np.ndarray, power: np.ndarray) -> list[np.ndarray]:
    """Each track's sightings, by rising power. Tracks are in the order of their strongest sighting."""
    tracks = np.split(np.lexsort((power, labels)), np.cumsum(np.bincount(labels))[:-1])
    return sorted(tracks, key=lambda own: -power[own[-1]])


def _references(own: np.ndarray, window: np.ndarray, power: np.ndarray, layout: WindowLayout) -> np.ndarray:
    """For each window (window,) on the edge of a track, its strongest sighting nearby. Otherwise -1."""
    from scipy.ndimage import maximum_filter

    rank = np.full(len(layout), -1)
    np.maximum.at(rank, window[own], np.arange(len(own)))

    def nearby_maximum(values: np.ndarray) -> np.ndarray:
        reach = tuple(2 * layout.size_steps + 1)
        return maximum_filter(layout.to_map(values, fill=-1), reach)[tuple(layout.index.T)]

    best = nearby_maximum(rank)
    share = np.where(rank < 0, 0.0, power[own[rank]] / power[own[best]])
    on_edge = (best >= 0) & (share < _WHOLE) & (nearby_maximum(share < _LOST) > 0)
    return np.where(on_edge, own[best], -1)

"""Births, deaths and life regions across the array: of single paths, and of Chen's spatially stationary clusters."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from chansounder.analysis.array.maps import draw_map, grid_cm
from chansounder.analysis.channel.clusters import cluster_columns, window_clusters, window_labels
from chansounder.analysis.shared import common
from chansounder.analysis.shared.drawing import image, panels
from chansounder.analysis.shared.quantities import mean_and_std
from chansounder.results.content import Plot, Section, Table
from chansounder.results.findings import Analysis, CaptureResult, Findings, Skipped
from processing.spatial.edges import Tracks, mend_cluster_edges, mend_edges
from processing.spatial.lives import BirthDeath, Life, birth_death, find_lives
from processing.spatial.tracks import (
    ANGLE_TOLERANCE_DEG,
    DELAY_TOLERANCE_CELLS,
    sighting_windows,
    stationary_clusters,
    track_paths,
)
from processing.statistics.correlation import cross_correlation
from processing.statistics.spreads import decibels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAME = "Births and deaths"

_SPREADS = {"delay": "delay_spread_ns", "azimuth": "azimuth_spread_deg", "zenith": "zenith_spread_deg"}
_ROWS_DRAWN = 30
_MAPS_DRAWN = 4


@dataclass(frozen=True, eq=False)
class Lives:
    followed: Tracks
    tracks: list[Life]
    stationary: list[Life]
    rates: dict[str, BirthDeath]
    """Of the stationary clusters, by the name of the axis."""


def follow_paths(result: CaptureResult) -> tuple[Tracks, list[Life]]:
    """The paths' tracks, and each track's life. In one window, each path is its own track."""
    paths, layout, bandwidth_hz = common.window_paths(result), common.array_layout(result), common.bandwidth_hz(result)
    position_m = result.setup.capture.position_m[result.windows[result.central].rows]
    labels = track_paths(paths, layout, bandwidth_hz)
    offset_m = position_m - position_m.mean(axis=0)
    tracks = mend_edges(paths, labels, layout, offset_m, common.center_hz(result), bandwidth_hz)
    return tracks, find_lives(tracks.labels, sighting_windows(paths), tracks.power, layout)


def _follow_clusters(result: CaptureResult, tracks: Tracks) -> tuple[np.ndarray, list[Life]]:
    """The power (sighting,) of each window's clusters, and the lives of the stationary ones."""
    clusters, layout = window_clusters(result), common.array_layout(result)
    first = np.cumsum([0, *map(len, clusters)])[:-1]
    member = np.concatenate([start + each for start, each in zip(first, window_labels(result), strict=True)])
    labels = stationary_clusters(clusters, layout, common.bandwidth_hz(result))
    path_power = np.abs(common.joined(common.window_paths(result), "gain")) ** 2
    labels, power = mend_cluster_edges(labels, common.joined(clusters, "power"), member, path_power, tracks)
    return power, find_lives(labels, sighting_windows(clusters), power, layout)


def _per_capture(result: CaptureResult) -> Findings:
    common.require_sliding(result)
    common.require_paths(result)
    paths, layout, axes = common.window_paths(result), common.array_layout(result), common.sliding_axes(result)
    if not common.known_angles(paths):
        raise Skipped("The windows give no directions, so paths cannot be followed from one to the next.")
    followed, tracks = follow_paths(result)
    cluster_power, stationary = _follow_clusters(result, followed)

    of_paths = {name: common.joined(paths, name)[followed.whole] for name in common.ANGLES}
    of_paths |= {"delay_ns": common.joined(paths, "delay_s") * 1e9, "power_db": decibels(followed.power)}
    of_clusters = cluster_columns(window_clusters(result)) | {"power_db": decibels(cluster_power)}
    kinds = {"paths": tracks, "stationary clusters": stationary}
    rates = {kind: {name: birth_death(kinds[kind], layout, axis) for name, axis in axes.items()} for kind in kinds}
    rows = [
        {"kind": kind, "along": name, "count": len(kinds[kind]), **vars(rate)}
        | {"median_life_m": common.median([life.distance_m[axes[name]] for life in kinds[kind]])}
        for kind in kinds
        for name, rate in rates[kind].items()
    ]
    caption = (
        "Births and deaths between neighbouring windows. The birth rate is for the whole channel, the death rate for "
        "each one alive. A path may drift as far as it likes; a stationary cluster ends once its centre or spreads "
        "have changed by the thresholds. What is seen in one window alone has a life of zero, and one that "
        "reaches the array's edge lives at least as long as shown."
    )
    tables = [
        _table(result, "tracks", "track", "Each path, followed across the array.", tracks, of_paths),
        _table(result, "stationary_clusters", "cluster", "Spatially stationary clusters.", stationary, of_clusters),
    ]
    lasting = rates["stationary clusters"]
    plot = _plot(result, (tracks, of_paths), (stationary, of_clusters))
    return Findings(
        sections=[Section(NAME, [plot, Table.of_rows("birth_death", caption, rows)])],
        tables=tables,
        path_columns={"track": followed.labels},
        summary={
            "track_count": len(tracks),
            "stationary_cluster_count": len(stationary),
            "birth_rate_per_m": common.median([rate.birth_rate_per_m for rate in lasting.values()]),
            "death_rate_per_m": common.median([rate.death_rate_per_m for rate in lasting.values()]),
        },
        methods=[
            "Spatially stationary clusters follow Chen et al., with thresholds of "
            f"{DELAY_TOLERANCE_CELLS:g} / bandwidth in delay and {ANGLE_TOLERANCE_DEG:g}° in angle. A life region ends "
            "where the power has fallen by 6 dB."
        ],
        value=Lives(followed, tracks, stationary, lasting),
    )


def _table(
    result: CaptureResult, name: str, key: str, caption: str, lives: list[Life], seen: dict[str, np.ndarray]
) -> Table:
    """One row a life, from the columns (sighting,) of what was seen."""
    sizes = np.array([len(life.windows) for life in lives])
    first = np.cumsum(sizes) - sizes
    sightings = common.joined(lives, "sightings")
    offset_m = common.window_offset_m(result)[common.joined(lives, "windows")]
    middle = sightings[
        [start + _nearest_middle(offset_m[start : start + n]) for start, n in zip(first, sizes, strict=True)]
    ]
    columns: dict[str, Any] = {key: [life.label for life in lives], "window_count": sizes}
    columns["power_db"] = decibels(np.add.reduceat(10 ** (seen["power_db"][sightings] / 10), first) / sizes)
    columns |= {column: seen[column][middle] for column in ("delay_ns", *common.ANGLES)}
    axes = common.sliding_axes(result)
    for index, along in enumerate("xyz"):
        columns[f"from_{along}_m"] = np.minimum.reduceat(offset_m[:, index], first)
        columns[f"to_{along}_m"] = np.maximum.reduceat(offset_m[:, index], first)
    for along in "xyz":
        columns[f"life_{along}_m"] = [life.distance_m[axes[along]] if along in axes else math.nan for life in lives]
    columns["life_area_m2"] = [life.area_m2 for life in lives]
    columns["cut_short"] = [bool(life.cut_short[list(axes.values())].any()) for life in lives]
    if "delay_spread_ns" in seen:
        columns |= Table.of_rows(name, caption, (_spread_row(life, seen) for life in lives)).columns
    return Table(name, caption, columns)


def _nearest_middle(offset_m: np.ndarray) -> int:
    return int(np.square(offset_m - offset_m.mean(axis=0)).sum(axis=1).argmin()) if len(offset_m) > 2 else 0


def _spread_row(life: Life, seen: dict[str, np.ndarray]) -> dict[str, float]:
    """How a stationary cluster's spreads vary over its region (Chen et al. 2017, IV-C and IV-D)."""
    spreads = {kind: seen[column][life.sightings] for kind, column in _SPREADS.items()}
    row = {}
    for kind, column in _SPREADS.items():
        row[column], row[column.replace("_spread_", "_spread_std_")] = mean_and_std(spreads[kind])
    for first, second in combinations(spreads, 2):
        row[f"{first}_{second}_correlation"] = cross_correlation(spreads[first], spreads[second]).coefficient
    return row


def _plot(result: CaptureResult, *kinds: tuple[list[Life], dict[str, np.ndarray]]) -> Plot:
    tracks, stationary = (_power_by_window(result, lives[:_ROWS_DRAWN], seen["power_db"]) for lives, seen in kinds)
    if len(common.sliding_axes(result)) == 1:
        caption = (
            "Where on the array the strongest tracks and stationary clusters live, by their numbers in the tables."
        )
        return Plot(
            "life_regions", caption, partial(_draw_stretches, common.layout_only(result), tracks, stationary), wide=True
        )
    stationary = stationary[:_MAPS_DRAWN]
    caption = "Life regions of the strongest spatially stationary clusters. White is outside the region."
    draw = partial(_draw_regions, common.layout_only(result), stationary)
    return Plot("life_regions", caption, draw, len(stationary) > 1, 2.1)


def _power_by_window(result: CaptureResult, lives: list[Life], power_db: np.ndarray) -> np.ndarray:
    """(life, window), NaN outside each region."""
    laid_out = np.full((len(lives), len(result.windows)), np.nan)
    for row, life in zip(laid_out, lives, strict=True):
        row[life.windows] = power_db[life.sightings]
    return laid_out


def _scale(*power_db: np.ndarray) -> dict[str, float]:
    top_db = max(np.nanmax(each) for each in power_db)
    return {"vmin": min(top_db - 3, *(np.nanmin(each) for each in power_db)), "vmax": top_db}


def _draw_stretches(result: CaptureResult, tracks: np.ndarray, stationary: np.ndarray, figure: "Figure") -> None:
    along, axis = common.longest_axis(result)
    all_axes = panels(figure, 2)
    for axes, power_db, label in zip(all_axes, (tracks, stationary), ("Track", "Stationary cluster"), strict=True):
        on_grid = np.array([result.layout.to_map(row).ravel() for row in power_db])
        drawn = image(axes, grid_cm(result, axis), np.arange(len(power_db)), on_grid.T, **_scale(tracks, stationary))
        axes.hlines(np.arange(len(power_db)) + 0.5, *axes.get_xlim(), color="white", linewidth=0.8)
        axes.set(xlabel=f"Window centre, {along} (cm)", ylabel=label, ylim=(len(power_db) - 0.5, -0.5))
        axes.locator_params("y", integer=True, min_n_ticks=1)
    figure.colorbar(drawn, ax=all_axes, label="Power (dB)", pad=0.015)


def _draw_regions(result: CaptureResult, power_db: np.ndarray, figure: "Figure") -> None:
    figure.set_layout_engine("compressed")  # maps of a fixed aspect would push the colour bar's label off the page
    all_axes = panels(figure, len(power_db), _MAPS_DRAWN, sharex=True, sharey=True)
    for number, (axes, values) in enumerate(zip(all_axes, power_db, strict=True)):
        drawn = draw_map(axes, result, values, **_scale(power_db))
        axes.set_title(f"Cluster {number}")
        axes.label_outer()
    figure.colorbar(drawn, ax=all_axes, label="Power (dB)", pad=0.015)


LIVES = Analysis(NAME, per_capture=_per_capture)

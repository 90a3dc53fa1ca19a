"""Each window's paths, grouped in four ways."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from chansounder.analysis.shared.common import central_name, joined, known_angles, median, require_paths
from chansounder.analysis.shared.drawing import label_angle, number_marks, panels, series_style
from chansounder.analysis.shared.quantities import mean_and_std
from chansounder.results.content import Plot, Section, Table
from chansounder.results.findings import Analysis, CaptureResult, Findings, Setup
from processing.clusters.gaps import LOBE_THRESHOLD_DB, LOBE_VOID_DEG, VOID_S, spatial_lobes, time_clusters
from processing.clusters.kmeans import FEW_PATHS, cluster_by, most_clusters
from processing.clusters.summary import Clusters, summarise_groupings
from processing.paths import Paths
from processing.sounding.sweeps import Sounding
from processing.spatial.tracks import sighting_windows
from processing.statistics.spreads import decibels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAME = "Clusters"


class _Method(NamedTuple):
    title: str
    column: str
    """Of its labels in paths.csv. Its table adds an "s", and its count "_count"."""


_METHODS = {
    "kpowermeans": _Method("KPowerMeans", "cluster"),
    "kmeans": _Method("K-means", "kmeans_cluster"),
    "time": _Method("Time clusters", "time_cluster"),
    "lobes": _Method("Spatial lobes", "lobe"),
}
_FEW = (
    f"Where a window's paths were few and mostly lone, those within {VOID_S * 1e9:g} ns and {LOBE_VOID_DEG:g}° of each "
    "other formed a cluster instead."
)
_SPREADS = ("delay_spread_ns", "azimuth_spread_deg", "zenith_spread_deg", "cone_spread_deg")


def _per_window(setup: Setup, _: Sounding, paths: Paths) -> dict[str, tuple[np.ndarray, Clusters]]:
    seed, delay_weight = setup.settings.seed, setup.settings.cluster_delay_weight
    labels = cluster_by(["kpowermeans", "kmeans"], paths, seed=seed, delay_weight=delay_weight)
    labels |= {"time": time_clusters(paths), "lobes": spatial_lobes(paths)}
    summaries = summarise_groupings(paths, list(labels.values()))
    return {method: (labels[method], summary) for method, summary in zip(labels, summaries, strict=True)}


def window_clusters(result: CaptureResult, method: str = "kpowermeans") -> list[Clusters]:
    return [window.values[NAME][method][1] for window in result.windows]


def window_labels(result: CaptureResult, method: str = "kpowermeans") -> list[np.ndarray]:
    return [window.values[NAME][method][0] for window in result.windows]


def _per_capture(result: CaptureResult) -> Findings:
    require_paths(result)
    tables, counts, labels, overview = [], {}, {}, []
    for method, (title, column) in _METHODS.items():
        clusters = window_clusters(result, method)
        table = _table(column + "s", f"{title}: one row for each group of each window.", clusters)
        tables.append(table)
        labels[column] = np.concatenate(window_labels(result, method))
        count = np.array([len(each) for each in clusters], dtype=float)
        if method == "lobes":  # without azimuths there are not zero lobes, but an unknown number
            count[(count == 0) & [len(window.paths) > 0 for window in result.windows]] = np.nan
        counts[f"{column}_count"] = count
        overview.append(_overview(title, count, table))

    blocks: list[str | Plot | Table] = [*_doubts(result, counts["cluster_count"])]
    central, settings = result.windows[result.central], result.setup.settings
    if len(central.paths):
        caption = (
            f"Clusters of {central_name(result)}. Each has its own colour and marker, and its number stands at "
            "its strongest path. Larger marks are stronger paths. Clustering uses all known angles."
        )
        draw = partial(_draw, central.paths, {method: central.values[NAME][method][0] for method in _METHODS})
        blocks.append(Plot("clusters", caption, draw, wide=True))
    caption = "Groups in a window, and the mean spreads of those with more than one path."
    blocks.append(Table.of_rows("cluster_overview", caption, overview))
    return Findings(
        sections=[Section(NAME, blocks)],
        tables=tables,
        window_columns=counts,
        path_columns=labels,
        summary={name: median(count) for name, count in counts.items()},
        methods=[
            "Paths were clustered by KPowerMeans, with the Calinski-Harabasz and Davies-Bouldin indices, and by "
            "K-means, with the Kim-Park index, both on the multipath component distance with a delay weight of "
            f"{settings.cluster_delay_weight:g} (seed {settings.seed}). Time clusters end at a void of "
            f"{VOID_S * 1e9:g} ns, and spatial lobes {LOBE_THRESHOLD_DB:g} dB below the peak.",
            *([_FEW] if any(0 < len(window.paths) <= FEW_PATHS for window in result.windows) else []),
        ],
    )


def _doubts(result: CaptureResult, count: np.ndarray) -> list[str]:
    path_count = np.array([len(window.paths) for window in result.windows])
    if count.sum() > 2 / 3 * path_count.sum():
        return ["Most paths stand alone, as in a room with few, smooth reflectors, so most clusters are single paths."]
    at_limit = (path_count > FEW_PATHS) & (count >= [most_clusters(paths) for paths in path_count])
    if 2 * at_limit.sum() < len(count):
        return []
    where = f" in {at_limit.sum()} of {len(count)} windows" if len(count) > 1 else ""
    return [
        f"KPowerMeans chose the most clusters that it may try{where}. The paths then form no clear groups, and the "
        "count mostly follows their number."
    ]


def cluster_columns(clusters: Sequence[Clusters]) -> dict[str, np.ndarray]:
    """The clusters of all windows end to end, in the tables' units."""
    angles = ("azimuth_deg", "zenith_deg", "cone_deg")
    spreads = (*_SPREADS[1:], "linear_azimuth_spread_deg", "linear_zenith_spread_deg")
    return {
        "path_count": joined(clusters, "path_count"),
        "power_db": decibels(joined(clusters, "power")),
        "delay_ns": joined(clusters, "delay_s") * 1e9,
        **{name: joined(clusters, name) for name in angles},
        "delay_spread_ns": joined(clusters, "delay_spread_s") * 1e9,
        **{name: joined(clusters, name) for name in spreads},
        "peak_power_db": decibels(joined(clusters, "peak_power")),
        "peak_delay_ns": joined(clusters, "peak_delay_s") * 1e9,
    }


def _table(name: str, caption: str, clusters: Sequence[Clusters]) -> Table:
    number = np.concatenate([np.arange(len(each)) for each in clusters])
    return Table(name, caption, {"window": sighting_windows(clusters), "cluster": number, **cluster_columns(clusters)})


def _overview(title: str, count: np.ndarray, table: Table) -> dict[str, float | str]:
    path_count = np.asarray(table.columns["path_count"])
    spreads = {name: mean_and_std(np.asarray(table.columns[name])[path_count > 1])[0] for name in _SPREADS}
    return {"method": title, "mean_count": mean_and_std(count)[0], "mean_paths": mean_and_std(path_count)[0], **spreads}


def _draw(paths: Paths, labels: dict[str, np.ndarray], figure: "Figure") -> None:
    angle = next(iter(known_angles([paths])), None)
    delay_ns, power_db = paths.delay_s * 1e9, paths.power_db
    height = power_db if angle is None else getattr(paths, angle)
    size = 4 + 36 * np.clip(1 + (power_db - power_db.max()) / 40, 0, 1) ** 2
    all_axes = panels(figure, 2, sharex=True, sharey=True)
    all_axes[0].margins(0.08)
    all_axes[1].margins(0.08)
    for axes, method in zip(all_axes, ("kpowermeans", "kmeans"), strict=True):
        count = int(labels[method].max()) + 1
        for cluster in reversed(range(count)):
            members = np.flatnonzero(labels[method] == cluster)
            axes.scatter(delay_ns[members], height[members], size[members], linewidths=0, **series_style(cluster))
        peaks = [np.where(labels[method] == cluster, power_db, -np.inf).argmax() for cluster in range(count)]
        number_marks(axes, np.column_stack([delay_ns, height])[peaks], range(count))
        axes.set(title=f"{_METHODS[method].title}: {count} cluster{'s' * (count != 1)}", xlabel="Delay (ns)")
        axes.grid()
    if angle is None:
        all_axes[0].set_ylabel("Power (dB)")
    else:
        label_angle(all_axes[0], "y", angle)


CLUSTERS = Analysis(NAME, per_window=_per_window, per_capture=_per_capture)

"""Where in the room the single-bounce paths were scattered."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from chansounder.analysis.array import lives
from chansounder.analysis.link import line_of_sight
from chansounder.analysis.shared import common
from chansounder.analysis.shared.drawing import legend_above, number_marks
from chansounder.report.style import BLACK, GREY, VERMILION
from chansounder.results.content import Plot, Section, Table
from chansounder.results.findings import Analysis, CaptureResult, Findings, Skipped
from processing.base.geometry import unit_vector
from processing.paths import Paths
from processing.spatial.lives import Life
from processing.spatial.scatterers import LocatedScatterer, locate_scatterers
from processing.statistics.spreads import decibels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import PathCollection
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure

NAME = "Scatterers"

_MOST_DRAWN = 40
_MOST_NUMBERED = 12
# A track seen in fewer windows than this, where the window slides, is more likely a fragment than a scatterer.
_LEAST_WINDOWS = 2


def _per_capture(result: CaptureResult) -> Findings:
    layout, far_end_m = common.in_room(result)
    common.require_paths(result)
    paths = common.window_paths(result)
    if not {"azimuth_deg", "zenith_deg"} <= set(common.known_angles(paths)):
        raise Skipped("Placing a scatterer takes both azimuth and zenith, which these sweeps do not give.")
    given_m = result.setup.capture.info.room_m
    room_m = None if given_m is None else np.array(given_m)
    found = locate_scatterers(paths, _echoes(result), layout, far_end_m, room_m)
    if not found:
        raise Skipped("There is no path but the direct one.")

    found.sort(key=lambda each: each.verdict == "not single-bounce")
    power = np.abs(common.joined(paths, "gain")) ** 2
    power_db = decibels(np.array([power[each.life.sightings].mean() for each in found]))
    counts = {verdict: sum(each.verdict == verdict for each in found) for verdict in ("placed", "ambiguous")}
    text = (
        f"Of {len(found)} echoes, {counts['placed']} fit one bounce at one place, {counts['ambiguous']} at either "
        f"side of the array, and {len(found) - sum(counts.values())} do not fit a single bounce. A fit is no proof: "
        "a path that bounced twice is caught only if its point is outside the room or its wavefront contradicts it."
    )
    caption = (
        "Single-bounce scatterers from above and from the side, numbered as in the table. A dotted line joins two "
        "places that fit equally well. The rays are the central window's paths, longer for stronger ones."
    )
    draw = partial(_draw, common.layout_only(result), paths[result.central], found, power_db, room_m)
    plot = Plot("room_plan", caption, draw, wide=True, height_in=3.2)
    return Findings(
        sections=[Section(NAME, [text, plot, _table(found, power_db)])],
        summary={"placed_scatterer_count": counts["placed"]},
        methods=[
            "Scatterers lie where a path's direction meets the ellipsoid of its delay. Of a planar array's two sides, "
            "one is ruled out if its point is outside the room or contradicts the wavefront's curvature."
        ],
        value=found,
    )


def _echoes(result: CaptureResult) -> list[Life]:
    """The tracks other than the direct path's, each without the windows that it lights only in part."""
    known = result.findings[lives.NAME].value if lives.NAME in result.findings else None
    followed, tracks = lives.follow_paths(result) if known is None else (known.followed, known.tracks)
    first = np.cumsum([0, *(len(window.paths) for window in result.windows)])
    direct, whole = np.zeros(first[-1], bool), ~followed.on_edge
    found = result.findings[line_of_sight.NAME].value
    direct[[start + index for start, index in zip(first, found, strict=False) if index is not None]] = True
    least = _LEAST_WINDOWS if len(result.windows) > 2 * _LEAST_WINDOWS else 1
    return [
        replace(life, sightings=life.sightings[whole[life.sightings]], windows=life.windows[whole[life.sightings]])
        for life in tracks
        if len(life.windows) >= least and direct[life.sightings].mean() < 0.5
    ]


def _table(found: list[LocatedScatterer], power_db: np.ndarray) -> Table:
    position_m, mirror_m = (np.array([getattr(each, name) for each in found]).T for name in ("position_m", "mirror_m"))
    columns = {
        "track": [each.life.label for each in found],
        "verdict": [each.verdict for each in found],
        "power_db": power_db,
        **{f"{name}_m": values for name, values in zip("xyz", position_m, strict=True)},
        "error_m": [each.error_m for each in found],
        **{f"mirror_{name}_m": values for name, values in zip("xyz", mirror_m, strict=True)},
    }
    return Table(
        "scatterers", "Scatterers in room coordinates. The error is that of the path's estimate alone.", columns
    )


def _draw(
    result: CaptureResult,
    central: Paths,
    found: list[LocatedScatterer],
    power_db: np.ndarray,
    room_m: np.ndarray | None,
    figure: "Figure",
) -> None:
    from matplotlib.colors import Normalize

    layout, far_end_m = common.in_room(result)
    array_m = layout.center_m[result.central]
    shown = [index for index, each in enumerate(found) if each.verdict != "not single-bounce"][:_MOST_DRAWN]
    points_m = np.array([array_m, far_end_m, *(found[index].position_m for index in shown)])
    size_m = np.ptp(points_m, axis=0) if room_m is None else room_m
    along = int(np.ptp(points_m[:, :2], axis=0).argmax())
    top, side = figure.subplots(1, 2)
    colours = Normalize(min(power_db[shown], default=0.0) - 1, max(power_db[shown], default=0.0) + 1)
    moving, fixed = ("Rx", "Tx") if result.setup.capture.info.moves == "rx" else ("Tx", "Rx")
    rays = "Arrivals" if moving == "Rx" else "Departures"
    _draw_rays(top, central, result.setup.settings.dynamic_range_db, array_m, 0.2 * max(size_m), rays)
    for axes, pair in ((top, [0, 1]), (side, [along, 2])):
        axes.margins(0.08)
        if room_m is not None:
            axes.plot(*(np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]]) * room_m[pair, None]), color=BLACK, linewidth=1.2)
        axes.plot(*array_m[pair], "s", color=BLACK, markersize=5, zorder=4, label=f"Array ({moving})")
        axes.plot(*far_end_m[pair], "^", color=VERMILION, markersize=6, zorder=4, label=fixed)
        drawn = _draw_points(axes, [found[index] for index in shown], power_db[shown], pair, colours)
        axes.set(xlabel=f"{'xyz'[pair[0]]} (m)", ylabel=f"{'xyz'[pair[1]]} (m)")
        axes.set_aspect("equal", adjustable="datalim")
        axes.grid()
    if drawn is not None:
        figure.colorbar(drawn, ax=[top, side], label="Power (dB)", shrink=0.8, pad=0.015)
    legend_above(figure, [top, side])


def _draw_rays(axes: "Axes", paths: Paths, range_db: float, array_m: np.ndarray, longest_m: float, label: str) -> None:
    if len(paths):
        share = np.clip(1 + (paths.power_db - paths.power_db.max()) / range_db, 0, 1)
        ends_m = array_m + longest_m * share[:, None] * unit_vector(paths.azimuth_deg, 90.0)
        line_m = np.stack([np.broadcast_to(array_m, ends_m.shape), ends_m], axis=1).reshape(-1, 3)
        axes.plot(*line_m[np.isfinite(line_m[:, 0]), :2].T, color=GREY, linewidth=0.6, label=label)


def _draw_points(
    axes: "Axes", found: list[LocatedScatterer], power_db: np.ndarray, pair: list[int], colours: "Normalize"
) -> "PathCollection | None":
    drawn = None
    places_m = np.array([[each.position_m[pair], each.mirror_m[pair]] for each in found]).reshape(-1, 2, 2)
    placed = np.array([each.verdict == "placed" for each in found], bool)
    if not placed.all():
        links_m = np.concatenate([places_m[~placed], np.full((np.sum(~placed), 1, 2), np.nan)], axis=1)
        axes.plot(*links_m.reshape(-1, 2).T, ":", color=GREY, linewidth=0.6)
    marks = (
        ("Ambiguous", "X", places_m[~placed].reshape(-1, 2), power_db[~placed].repeat(2)),
        ("Placed", "o", places_m[placed, 0], power_db[placed]),
    )
    for label, marker, points_m, level_db in marks:
        if len(points_m):
            style: dict[str, Any] = {
                "marker": marker,
                "norm": colours,
                "edgecolors": BLACK,
                "linewidths": 0.3,
                "zorder": 3,
            }
            drawn = axes.scatter(points_m[:, 0], points_m[:, 1], 26, level_db, label=label, **style)
    number_marks(axes, places_m[:_MOST_NUMBERED, 0], [each.life.label for each in found])
    return drawn


SCATTERERS = Analysis(NAME, per_capture=_per_capture)

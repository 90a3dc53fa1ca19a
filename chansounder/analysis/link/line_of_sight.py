"""The direct path in each window, against what the antennas' places predict."""

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from chansounder.analysis.shared import common
from chansounder.analysis.shared.drawing import legend_above, panels
from chansounder.base.notices import AnalysisCode
from chansounder.report.style import BLACK, BLUE
from chansounder.results.content import Plot, Section, Table
from chansounder.results.findings import Analysis, CaptureResult, Findings, window_front
from processing.base.geometry import wrap_deg
from processing.paths import Paths
from processing.paths.line_array import level_side
from processing.spatial.layout import WindowLayout
from processing.spatial.line_of_sight import (
    ANGLE_TOLERANCE_DEG,
    LENGTH_TOLERANCE_M,
    drift_deg_per_m,
    find_line_of_sight,
    predict_line_of_sight,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAME = "Line of sight"
STRONGEST, WEAK, ABSENT = "strongest", "weak", "absent"

_BEHIND_M = 0.01  # nearer to the array's plane than this, a place is its own mirror image


def _per_capture(result: CaptureResult) -> Findings:
    layout, far_end_m = common.in_room(result)
    common.require_paths(result)
    paths, bandwidth_hz = common.window_paths(result), common.bandwidth_hz(result)
    found = [
        find_line_of_sight(seen, far_end_m - center_m, layout, bandwidth_hz)
        for seen, center_m in zip(paths, layout.center_m, strict=True)
    ]
    measured = {name: _picked(paths, found, name) for name in (*common.ANGLES, "power_db")}
    measured["delay_ns"] = _picked(paths, found, "delay_s") * 1e9
    line_axis, line_front = _line_axes(paths, layout), _line_fronts(result, layout)
    geometry = predict_line_of_sight(layout, far_end_m, line_axis, line_front)
    predicted = {name: getattr(geometry, name) for name in common.ANGLES} | {"delay_ns": geometry.delay_s * 1e9}
    angles = [name for name in common.ANGLES if np.isfinite(measured[name]).any()]

    seen_count, strongest_count = len(found) - found.count(None), found.count(0)
    state = STRONGEST if 2 * strongest_count >= len(found) else WEAK if 2 * seen_count >= len(found) else ABSENT
    summary: dict[str, float | str] = {"direct_path": state, "los_power_db": common.median(measured["power_db"])}
    summary["los_delay_error_ns"] = common.median(measured["delay_ns"] - predicted["delay_ns"])
    for name in angles:
        summary[f"los_{name.replace('_deg', '_error_deg')}"] = common.median(wrap_deg(measured[name] - predicted[name]))

    blocks: list[str | Plot | Table] = [_verdict(summary, seen_count, len(found))]
    warnings = []
    if seen_count and layout.normal is not None and (far_end_m - layout.center_m[0]) @ layout.normal < -_BEHIND_M:
        axis = int(np.argmax(np.abs(layout.normal)))
        other_side = f"{'-' if layout.normal[axis] > 0 else '+'}{'xyz'[axis]}"
        warnings.append(
            AnalysisCode.SOURCE_BEHIND.notice(
                "The fixed antenna lies behind the array, so the direct path is reported as its mirror image. "
                f"To report paths on that side, use `--front={other_side}`."
            )
        )
    if line_front is not None:
        behind = np.vecdot(far_end_m - layout.center_m, line_front) < -_BEHIND_M
        if count := np.count_nonzero(behind & np.isfinite(measured["power_db"])):
            where = f" in {count} of {len(found)} windows" if len(found) > 1 else ""
            warnings.append(
                AnalysisCode.SOURCE_BEHIND.notice(
                    f"The fixed antenna lies behind the array's front {result.setup.settings.front}{where}, so the "
                    "direct path's azimuth is that of its mirror image."
                )
            )
    if seen_count > 1 and common.sliding_axes(result):
        name, axis = common.longest_axis(result)
        line = common.central_line(result, axis)
        curves = {key: measured[key][line] for key in (*(angles or ["delay_ns"]), "power_db")}
        expected = {key: values[line] for key, values in predicted.items()}
        draw = partial(_draw, name, common.along_m(result, axis)[line], curves, expected)
        caption = f"The direct path as the window slides along {name}, and what the antennas' places predict."
        blocks.append(Plot("line_of_sight", caption, draw, wide=True, height_in=2.1))
        if angles:
            blocks.append(_drift_table(result, layout, {name: (measured[name], predicted[name]) for name in angles}))
    return Findings(
        sections=[Section(NAME, blocks)],
        window_columns={f"los_{name}": values for name, values in measured.items()},
        summary=summary,
        warnings=warnings,
        methods=[
            f"The direct path is the strongest within {LENGTH_TOLERANCE_M:g} m and {ANGLE_TOLERANCE_DEG:g}° of the one "
            "that the antennas' places predict, widened by the delay resolution and the angles' errors."
        ],
        value=found,
    )


def _line_axes(paths: list[Paths], layout: WindowLayout) -> np.ndarray | None:
    """(window, 3), if the windows are lines. They differ where the stage turns the array."""
    if layout.line_axis is None:
        return None
    axes = np.array([seen.line_axis for seen in paths])
    return np.where(np.isfinite(axes), axes, layout.line_axis)


def _line_fronts(result: CaptureResult, layout: WindowLayout) -> np.ndarray | None:
    """(window, 3): the side of each line on which azimuths are given, if they are."""
    side = result.setup.settings.front
    if side is None or layout.line_axis is None:
        return None
    fronts = np.array([window_front(result.setup.capture, side, window.rows) for window in result.windows])
    across = np.array(list(map(level_side, (window.paths.line_axis for window in result.windows), fronts)))
    return np.where(np.isfinite(across), across, fronts)


def _picked(paths: list[Paths], found: list[int | None], name: str) -> np.ndarray:
    pairs = zip(paths, found, strict=True)
    return np.array([math.nan if index is None else getattr(seen, name)[index] for seen, index in pairs])


def _verdict(summary: dict[str, float | str], seen_count: int, window_count: int) -> str:
    if not seen_count:
        return (
            "No path arrives when and whence the direct one would. Either it is blocked, or the site's `tx` and `rx` "
            "or the calibration are off."
        )
    where = f" in {seen_count} of {window_count} windows" if window_count > 1 else ""
    rank = "the strongest path" if summary["direct_path"] == STRONGEST else "not the strongest path"
    errors = [f"{summary['los_delay_error_ns']:+z.2f} ns in delay"] + [
        f"{summary[key]:+z.2f}° in {angle}"
        for angle in ("azimuth", "zenith", "cone")
        if (key := f"los_{angle}_error_deg") in summary
    ]
    return f"The direct path was found{where}, and is {rank}. It differs from geometry by {', '.join(errors)}."


def _drift_table(result: CaptureResult, layout: WindowLayout, angles: dict[str, tuple[np.ndarray, ...]]) -> Table:
    rows = []
    for name, (measured_deg, predicted_deg) in angles.items():
        # The drift is not quite even, so geometry is fitted over the same windows.
        predicted_deg = np.where(np.isfinite(measured_deg), predicted_deg, np.nan)
        measured, predicted = drift_deg_per_m(measured_deg, layout), drift_deg_per_m(predicted_deg, layout)
        rows += [
            {
                "angle": name.removesuffix("_deg"),
                "along": along,
                "measured_deg_per_m": measured[axis],
                "geometry_deg_per_m": predicted[axis],
            }
            for along, axis in common.sliding_axes(result).items()
        ]
    return Table.of_rows("line_of_sight_drift", "How fast the direct path's angles drift across the array.", rows)


def _draw(
    along: str,
    along_m: np.ndarray,
    measured: dict[str, np.ndarray],
    predicted: dict[str, np.ndarray],
    figure: "Figure",
) -> None:
    labels = common.ANGLES | {"delay_ns": "Delay (ns)", "power_db": "Power (dB)"}
    all_axes = panels(figure, len(measured))
    for axes, (name, values) in zip(all_axes, measured.items(), strict=True):
        expected = predicted.get(name)
        if name == "azimuth_deg" and expected is not None:
            expected = np.unwrap(expected, period=360)
            values = expected + wrap_deg(values - expected)
        axes.plot(along_m * 100, values, "o", color=BLUE, markersize=2.5, label="Measured")
        if expected is not None:
            axes.plot(along_m * 100, expected, color=BLACK, linewidth=0.7, label="Geometry")
        low, high = axes.get_ylim()
        if high - low < 0.5:  # or noise would fill the panel
            axes.set_ylim((low + high) / 2 - 0.25, (low + high) / 2 + 0.25)
        axes.set(xlabel=f"Window centre, {along} (cm)", ylabel=labels[name])
        axes.grid()
    legend_above(figure, all_axes)


LINE_OF_SIGHT = Analysis(NAME, per_capture=_per_capture)

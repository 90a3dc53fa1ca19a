"""How the statistics and the power profiles change as the window slides across the array."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from chansounder.analysis.channel import fading
from chansounder.analysis.shared import common
from chansounder.analysis.shared.drawing import MOST_VECTOR_MARKS, image, label_angle, panels
from chansounder.analysis.shared.quantities import LABELS, LARGE_SCALE, window_quantities
from chansounder.report.style import BLUE
from chansounder.results.content import Plot, Section
from chansounder.results.findings import Analysis, CaptureResult, Findings, Skipped
from processing.paths import Paths
from processing.spatial.tracks import sighting_windows
from processing.statistics.profiles import impulse_response
from processing.statistics.spreads import decibels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

NAME = "Changes across the array"

_MAPPED = (*LARGE_SCALE, "cluster_count", "path_loss_db")


def _per_capture(result: CaptureResult) -> Findings:
    common.require_sliding(result)
    quantities = window_quantities(result)
    mapped = {name: quantities[name] for name in _MAPPED if np.isfinite(quantities[name]).any()}
    if not mapped:
        raise Skipped("The windows gave no statistics.")
    rows = -(-len(mapped) // 3)
    if len(common.sliding_axes(result)) == 2:
        caption, draw, height_in = "Statistics of each window, at its centre.", _draw_maps, 1.9 * rows
    else:
        caption, draw, height_in = "Statistics of each window as it slides.", _draw_curves, 0.3 + 1.6 * rows
    plots = [
        Plot(
            "array_maps",
            caption,
            partial(draw, common.layout_only(result), mapped),
            len(mapped) > 1,
            max(height_in, 2.0),
        )
    ]

    along, axis = common.longest_axis(result)
    capture = result.setup.capture
    on_one_grid = result.grid is not None and (capture.info.phase_coherent or capture.elements == 1)
    heard = any(len(result.windows[window].paths) for window in common.central_line(result, axis))
    if on_one_grid and heard and fading.NAME in result.findings and not result.setup.turning:
        caption = (
            f"The measured power delay profile at each position along {along}, and the paths of the windows on that "
            "line. A path that ends or begins is a death or a birth."
        )
        height_in = 4.2 if len(common.known_angles(common.window_paths(result))) == 2 else 2.4
        line = common.central_line(result, axis)
        paths, window_cm = [result.windows[window].paths for window in line], 100 * common.along_m(result, axis)[line]
        range_db = result.setup.settings.dynamic_range_db
        profiles = partial(_draw_profiles, along, _measured_profiles(result, axis), paths, window_cm, range_db)
        plots.append(Plot("array_profiles", caption, profiles, wide=True, height_in=height_in))
    return Findings(sections=[Section(NAME, plots)])


def grid_cm(result: CaptureResult, axis: int) -> np.ndarray:
    """Where the rows or columns of windows lie, from the scan's centre."""
    layout = result.layout
    first_m = np.median(common.along_m(result, axis) - layout.index[:, axis] * layout.step_m[axis])
    return 100 * (first_m + np.arange(layout.shape[axis]) * layout.step_m[axis])


def draw_map(axes: "Axes", result: CaptureResult, values: np.ndarray, **options: Any) -> "AxesImage":
    """Values (window,) at the windows' centres, with z, or else y, upwards."""
    (x_name, x_axis), (y_name, y_axis) = sorted(common.sliding_axes(result).items())
    x_cm, y_cm = grid_cm(result, x_axis), grid_cm(result, y_axis)
    aspect = "equal" if 0.4 < np.ptp(x_cm) / np.ptp(y_cm) < 2.5 else "auto"
    axes.set(xlabel=f"{x_name} (cm)", ylabel=f"{y_name} (cm)")
    return image(axes, x_cm, y_cm, result.layout.to_map(values).transpose(x_axis, y_axis), aspect=aspect, **options)


def _draw_maps(result: CaptureResult, mapped: dict[str, np.ndarray], figure: "Figure") -> None:
    from matplotlib.ticker import MaxNLocator

    for axes, (name, values) in zip(panels(figure, len(mapped)), mapped.items(), strict=True):
        low, high = _limits(name, values)
        drawn = draw_map(axes, result, values, vmin=low, vmax=high)
        ticks = MaxNLocator(5, integer=name.endswith("_count"))
        figure.colorbar(drawn, cax=axes.inset_axes((1.04, 0, 0.05, 1)), ticks=ticks)
        axes.set_title(LABELS[name])


def _draw_curves(result: CaptureResult, mapped: dict[str, np.ndarray], figure: "Figure") -> None:
    along, axis = common.longest_axis(result)
    line = common.central_line(result, axis)
    for axes, (name, values) in zip(panels(figure, len(mapped)), mapped.items(), strict=True):
        axes.plot(common.along_m(result, axis)[line] * 100, values[line], "o-", color=BLUE, markersize=2)
        low, high = _limits(name, values)
        axes.set(xlabel=f"Window centre, {along} (cm)", ylabel=LABELS[name])
        axes.set_ylim(low - 0.07 * (high - low), high + 0.07 * (high - low))
        axes.locator_params("y", nbins=5, integer=name.endswith("_count"))
        axes.grid()


def _limits(name: str, values: np.ndarray) -> tuple[float, float]:
    """The values' range, widened so that a constant does not show its rounding as structure."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    short = max(0.0, (2.0 if name.endswith("_count") else 0.1) - (high - low)) / 2
    return low - short, high + short


def _measured_profiles(result: CaptureResult, axis: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Places (place,) in cm, delays (delay,) in ns, and powers (place, delay) in dB, on the grid's middle line."""
    grid, setup = result.grid, result.setup
    assert grid is not None
    across = grid.index[:, 1 - axis]
    on_line = across == across[np.abs(across - np.median(across)).argmin()]
    sweeps, step = setup.read(result.rows[on_line]), grid.index[on_line, axis]
    delay_s, cir = impulse_response(sweeps.ctf, sweeps.frequency_hz, window=setup.settings.taper, oversample=2)
    kept = delay_s <= fading.shown_delay_s(result)
    power_db = np.full((grid.shape[axis], kept.sum()), np.nan)
    power_db[step] = decibels(np.abs(cir[:, kept]) ** 2)
    along_m = (sweeps.moving.position_m - common.scan_center_m(result)) @ grid.axes[axis]
    first_m = np.median(along_m - step * grid.step_m[axis])
    return 100 * (first_m + np.arange(len(power_db)) * grid.step_m[axis]), delay_s[kept] * 1e9, power_db


def _draw_profiles(
    along: str,
    measured: tuple[np.ndarray, np.ndarray, np.ndarray],
    paths: list[Paths],
    window_cm: np.ndarray,
    range_db: float,
    figure: "Figure",
) -> None:
    angles = common.known_angles(paths)
    place_cm, delay_ns, measured_db = measured
    power_db = common.joined(paths, "power_db")
    # With the moving antenna's pattern removed, the paths are on another level than the sweeps.
    measured_db = measured_db - np.nanmax(measured_db)
    power_db -= power_db.max()
    scale: dict[str, Any] = {"vmin": -range_db, "vmax": 0.0}

    all_axes = panels(figure, 2 + len(angles), 2 if len(angles) == 2 else 3, sharex=True)
    drawn = image(all_axes[0], place_cm, delay_ns, measured_db, interpolation="antialiased", **scale)
    all_axes[0].set(title="Measured", ylabel="Delay (ns)", ylim=(0, delay_ns[-1]))
    order = np.argsort(power_db)
    # At this size an octagon looks like a circle, and it is drawn in half the time.
    marks: dict[str, Any] = {"rasterized": True, "marker": "8"} if len(order) > MOST_VECTOR_MARKS else {}
    window_cm = window_cm[sighting_windows(paths)]
    for axes, name in zip(all_axes[1:], ["delay_s", *angles], strict=True):
        height = common.joined(paths, name) * (1e9 if name == "delay_s" else 1.0)
        axes.scatter(window_cm[order], height[order], 5, power_db[order], linewidths=0, **marks, **scale)
        axes.set_title("Paths")
        if name == "delay_s":
            axes.set(ylabel="Delay (ns)", ylim=(0, delay_ns[-1]))
        else:
            label_angle(axes, "y", name)
    for axes in all_axes[-2 if len(angles) == 2 else 0 :]:
        axes.set_xlabel(f"Place on the array, {along} (cm)")
    figure.colorbar(drawn, ax=all_axes, label="Power relative to the peak (dB)", aspect=30, pad=0.015)


MAPS = Analysis(NAME, per_capture=_per_capture)

"""What several analyses need to know of a capture."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from chansounder.results.content import Column
from chansounder.results.findings import CaptureResult, Setup, Skipped
from processing.base.errors import InputError
from processing.base.geometry import SPEED_OF_LIGHT_M_S, angles_deg, unit_vector
from processing.paths import Paths
from processing.spatial.layout import WindowLayout
from processing.spatial.windows import Grid
from processing.statistics.profiles import frequency_step_hz
from processing.statistics.spreads import PathStatistics

ANGLES = {"azimuth_deg": "Azimuth (°)", "zenith_deg": "Zenith (°)", "cone_deg": "Angle to the array (°)"}


def center_hz(result: CaptureResult) -> float:
    frequency_hz = result.setup.capture.frequency_hz
    return float(frequency_hz.min() + frequency_hz.max()) / 2


def bandwidth_hz(result: CaptureResult) -> float:
    return float(np.ptp(result.setup.capture.frequency_hz))


def wavelength_m(result: CaptureResult) -> float:
    return SPEED_OF_LIGHT_M_S / center_hz(result)


def distance_m(result: CaptureResult) -> float:
    """Between the two ends, or NaN."""
    info = result.setup.capture.info
    return math.nan if info.tx_m is None or info.rx_m is None else math.dist(info.tx_m, info.rx_m)


def peak_gains_dbi(result: CaptureResult) -> tuple[float, float]:
    """Of the fixed and the moving antenna. One that the capture does not name counts as 0 dBi."""
    info = result.setup.capture.info
    fixed, moving = (
        0.0 if each is None else each.pattern().gain_dbi for each in (info.fixed_antenna, info.moving_antenna)
    )
    return fixed, moving


def taper_name(result: CaptureResult) -> str:
    taper = result.setup.settings.taper
    return taper if taper == "rectangular" else taper.title()


def in_blocks(result: CaptureResult, rows: np.ndarray, samples: int) -> list[np.ndarray]:
    """The rows in runs of about this many samples, since all of them need not fit into memory."""
    return np.array_split(rows, min(len(rows), -(-len(rows) * len(result.setup.capture.frequency_hz) // samples)))


def folded_deg(azimuth_deg: np.ndarray, zenith_deg: np.ndarray, front: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Azimuths and zeniths as a planar array with this front (3,) reports them."""
    direction = unit_vector(azimuth_deg, zenith_deg)
    return angles_deg(direction - 2 * np.outer(np.minimum(direction @ front, 0), front))


def by_band(
    results: Sequence[CaptureResult], wanted: Callable[[CaptureResult], bool] = bool
) -> dict[str, list[CaptureResult]]:
    """The wanted captures by band, lowest first. Bands of one name but other frequencies stay apart."""
    groups: dict[tuple[float, str], list[CaptureResult]] = {}
    for result in results:
        groups.setdefault((float(f"{center_hz(result) / 1e9:.3g}"), result.setup.capture.info.band), []).append(result)
    names = [name for _, name in groups]
    return {
        name if names.count(name) == 1 else f"{name} at {ghz:g} GHz": sites
        for ghz, name in sorted(groups)
        if (sites := list(filter(wanted, groups[ghz, name])))
    }


def told_apart(labelled: Sequence[tuple[str, CaptureResult]]) -> dict[str, CaptureResult]:
    """The captures by their labels. Those that share one get their own names added."""
    labels = [label for label, _ in labelled]
    return {label if labels.count(label) == 1 else f"{label} ({each.name})": each for label, each in labelled}


def require_delays(setup: Setup) -> None:
    if not setup.capture.info.has_phase:
        raise Skipped("The sweeps hold no phase, so they give no delays.")
    try:
        frequency_step_hz(setup.capture.frequency_hz)
    except InputError as error:
        raise Skipped(str(error)) from error


def require_absolute_delays(setup: Setup) -> None:
    require_delays(setup)
    if setup.relative_delays:
        raise Skipped("The receiver was not triggered, so its delays say nothing of a path's length.")


def has_paths(result: CaptureResult) -> bool:
    return any(len(window.paths) for window in result.windows)


def require_paths(result: CaptureResult) -> None:
    if not has_paths(result):
        raise Skipped("No path was found.")


def require_sliding(result: CaptureResult) -> None:
    if len(result.windows) == 1:
        raise Skipped("There is one window. On a line or grid, a smaller `window` slides across the array.")
    if not np.isfinite(result.layout.step_m).any():
        raise Skipped("The windows do not slide along a line or grid.")


def window_paths(result: CaptureResult) -> list[Paths]:
    return [window.paths for window in result.windows]


def joined(parts: Sequence[object], name: str) -> np.ndarray:
    """One field of all windows' paths or clusters, end to end."""
    return np.concatenate([getattr(part, name) for part in parts])


def known_angles(paths: Sequence[Paths]) -> list[str]:
    """The keys of ANGLES that the array measures."""
    return [name for name in ANGLES if any(np.isfinite(getattr(seen, name)).any() for seen in paths)]


def array_layout(result: CaptureResult) -> WindowLayout:
    """The windows in stage coordinates, with what their shape lets them see."""
    axes = [window.paths.line_axis for window in result.windows if np.isfinite(window.paths.line_axis).all()]
    return replace(result.layout, line_axis=axes[0] if axes else None)


def in_room(result: CaptureResult) -> tuple[WindowLayout, np.ndarray]:
    """The windows and the fixed antenna (3,), in room coordinates, if delays can be compared with the room."""
    if result.far_end_m is None or result.room_offset_m is None:
        raise Skipped("The capture does not say where the antennas stood. Give the site's `tx` and `rx`.")
    require_absolute_delays(result.setup)
    if not result.setup.capture.info.calibrated:
        raise Skipped("The sweeps are not calibrated, so their delays include the cables.")
    if distance_m(result) * frequency_step_hz(result.setup.capture.frequency_hz) >= SPEED_OF_LIGHT_M_S:
        raise Skipped("Delays repeat before the direct path arrives. Measure more frequency points.")
    layout = array_layout(result)
    return replace(layout, center_m=layout.center_m + result.room_offset_m), result.far_end_m


def scan_center_m(result: CaptureResult) -> np.ndarray:
    """(3,) in stage coordinates: the origin of places on the array."""
    capture = result.setup.capture
    given_m = capture.info.scan_center_m
    return capture.position_m[result.rows].mean(axis=0) if given_m is None else np.array(given_m)


def window_offset_m(result: CaptureResult) -> np.ndarray:
    """(window, 3): the windows' centres, from the scan's."""
    return (result.layout.center_m - scan_center_m(result)).round(9) + 0.0


def sliding_axes(result: CaptureResult) -> dict[str, int]:
    """The grid's axes along which the window slides, by their names."""
    layout = result.layout
    if not np.isfinite(layout.step_m).any():
        return {}
    return dict(zip(Grid(layout.index, _axes(result), layout.step_m).names, layout.sliding_axes, strict=True))


def _axes(result: CaptureResult) -> np.ndarray:
    """(2, 3): unit vectors along which the windows' indices rise, or zeros."""
    layout = result.layout
    steps_m = np.linalg.lstsq(layout.index - layout.index.mean(axis=0), window_offset_m(result))[0]
    length_m = np.linalg.norm(steps_m, axis=1, keepdims=True)
    return steps_m / np.where(np.greater(layout.shape, 1)[:, None], length_m, np.inf)


def along_m(result: CaptureResult, axis: int) -> np.ndarray:
    """(window,): how far each window lies from the scan's centre along an axis of the grid."""
    return window_offset_m(result) @ _axes(result)[axis]


def central_line(result: CaptureResult, axis: int) -> np.ndarray:
    """The windows, in order, on the line along this axis through the central one."""
    index = result.layout.index
    windows = np.flatnonzero(index[:, 1 - axis] == index[result.central, 1 - axis])
    return windows[np.argsort(index[windows, axis])]


def longest_axis(result: CaptureResult) -> tuple[str, int]:
    """The sliding axis with the most windows. Of equals, the one that runs fastest."""
    return max(sliding_axes(result).items(), key=lambda item: (result.layout.shape[item[1]], item[1]))


def central_name(result: CaptureResult) -> str:
    return f"window {result.central}" if len(result.windows) > 1 else "the whole capture"


def layout_only(result: CaptureResult) -> CaptureResult:
    """All that a map needs, and light enough to send to the worker that draws it."""
    return replace(result, windows=(), findings={})


def median(values: Column) -> float:
    """NaN is left out. An infinity is a value out of range: it counts, and a median that falls on one is NaN."""
    array = np.asarray(values, dtype=float)
    known = array[~np.isnan(array)]
    with np.errstate(invalid="ignore"):
        middle = float(np.median(known)) if len(known) else math.nan
    return middle if math.isfinite(middle) else math.nan


def in_range(values: np.ndarray) -> np.ndarray:
    """With NaN for each value that is out of range, as the result files have it."""
    return np.where(np.isinf(values), np.nan, values)


def statistic(result: CaptureResult, name: str) -> np.ndarray:
    """(window,): a field of the windows' statistics, by the name of its column. NaN if there is no such field."""
    field, scale = (name.removesuffix("ns") + "s", 1e9) if name.endswith("_ns") else (name, 1)
    return scale * np.array([getattr(window.statistics, field, math.nan) for window in result.windows])


def ranked_k_factor_db(result: CaptureResult, name: str = "k_factor_db") -> np.ndarray:
    """(window,): above the range for a path with nothing beside it, and below it for diffuse power with no path."""

    def ranked(found: PathStatistics) -> float:
        if not math.isnan(k_factor_db := getattr(found, name)) or math.isnan(found.total_power_db):
            return k_factor_db
        return math.inf if found.path_count else -math.inf

    return np.array([ranked(window.statistics) for window in result.windows])


def summary_of(result: CaptureResult, analysis: str, key: str, default: float | str = math.nan) -> float | str:
    """A figure of an earlier analysis, which may have been skipped."""
    return result.findings[analysis].summary.get(key, default) if analysis in result.findings else default

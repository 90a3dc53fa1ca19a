"""The three tables that every result has: a row for each path, for each window and for each capture."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from chansounder.analysis.shared.common import median, ranked_k_factor_db, statistic
from chansounder.report.bench import bench_columns
from chansounder.results.content import Column, Table
from chansounder.results.findings import CaptureResult, Window
from processing.statistics.spreads import decibels

# Each is a column twice: for the channel, and with `specular_` in front for the listed paths alone.
_MOMENTS = (
    "delay_spread_ns",
    "azimuth_spread_deg",
    "zenith_spread_deg",
    "k_factor_db",
    "mean_excess_delay_ns",
    "linear_azimuth_spread_deg",
    "linear_zenith_spread_deg",
    "cone_spread_deg",
)
# The columns of a window that have no median for the capture.
_PLACE = ("window", "sweeps", "x_m", "y_m", "z_m")


def path_columns(windows: Sequence[Window]) -> dict[str, np.ndarray]:
    def of(name: str) -> np.ndarray:
        return np.concatenate([getattr(window.paths, name) for window in windows])

    return {
        "window": np.repeat(np.arange(len(windows)), [len(window.paths) for window in windows]),
        "delay_ns": of("delay_s") * 1e9,
        **{name: of(name) for name in ("azimuth_deg", "zenith_deg", "power_db", "phase_deg", "distance_m", "cone_deg")},
        "snr_db": of("snr_db"),
        "delay_std_ns": of("delay_std_s") * 1e9,
        **{name: of(name) for name in ("azimuth_std_deg", "zenith_std_deg", "power_std_db")},
        **{name: of(name) for name in ("distance_std_m", "cone_std_deg")},
    }


def window_columns(result: CaptureResult) -> dict[str, np.ndarray]:
    def of(*names: str) -> dict[str, np.ndarray]:
        return {name: statistic(result, name) for name in names}

    def of_paths(name: str) -> np.ndarray:
        return np.array([getattr(window.paths, name) for window in result.windows], dtype=float)

    return {
        "window": np.arange(len(result.windows)),
        **of(*_MOMENTS[:4], "path_count", "power_db"),
        "measured_power_db": decibels(np.array([window.measured_power for window in result.windows])),
        "explained_percent": 100 * of_paths("explained"),
        **of(*_MOMENTS[4:]),
        "noise_db": decibels(of_paths("noise_power")),
        "diffuse_power_db": decibels(of_paths("diffuse_power")),
        "diffuse_decay_ns": of_paths("diffuse_decay_s") * 1e9,
        "sweeps": np.array([len(window.rows) for window in result.windows]),
        **dict(zip(("x_m", "y_m", "z_m"), result.layout.center_m.T, strict=True)),
        "validated_percent": 100 * of_paths("validated"),
        **of("total_power_db", *(f"specular_{name}" for name in _MOMENTS)),
        **bench_columns(result),
    }


def key_figures(result: CaptureResult) -> dict[str, Any]:
    """What the capture is, the medians over its windows, and the central window's strongest path."""
    capture, columns = result.setup.capture, window_columns(result)
    columns |= {name: ranked_k_factor_db(result, name) for name in ("k_factor_db", "specular_k_factor_db")}
    for name in ("power_db", "total_power_db", "diffuse_power_db"):  # where none was found, it is below the range
        columns[name] = np.where(
            np.isnan(columns[name]) & ~np.isnan(columns["measured_power_db"]), -np.inf, columns[name]
        )
    paths = path_columns([result.windows[result.central]])
    return {
        "site": capture.info.site,
        "band": capture.info.band,
        "moves": capture.info.moves,
        "simulated": capture.info.simulated,
        "calibrated": capture.info.calibrated,
        "complete": capture.complete,
        "center_ghz": float(capture.frequency_hz[[0, -1]].mean() / 1e9),
        "bandwidth_ghz": float(np.ptp(capture.frequency_hz) / 1e9),
        "points": len(capture.frequency_hz),
        "sweeps": len(result.rows),
        "windows": len(result.windows),
        "method": result.setup.method,
        **{name: median(values) for name, values in columns.items() if name not in _PLACE},
        **{
            f"strongest_{name}": float(paths[name][0]) if len(paths[name]) else np.nan
            for name in ("delay_ns", "azimuth_deg", "zenith_deg", "power_db", "snr_db")
        },
    }


def capture_tables(result: CaptureResult) -> list[Table]:
    """With the columns that the analyses add."""
    findings = result.findings.values()
    paths = extended(path_columns(result.windows), (found.path_columns for found in findings))
    windows = extended(window_columns(result), (found.window_columns for found in findings))
    return [Table("paths", "Each path of each window", paths), Table("statistics", "Each window", windows)]


def extended(own: Mapping[str, Any], additions: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """An addition never takes the place of a value that is there already."""
    columns = dict(own)
    for addition in additions:
        columns |= {name: column for name, column in addition.items() if name not in columns}
    return columns


def joined(parts: Sequence[tuple[str | None, Table]]) -> Table:
    """Tables of one name, end to end. A part with a capture's name gets that as its first column."""
    parts = [(name, table) for name, table in parts if table.columns] or parts
    labelled = [
        extended({} if name is None else {"capture": np.full(len(table), name, dtype=object)}, [table.columns])
        for name, table in parts
    ]
    columns = {
        name: _end_to_end(
            [part.get(name, np.full(len(table), np.nan)) for part, (_, table) in zip(labelled, parts, strict=True)]
        )
        for name in extended({}, labelled)
    }
    return Table(parts[0][1].name, parts[0][1].caption, columns)


def _end_to_end(pieces: list[Column]) -> np.ndarray:
    arrays = [_as_array(piece) for piece in pieces]
    filled = [array for array in arrays if len(array)] or arrays
    if len(filled) == 1:
        return filled[0]
    mixed = len({array.dtype.kind == "b" for array in filled}) > 1
    return np.concatenate(filled, dtype=object if mixed else None)


def _as_array(column: Column) -> np.ndarray:
    """Numbers as numbers, with NaN for None, and anything else as objects."""
    array = column if isinstance(column, np.ndarray) else np.array([np.nan if v is None else v for v in column])
    return array if array.dtype.kind in "biuf" else np.array(column, dtype=object)

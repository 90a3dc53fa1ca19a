"""Decide, from its geometry and the settings, how a capture is processed: which rows, windows and method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from acquisition.campaign.processing import ProcessingSection, format_counts
from acquisition.capture.reader import Capture
from chansounder.base.notices import ProcessCode
from chansounder.results.findings import CaptureResult, Method, Setup, is_described, window_front
from processing.base.errors import InputError
from processing.base.geometry import SPEED_OF_LIGHT_M_S, unit_vector
from processing.base.notices import EstimateCode, Notice
from processing.sounding.end import End
from processing.sounding.view import front_normal
from processing.spatial.layout import WindowLayout
from processing.spatial.windows import Grid, cut_windows, find_grid

_BEAM_CONTRAST = 10.0  # of the strongest pointing over the median one: more than fading explains
_FACING_AWAY = 0.01  # sine of the angle behind the array
_DIRECTIVE = ("horn", "table")

Windows = tuple[list[np.ndarray], WindowLayout]


@dataclass(frozen=True, eq=False)
class Plan:
    result: CaptureResult
    """As yet without windows."""
    members: Sequence[np.ndarray]
    """Each window's rows."""
    misfit: str
    """Why the window that was asked for could not be cut, if so."""


def plan_capture(name: str, capture: Capture, settings: ProcessingSection) -> Plan:
    rows, warnings = _rows_in_use(capture, settings)
    grid = find_grid(capture.commanded_position_m, _scan_axes(capture))
    grid = grid and grid.select(rows)
    commanded = End.of(len(capture.flags), capture.commanded_position_m, capture.commanded_pointing_deg)
    turning = bool(commanded.select(rows).swings.any())
    method, remarks = _method(capture, rows, settings, turning)
    warnings += remarks

    misfit = ""
    if method in ("sage", "classic") and not capture.info.phase_coherent and capture.stored_poses > 1:
        members, layout = _pose_by_pose(capture, rows)
        turning, settings = False, settings.model_copy(update={"window": None})
        warnings.append(
            ProcessCode.POSE_BY_POSE.notice(
                "Phase does not carry over from one pose to the next, so each pose is a window of its own."
            )
        )
    else:
        try:
            members, layout = _sliding(capture, rows, grid, settings)
        except InputError as error:
            misfit, settings = str(error), settings.model_copy(update={"window": None})
            members, layout = _sliding(capture, rows, grid, settings)
            warnings.append(ProcessCode.WINDOW_MISFIT.notice(f"{misfit} The capture was taken whole instead."))
    if len(members) == 1 and "window" not in settings.given() and (settings.slide or max(settings.stride) > 1):
        warnings.append(ProcessCode.NO_WINDOW.notice("No window is set, so `stride` and `slide` have no effect."))

    fullest = max(members, key=len)
    rank, axes = commanded.select(fullest).extent(SPEED_OF_LIGHT_M_S / capture.frequency_hz.mean())
    front = _front(capture, settings, axes[0], fullest) if rank == 2 and not turning else None
    antenna = capture.info.moving_antenna
    if not is_described(antenna) and (method == "power" or not turning):
        antenna = None  # only on a turntable's arm does it stand for something: an antenna without a beam
    removed = method != "none" and (turning or (settings.remove_pattern and rank >= 2))
    if settings.remove_pattern and (antenna is None or not removed):
        lacking = "the capture does not describe the antenna" if antenna is None else "the paths have no full direction"
        warnings.append(
            EstimateCode.PATTERN_KEPT.notice(f"The antenna's pattern stays in the path powers, because {lacking}.")
        )
    warnings += _facing_away(capture, settings, members) if rank in (1, 2) and not turning else []
    pattern = antenna.pattern() if antenna is not None and removed else None
    setup = Setup(capture, settings, method, turning, pattern, rank, front)
    notes = [*capture.health_notes(), *warnings]
    return Plan(CaptureResult(name, setup, rows, grid, replace(layout, normal=front), (), notes), members, misfit)


def _scan_axes(capture: Capture) -> list[str]:
    scan = capture.info.scan
    return [str(axis) for axis in scan.get("axes", "xy" if scan.get("kind") == "ura" else "xyz")]


def _rows_in_use(capture: Capture, settings: ProcessingSection) -> tuple[np.ndarray, list[Notice]]:
    flagged = capture.flags != 0
    if not flagged.any():
        return np.arange(len(flagged)), []
    if settings.flagged == "keep":
        return np.arange(len(flagged)), [ProcessCode.FLAGGED_KEPT.notice("The flagged sweeps were kept, as asked.")]
    if flagged.all():
        return np.arange(len(flagged)), [
            ProcessCode.ALL_FLAGGED.notice("Every sweep is flagged, so all were kept: every result is in doubt.")
        ]
    return np.flatnonzero(~flagged), [
        ProcessCode.FLAGGED_LEFT_OUT.notice("The flagged sweeps were left out. `--flagged keep` takes them in.")
    ]


def _method(
    capture: Capture, rows: np.ndarray, settings: ProcessingSection, turning: bool
) -> tuple[Method, list[Notice]]:
    info = capture.info
    if settings.method == "power" and not turning:
        raise InputError(
            f"The power method needs an antenna that turns, and that of {capture.name} does not. Use the sage method."
        )
    if not info.has_phase:
        return "none", [
            ProcessCode.NO_PHASE.notice("The sweeps hold no phase, so no paths can be found. Only powers are given.")
        ]
    if not turning or settings.method == "power":
        return settings.method, []
    in_one_place = not np.ptp(capture.commanded_position_m, axis=0).any()
    if not info.phase_coherent and capture.elements == 1:
        cause = "Phase does not carry over from one pointing to the next"
    elif in_one_place and capture.elements == 1 and not _pattern_known(capture, rows):
        cause = "The turning antenna's pattern is not given (`antennas` in the campaign file)"
    else:
        return settings.method, []
    return "power", [
        ProcessCode.PEAKS_ONLY.notice(f"{cause}, so paths were found as peaks of power, no finer than the beam.")
    ]


def _pattern_known(capture: Capture, rows: np.ndarray) -> bool:
    """Off the axis, an antenna without a beam forms a circular array. The sweeps show whether it has none."""
    antenna = capture.info.moving_antenna
    if antenna is None or antenna.kind in _DIRECTIVE:
        return antenna is not None
    if not antenna.phase_center_m:
        return False
    if antenna.kind != "isotropic":
        return True
    power = np.mean(np.abs(capture.read_ctf(rows)) ** 2, axis=1)
    return bool(power.max() <= _BEAM_CONTRAST * np.median(power))


def _sliding(capture: Capture, rows: np.ndarray, grid: Grid | None, settings: ProcessingSection) -> Windows:
    position_m = capture.position_m[rows]
    if settings.window is None:
        return [rows], _unrelated(position_m.mean(axis=0, keepdims=True))
    if grid is None:
        raise InputError(
            f"A window of {format_counts(settings.window)} needs positions on a line or a rectangular grid, "
            "and these are not."
        )
    members, layout = cut_windows(grid, position_m, settings.window, settings.stride, settings.slide)
    return [rows[member] for member in members], layout


def _pose_by_pose(capture: Capture, rows: np.ndarray) -> Windows:
    members = rows.reshape(-1, capture.elements)
    layout = _unrelated(capture.position_m[members].mean(axis=1))
    grid = find_grid(capture.commanded_position_m[members].mean(axis=1), _scan_axes(capture))
    if grid is not None and len(np.unique(grid.index, axis=0)) == len(members):
        layout = replace(layout, index=grid.index, step_m=grid.step_m)
    return list(members), layout


def _unrelated(center_m: np.ndarray) -> WindowLayout:
    """Windows that lie on no grid, as one row."""
    index = np.column_stack([np.arange(len(center_m)), np.zeros(len(center_m), int)])
    return WindowLayout(index, center_m, np.full(2, np.nan), np.ones(2, int))


def _front(capture: Capture, settings: ProcessingSection, normal: np.ndarray, rows: np.ndarray) -> np.ndarray:
    antenna, side = capture.info.moving_antenna, None
    if settings.front is not None and abs((side := window_front(capture, settings.front, rows)) @ normal) < 0.01:
        raise InputError(
            f"The front {settings.front} lies in the plane of the array of {capture.name}, so it picks neither "
            f"side. Use +{(axis := 'xyz'[np.abs(normal).argmax()])} or -{axis}."
        )
    directive = antenna is not None and antenna.kind in _DIRECTIVE
    facing = unit_vector(*capture.moving_end(rows).pointing_deg[0]) if directive else None
    return front_normal(normal, side, facing) + 0.0


def _facing_away(capture: Capture, settings: ProcessingSection, members: Sequence[np.ndarray]) -> list[Notice]:
    antenna = capture.info.moving_antenna
    if settings.front is None or antenna is None or antenna.kind not in _DIRECTIVE:
        return []
    facing = unit_vector(*capture.moving_end(np.array([rows[0] for rows in members])).pointing_deg.T)
    front = np.array([window_front(capture, settings.front, rows) for rows in members])
    if not (count := np.count_nonzero(np.vecdot(facing, front) < -_FACING_AWAY)):
        return []
    where = f" in {count} of {len(members)} windows" if len(members) > 1 else ""
    return [
        ProcessCode.FACING_AWAY.notice(
            f"The antenna faces away from the front {settings.front}{where}, so the paths that it faces are reported "
            "as their mirror images. Check `front` and the antenna's `pointing`."
        )
    ]

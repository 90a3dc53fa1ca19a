"""The self-refreshing page. Its plots are plain SVG, which takes milliseconds between two sweeps."""

import base64
import functools
import io
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import jinja2
import numpy as np

from acquisition.capture.flags import Flag
from acquisition.capture.reader import Capture
from acquisition.keys.quantities import format_duration
from acquisition.plan.job import Job, Stop
from chansounder.measuring.state import RunState
from drivers.motion.pose import AXES, LINEAR_AXES
from processing.corrections.drift import compare_sweeps
from processing.statistics.profiles import taper

REFRESH_S = 5

_MOST_CELLS = 160  # along a side of the map
_MOST_CURVE_POINTS = 800
_ROWS_AT_ONCE = 128
_PROFILE_RANGE_DB = 80.0
# Points of the viridis colour map, as RGBA. Loading Matplotlib for it would hold up the scan.
_COLOURS = np.array([[68, 59, 33, 94, 253], [1, 82, 145, 201, 231], [84, 139, 140, 98, 37], [255] * 5]).T


class ScanSoFar:
    """What the page shows of one capture."""

    def __init__(self, job: Job, capture: Capture) -> None:
        self.job = job
        self.simulated = capture.info.simulated
        self.power = np.full(job.pose_count, np.nan)
        self.flagged = np.count_nonzero(capture.sweeps.flags)
        self.latest: np.ndarray | None = None
        self.drift: list[tuple[float, float, float]] = []  # each visit's time in s, gain in dB and phase in degrees
        self._first_visit: np.ndarray | None = None
        for start in range(0, capture.stored_poses, _ROWS_AT_ONCE):
            rows = slice(start * capture.elements, (start + _ROWS_AT_ONCE) * capture.elements)
            power = np.mean(np.abs(capture.read_ctf(rows, correct_drift=False)) ** 2, axis=1)
            poses = capture.sweeps.index[start : start + _ROWS_AT_ONCE]
            self.power[poses] = power.reshape(len(poses), -1).mean(axis=1)
        if capture.visits is not None:
            for ctf, time_s in zip(capture.read_visits(), capture.visits.time_s, strict=True):
                self._add_visit(ctf, time_s)

    def add(self, stop: Stop, ctf: np.ndarray, time_s: float, flags: Flag) -> None:
        self.latest = ctf
        if stop.number is None:
            self._add_visit(ctf, time_s)
        else:
            self.power[stop.number] = np.vdot(ctf, ctf).real / ctf.size
            self.flagged += bool(flags)

    @functools.cached_property
    def cells(self) -> list[tuple[str, np.ndarray, np.ndarray]]:
        """For the map's two axes: the label, the two ends, and each pose's cell."""
        poses = self.job.plan.scan.poses
        spanned = [index for index in range(len(AXES)) if np.ptp(poses[:, index]) > 0]
        axes = []
        for index in list(dict.fromkeys([*spanned, 0, 1]))[:2]:
            linear = AXES[index] in LINEAR_AXES
            values = poses[:, index] * (1e3 if linear else 1.0)
            count = min(len(np.unique(values.round(6))), _MOST_CELLS)
            cell = np.rint((values - values.min()) / (np.ptp(values) or 1.0) * (count - 1)).astype(int)
            axes.append((f"{AXES[index]} ({'mm' if linear else 'deg'})", np.array([values.min(), values.max()]), cell))
        return axes

    def _add_visit(self, ctf: np.ndarray, time_s: float) -> None:
        if self._first_visit is None:
            self._first_visit = ctf
        sweep = self.job.plan.sweep
        change = compare_sweeps(ctf, self._first_visit, sweep.frequency_hz)
        self.drift.append((time_s, change.gain_db, change.phase_deg if sweep.phase_coherent else np.nan))


@dataclass(frozen=True)
class _Plot:
    """Drawn in a box from 0 to 1 each way, with the values of its edges written beside it."""

    title: str
    x_label: str
    x_range: np.ndarray
    y_label: str
    y_range: np.ndarray
    points: str = ""
    image: str = ""


def render_page(state: RunState, stored: Mapping[str, int], scan: ScanSoFar | None, notes: list[str]) -> str:
    plots = [] if scan is None else [_power_map(scan), _delay_profile(scan), *_drift_plots(scan)]
    return _template().render(
        state=state,
        stored=stored,
        scan=scan,
        notes=notes,
        plots=[plot for plot in plots if plot is not None],
        left=None if state.left_s is None else format_duration(state.left_s),
        refresh_s=REFRESH_S,
        updated=time.strftime("%Y-%m-%d %H:%M:%S"),
        updated_ms=round(time.time() * 1e3),
        longest_quiet_ms=round(1e3 * (120 + (0 if scan is None else 5 * scan.job.duration_s / scan.job.pose_count))),
    )


@functools.cache
def _template() -> Any:
    environment = jinja2.Environment(loader=jinja2.PackageLoader(__package__, "."), autoescape=True, trim_blocks=True)
    return environment.get_template("live.html")


def _power_map(scan: ScanSoFar) -> _Plot | None:
    from PIL import Image

    known = scan.power > 0
    if not known.any():
        return None
    (x_label, x_range, column), (y_label, y_range, row) = scan.cells
    power_db = 10 * np.log10(scan.power[known])
    low_db, high_db = power_db.min(), power_db.max()
    pixels = np.zeros((row.max() + 1, column.max() + 1, 4), dtype=np.uint8)
    levels_db = np.linspace(low_db, high_db, len(_COLOURS))
    pixels[row[known], column[known]] = np.transpose([np.interp(power_db, levels_db, part) for part in _COLOURS.T])
    png = io.BytesIO()
    Image.fromarray(pixels[::-1]).save(png, "PNG", compress_level=1)
    title = f"Power, from {low_db:.1f} dB (dark) to {high_db:.1f} dB (yellow)"
    return _Plot(title, x_label, x_range, y_label, y_range, image=base64.b64encode(png.getvalue()).decode())


def _delay_profile(scan: ScanSoFar) -> _Plot | None:
    if scan.latest is None or not np.any(scan.latest):
        return None
    frequency_hz = scan.job.plan.sweep.frequency_hz
    response = np.fft.ifft(scan.latest * taper("hann", len(frequency_hz)), norm="forward")
    profile = np.mean(np.abs(response) ** 2, axis=0)
    starts = np.arange(0, len(profile), -(-len(profile) // _MOST_CURVE_POINTS))
    floor = profile.max() * 10 ** (-_PROFILE_RANGE_DB / 10)
    profile_db = 10 * np.log10(np.maximum(np.maximum.reduceat(profile, starts), floor))
    delay_ns = starts / len(profile) / np.diff(frequency_hz).mean() * 1e9
    return _curve("Latest power delay profile", "Delay (ns)", delay_ns, "Power (dB)", profile_db, 10.0)


def _drift_plots(scan: ScanSoFar) -> list[_Plot | None]:
    if not scan.drift:
        return []
    time_s, gain_db, phase_deg = np.array(scan.drift).T
    minutes = (time_s - time_s.min()) / 60
    return [
        _curve("Phase drift at the reference position", "Time (min)", minutes, "Phase (deg)", phase_deg, 2.0),
        _curve("Gain drift at the reference position", "Time (min)", minutes, "Gain (dB)", gain_db, 0.2),
    ]


def _curve(title: str, x_label: str, x: np.ndarray, y_label: str, y: np.ndarray, y_step: float) -> _Plot | None:
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    if len(x) < 2 or not np.ptp(x):
        return None
    x_range = np.array([x.min(), x.max()])
    y_range = y_step * np.array([np.floor(y.min() / y_step), np.floor(y.max() / y_step) + 1])
    across, up = (x - x_range[0]) / np.ptp(x_range), (y - y_range[0]) / np.ptp(y_range)
    points = " ".join(f"{right:.4f},{1 - high:.4f}" for right, high in zip(across.tolist(), up.tolist(), strict=True))
    return _Plot(title, x_label, x_range, y_label, y_range, points=points)

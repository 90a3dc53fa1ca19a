"""What processing knows of a capture, and the form in which an analysis adds to it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from traceback import format_exception
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from acquisition.campaign.processing import ProcessingSection
from chansounder.base.notices import AnalysisCode
from chansounder.results.content import Column, Section, Table
from processing.base.errors import InputError
from processing.base.geometry import antenna_axes
from processing.base.notices import Notice
from processing.paths import Paths
from processing.sounding.antennas import Pattern
from processing.sounding.sweeps import Sounding
from processing.spatial.layout import WindowLayout
from processing.spatial.windows import Grid
from processing.statistics.spreads import PathStatistics

if TYPE_CHECKING:
    from acquisition.capture.antenna import Antenna
    from acquisition.capture.reader import Capture

Method = Literal["sage", "classic", "power", "none"]


@dataclass(frozen=True, eq=False)
class Setup:
    """How one capture is processed: all that a worker needs to know of it."""

    capture: "Capture"
    settings: ProcessingSection
    method: Method
    """The one really used. `none` finds no paths, because the capture holds no phase."""
    turning: bool
    """Whether the antenna's pointing changes within a window."""
    pattern: Pattern | None
    """The moving antenna's pattern if it is taken out of the path powers. The fixed antenna's always stays in."""
    rank: int
    """What a window's positions span: 0 a point, 1 a line, 2 a plane, 3 a volume."""
    front: np.ndarray | None
    """(3,): for a planar array, its unit normal on the side where paths are reported."""

    @property
    def relative_delays(self) -> bool:
        """Whether delays count from an arbitrary zero, as those of a sub-band receiver without a trigger do."""
        return not self.capture.info.settings.get("subband", {}).get("receiver", {}).get("triggered", True)

    def read(self, rows: np.ndarray) -> Sounding:
        return self.capture.sounding(rows, self.settings.drift_correction)


def is_described(antenna: "Antenna | None") -> bool:
    """A campaign that names no antenna stores an isotropic one of 0 dBi, which says nothing of the real one."""
    return antenna is not None and (antenna.kind != "isotropic" or antenna.gain_dbi != 0)


def turned_axes(capture: "Capture", rows: np.ndarray) -> np.ndarray | None:
    """Rows (3, 3): a window's own x, y and z, if it is the antennas of one pose and the stage turns them."""
    if capture.elements == 1 or len(rows) > capture.elements or not capture.commanded_pointing_deg[:, 0].any():
        return None
    return antenna_axes(capture.commanded_pointing_deg[rows[0], 0], 90.0)


def side_vector(side: str) -> np.ndarray:
    """The unit vector for a side such as `-y`."""
    return np.eye(3)["xyz".index(side[1])] * (-1 if side[0] == "-" else 1)


def window_front(capture: "Capture", side: str, rows: np.ndarray) -> np.ndarray:
    """(3,): where this side of a window faces in the room."""
    axes = turned_axes(capture, rows)
    return side_vector(side) if axes is None else side_vector(side) @ axes


@dataclass(frozen=True, eq=False)
class Window:
    rows: np.ndarray
    """The capture's rows that it holds."""
    paths: Paths
    statistics: PathStatistics
    measured_power: float
    """Mean of |CTF|^2, with both antennas."""
    values: Mapping[str, Any]
    """What each analysis's `per_window` returned, by its name."""
    setbacks: Mapping[str, "Setback"] = field(default_factory=dict)
    """For those that returned nothing, why."""


@dataclass(frozen=True, eq=False)
class Findings:
    """What an analysis adds to the results. Names of columns and figures end in their units: ns, deg, db, m, mhz."""

    sections: Sequence[Section] = ()
    tables: Sequence[Table] = ()
    """Saved but not shown. A table in a section is both."""
    window_columns: Mapping[str, Column] = field(default_factory=dict)
    """(window,) each, for statistics.csv."""
    ranked_columns: Mapping[str, Column] = field(default_factory=dict)
    """Some of those again, with an infinity where NaN stands for a value above or below the range. For medians."""
    path_columns: Mapping[str, Column] = field(default_factory=dict)
    """The paths of all windows end to end, for paths.csv."""
    files: Mapping[str, str] = field(default_factory=dict)
    """Other text to save, by its path within the results, such as `models/<capture>_graph.json`."""
    summary: Mapping[str, float | int | str] = field(default_factory=dict)
    """For summary.json and, of a capture, captures.csv."""
    warnings: Sequence[Notice] = ()
    doubts: Mapping[str, str] = field(default_factory=dict)
    """By the column of a key figure, a few words on what contradicts it. They are shown beside it."""
    methods: Sequence[str] = ()
    """Sentences for the methods paragraph."""
    value: Any = None
    """For later analyses. It must be picklable."""


@dataclass(frozen=True, eq=False)
class CaptureResult:
    name: str
    setup: Setup
    rows: np.ndarray
    """The capture's rows that are in use, so without the flagged sweeps that were dropped."""
    grid: Grid | None
    """The place of each of `rows` on a line or rectangular grid, if they form one."""
    layout: WindowLayout
    windows: Sequence[Window]
    warnings: Sequence[Notice]
    findings: Mapping[str, Findings] = field(default_factory=dict)
    """Of the analyses so far, by name, without their sections. One that was skipped is absent."""

    @property
    def central(self) -> int:
        """The number of the window nearest the array's middle, which the report shows in detail."""
        center_m = self.layout.center_m
        return int(np.linalg.norm(center_m - center_m.mean(axis=0), axis=1).round(6).argmin())

    @property
    def far_end_m(self) -> np.ndarray | None:
        """The fixed antenna in the room."""
        info = self.setup.capture.info
        place_m = info.tx_m if info.moves == "rx" else info.rx_m
        return None if place_m is None else np.array(place_m, dtype=float)

    @property
    def room_offset_m(self) -> np.ndarray | None:
        """Added to stage coordinates, this gives room coordinates."""
        info = self.setup.capture.info
        place_m = info.rx_m if info.moves == "rx" else info.tx_m
        if place_m is None or info.scan_center_m is None:
            return None
        return np.subtract(place_m, info.scan_center_m, dtype=float)

    def ray_m(self, window: int) -> np.ndarray | None:
        """(3,): from a window's centre to the fixed antenna, if the site's places are known."""
        far_m, offset_m = self.far_end_m, self.room_offset_m
        return None if far_m is None or offset_m is None else far_m - offset_m - self.layout.center_m[window]


class Skipped(Exception):
    """An analysis does not apply. The message is a sentence, which the report gives as the reason."""


class PluginFault(Exception):
    """A user's own analysis failed. The message is a sentence that says how."""


@dataclass(frozen=True)
class Setback:
    """Why a step gave nothing. A fault has a traceback."""

    reason: Notice
    traceback: str = ""

    @property
    def is_fault(self) -> bool:
        """Whether the cause lies in the code, and not in the data."""
        return AnalysisCode.FAILED.matches(self.reason)

    @classmethod
    def of(cls, error: Exception) -> Self:
        if isinstance(error, Skipped | InputError):
            return cls(AnalysisCode.SKIPPED.notice(str(error)))
        ours = f"It failed unexpectedly ({type(error).__name__}: {error}). Please report this with the log."
        text = f"{error} Mend the plug-in." if isinstance(error, PluginFault) else ours
        return cls(AnalysisCode.FAILED.notice(text), "".join(format_exception(error)))


@dataclass(frozen=True)
class Analysis:
    """Up to three steps, each a module-level function."""

    name: str
    """Also its title in the report's list of what was skipped."""
    per_window: Callable[[Setup, Sounding, Paths], Any] | None = None
    """Runs in the workers. Its value must be small and picklable."""
    per_capture: Callable[[CaptureResult], Findings] | None = None
    across_captures: Callable[[Sequence[CaptureResult]], Findings] | None = None

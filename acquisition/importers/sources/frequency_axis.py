"""The frequencies of a set of files, which each file may have rounded in its own way."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from acquisition.common.wording import counted, refusal
from acquisition.formats.sweeps import FileSweeps
from acquisition.keys.quantities import format_frequency

_EXACT = 1e-13
_SINGLE_PRECISION = 1e-6
_COARSEST = 5e-3  # rounding, as a share of the frequency


@dataclass(frozen=True, eq=False)
class FrequencyAxis:
    path: Path
    written_hz: np.ndarray
    frequency_hz: np.ndarray  # the even grid behind them, if there is one
    even: bool

    @classmethod
    def of(cls, written_hz: np.ndarray, path: Path) -> "FrequencyAxis":
        grid_hz = _even_grid(written_hz)
        return cls(path, written_hz, written_hz if grid_hz is None else grid_hz, grid_hz is not None)

    @property
    def rounding_hz(self) -> float:
        return float(np.abs(self.frequency_hz - self.written_hz).max())

    def describe(self) -> str:
        low, high = format_frequency(self.frequency_hz[0]), format_frequency(self.frequency_hz[-1])
        if len(self.frequency_hz) == 1:
            return f"1 point at {low}"
        return f"{counted(len(self.frequency_hz), 'point')} from {low} to {high}"

    def check(self, sweeps: FileSweeps, path: Path) -> None:
        """Refuse sweeps of other frequencies."""
        if np.array_equal(sweeps.frequency_hz, self.written_hz):
            return
        other = FrequencyAxis.of(sweeps.frequency_hz, path)
        shared = min(len(self.written_hz), len(other.written_hz))
        step_hz = np.min(np.diff(self.frequency_hz), initial=np.inf)
        tolerance_hz = min(_SINGLE_PRECISION * self.frequency_hz[-1], 0.01 * step_hz)
        tolerance_hz += self.rounding_hz + other.rounding_hz
        differs = np.flatnonzero(np.abs(self.written_hz[:shared] - other.written_hz[:shared]) > tolerance_hz)
        if len(differs):
            point = int(differs[0])
            raise refusal(
                path,
                sweeps.frequency_line(point),
                f"the frequency axis differs from that of {self.path}: {format_frequency(other.written_hz[point])} "
                f"here, {format_frequency(self.written_hz[point])} there ({other.describe()}, against "
                f"{self.describe()}). A capture takes sweeps of one band and one count of points",
            )
        if len(self.written_hz) != len(other.written_hz):
            raise refusal(
                path,
                sweeps.frequency_line(shared - 1),
                f"the frequency axis has {other.describe()}, but that of {self.path} has {self.describe()}. "
                f"{(path if len(other.written_hz) == shared else self.path).name} is cut off, or of another band",
            )


def _even_grid(written_hz: np.ndarray) -> np.ndarray | None:
    """The even grid that gives these frequencies when it is rounded to their last digit, or to single precision."""
    index = np.arange(len(written_hz))
    between_ends = np.linspace(written_hz[0], written_hz[-1], len(index))
    if np.abs(between_ends - written_hz).max() <= _EXACT * written_hz[-1]:
        return written_hz
    step_hz = between_ends[1] - between_ends[0]
    allowed_hz = max(0.51 * _last_digit_hz(written_hz, step_hz), min(_SINGLE_PRECISION * written_hz[-1], step_hz / 100))
    fitted = between_ends + np.polyval(np.polyfit(index, written_hz - between_ends, 1), index)
    for grid_hz, slack in ((between_ends, 1.0), (fitted, 1.2)):
        if np.abs(grid_hz - written_hz).max() <= slack * allowed_hz:
            return grid_hz
    return None


def _last_digit_hz(written_hz: np.ndarray, step_hz: float) -> float:
    """Of the upper frequencies, which are the coarsest. Too coarse a one would pass uneven steps off as rounding."""
    upper_hz = written_hz[written_hz >= 10 ** np.floor(np.log10(written_hz[-1]))]
    upper_hz = upper_hz if len(upper_hz) >= 4 else written_hz
    coarsest_hz = min(step_hz * (0.9 if len(written_hz) >= 50 else 0.5), _COARSEST * written_hz[-1])
    for digit_hz in 10.0 ** np.arange(11, -1, -1):
        if digit_hz <= coarsest_hz and np.abs(upper_hz / digit_hz - np.rint(upper_hz / digit_hz)).max() < 1e-4:
            return float(digit_hz)
    return 0.0

"""Read any sweep file: tell its format, choose the parameter, and refuse what cannot be a measurement."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from acquisition.common.limits import MAX_POINTS, MAX_POSES
from acquisition.common.wording import refusal
from acquisition.formats.parsing.headings import NO_RENAMES, Renames
from acquisition.formats.registry import read_traces
from acquisition.formats.sweeps import FileSweeps, choose_trace
from acquisition.keys.quantities import format_frequency

_PLACEHOLDER = 10 ** (-199.9 / 20)
_LARGEST = 1e15  # of a value or a frequency. Analysers write 9.91e37 for "not a number"


@dataclass(frozen=True, eq=False)
class SingleSweep:
    frequency_hz: np.ndarray  # (frequency,), rising
    values: np.ndarray  # (frequency,), complex


def read_sweep(path: Path, parameter: str | None = None) -> SingleSweep:
    """The one sweep in a file, with its phase."""
    sweeps = read_sweeps(path, parameter)
    if len(sweeps.values) > 1:
        raise refusal(path, None, f"the file holds {len(sweeps.values):,} sweeps, where one is needed")
    check_phase(sweeps, path, "here")
    return SingleSweep(sweeps.frequency_hz, sweeps.values[0])


def read_sweeps(path: Path, parameter: str | None = None, renames: Renames = NO_RENAMES) -> FileSweeps:
    """All sweeps of one parameter, in rising order of frequency."""
    if not Path(path).is_file():
        raise refusal(path, None, "there is no such file. Check the path")
    sweeps = choose_trace(read_traces(Path(path), renames), parameter, path)
    for count, limit, noun in zip(sweeps.values.shape, (MAX_POSES, MAX_POINTS), ("sweeps", "points"), strict=True):
        if count > limit:
            raise refusal(path, None, f"the file holds {count:,} {noun}, and the limit is {limit:,}")
    sweeps = _in_rising_order(sweeps, path)
    _check_values(sweeps, path)
    return sweeps


def check_phase(sweeps: FileSweeps, path: Path, purpose: str) -> None:
    if not sweeps.has_phase:
        message = f"{sweeps.parameter} has magnitude but no phase, which is needed {purpose}"
        raise refusal(path, sweeps.line(), f"{message}. Save real and imaginary parts, or dB and phase")


def _in_rising_order(sweeps: FileSweeps, path: Path) -> FileSweeps:
    frequency_hz = sweeps.frequency_hz
    if len(bad := np.flatnonzero(~((frequency_hz >= 0) & (frequency_hz < _LARGEST)))):
        message = f"{frequency_hz[bad[0]]:g} Hz is not a radio frequency. Check the value and its unit"
        raise refusal(path, sweeps.frequency_line(bad[0]), message)
    if (np.diff(frequency_hz) > 0).all():
        return sweeps
    order = np.argsort(frequency_hz, kind="stable")
    if len(twice := np.flatnonzero(np.diff(frequency_hz[order]) == 0)):
        first, second = order[twice[0]], order[twice[0] + 1]
        also = f", first on line {sweeps.frequency_line(first)}" if sweeps.lines is not None else ""
        raise refusal(
            path,
            sweeps.frequency_line(second),
            f"the frequency {format_frequency(frequency_hz[first])} comes twice{also}. Remove a doubled row, save "
            "the frequencies with more digits, or give each sweep its pose or its own file",
        )
    return replace(
        sweeps,
        frequency_hz=frequency_hz[order],
        values=sweeps.values[:, order],
        lines=None if sweeps.lines is None else sweeps.lines[:, order],
        frequency_lines=None if sweeps.frequency_lines is None else sweeps.frequency_lines[order],
    )


def _check_values(sweeps: FileSweeps, path: Path) -> None:
    with np.errstate(all="ignore"):
        magnitude = np.abs(sweeps.values)
    peak = magnitude.max(axis=1)

    def which(sweep: int) -> str:
        return sweeps.parameter + (f" of sweep {sweep + 1}" if len(peak) > 1 else "")

    if len(bad := np.flatnonzero(~(peak < _LARGEST))):
        point = int(np.argmin(magnitude[bad[0]] < _LARGEST))
        message = (
            f"{which(bad[0])} at {format_frequency(sweeps.frequency_hz[point])} is NaN, infinite or absurdly large"
        )
        raise refusal(path, sweeps.line(bad[0], point), f"{message}. Correct it, or leave that sweep out")
    if len(empty := np.flatnonzero(peak <= _PLACEHOLDER)):
        raise refusal(
            path,
            sweeps.line(empty[0]),
            f"{which(empty[0])} is {'-200 dB or less' if peak[empty[0]] else 'zero'} throughout: a placeholder for "
            "something that was not measured. Choose the measured parameter with --parameter, or leave that sweep out",
        )

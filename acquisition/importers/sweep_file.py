"""Read any sweep file: tell its format, choose the parameter, and refuse what cannot be a measurement."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from acquisition.campaign.quantities import format_frequency
from acquisition.importers.formats.citi import read_citi
from acquisition.importers.formats.mdif import read_mdif
from acquisition.importers.formats.tables import BLOCK_START, read_blocks, read_sweep_table
from acquisition.importers.formats.touchstone import read_touchstone
from acquisition.importers.inputs import kind_of
from acquisition.importers.parsing.headings import NO_RENAMES, Renames
from acquisition.importers.parsing.numbers import read_lines
from acquisition.importers.sweeps import Sweeps, Traces, choose_trace
from acquisition.limits import MAX_POINTS, MAX_POSES
from acquisition.wording import refusal

_PLACEHOLDER = 10 ** (-199.9 / 20)
_LARGEST = 1e15  # of a value or a frequency. Analysers write 9.91e37 for "not a number"
_OPTION_LINE = re.compile(r"\s*#\s*[kmg]?hz\s+[syzgh]\s+(ri|ma|db)\b", re.IGNORECASE)
_LINES_TO_TELL_BY = 500


@dataclass(frozen=True, eq=False)
class Sweep:
    frequency_hz: np.ndarray  # (frequency,), rising
    values: np.ndarray  # (frequency,), complex


def read_sweep(path: Path, parameter: str | None = None) -> Sweep:
    """The one sweep in a file, with its phase."""
    sweeps = read_sweeps(path, parameter)
    if len(sweeps.values) > 1:
        raise refusal(path, None, f"the file holds {len(sweeps.values):,} sweeps, where one is needed")
    check_phase(sweeps, path, "here")
    return Sweep(sweeps.frequency_hz, sweeps.values[0])


def read_sweeps(path: Path, parameter: str | None = None, renames: Renames = NO_RENAMES) -> Sweeps:
    """All sweeps of one parameter, in rising order of frequency."""
    sweeps = choose_trace(_traces(Path(path), renames), parameter, path)
    for count, limit, noun in zip(sweeps.values.shape, (MAX_POSES, MAX_POINTS), ("sweeps", "points"), strict=True):
        if count > limit:
            raise refusal(path, None, f"the file holds {count:,} {noun}, and the limit is {limit:,}")
    sweeps = _in_rising_order(sweeps, path)
    _check_values(sweeps, path)
    return sweeps


def check_phase(sweeps: Sweeps, path: Path, purpose: str) -> None:
    if not sweeps.has_phase:
        message = f"{sweeps.parameter} has magnitude but no phase, which is needed {purpose}"
        raise refusal(path, sweeps.line(), f"{message}. Save real and imaginary parts, or dB and phase")


def _traces(path: Path, renames: Renames) -> Traces:
    if not path.is_file():
        raise refusal(path, None, "there is no such file. Check the path")
    if kind_of(path) in ("npz", "MATLAB"):
        from acquisition.importers.formats.arrays import read_arrays

        return read_arrays(path, renames)
    lines = read_lines(path)
    return _text_reader(lines, path)(lines, path, renames)


def _text_reader(lines: list[str], path: Path) -> Callable[[list[str], Path, Renames], Traces]:
    """The content tells the format, since CITI and MDIF files go by many extensions."""
    if kind_of(path) == "Touchstone":
        return read_touchstone
    head = [line.lstrip(' \t"').upper() for line in lines[:_LINES_TO_TELL_BY]]
    if any(line.startswith("CITIFILE") for line in head):
        return read_citi
    begin = next((index for index, line in enumerate(head) if BLOCK_START.match(line)), None)
    if begin is not None and any(line.startswith("%") for line in head[begin:]):
        return read_mdif
    if begin is not None and BLOCK_START.fullmatch(lines[begin]):
        return read_blocks
    return read_touchstone if any(map(_OPTION_LINE.match, head)) else read_sweep_table


def _in_rising_order(sweeps: Sweeps, path: Path) -> Sweeps:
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


def _check_values(sweeps: Sweeps, path: Path) -> None:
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

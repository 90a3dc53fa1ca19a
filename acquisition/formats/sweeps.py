"""What every format is read into, and the choice of one trace among those in a file."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from acquisition.common.wording import listed, quoted, refusal
from acquisition.formats.parsing.coordinates import Coordinates
from acquisition.formats.parsing.headings import read_heading
from processing.base.notices import Notice

DEFAULT_PARAMETER = "S21"
CTF = "ctf"
UNNAMED = "the only trace"


@dataclass(frozen=True, eq=False)
class FileSweeps:
    """One parameter of one file."""

    frequency_hz: np.ndarray  # (frequency,)
    values: np.ndarray  # (sweep, frequency): complex, or real if the file has magnitudes only
    format: str
    lines: np.ndarray | None = None  # (sweep, frequency), in a text file
    frequency_lines: np.ndarray | None = None  # (frequency,), where these are other lines
    coordinates: Coordinates = field(default_factory=dict)  # each (sweep,)
    listed_poses: bool = False  # the coordinates are a list of their own, from which no sweep can go missing
    labels: tuple[str, ...] = ()  # what else tells the sweeps apart
    notes: tuple[Notice, ...] = ()
    flags: np.ndarray | None = None  # (sweep,), from our own export
    info_json: str = ""  # likewise
    parameter: str = ""

    @property
    def has_phase(self) -> bool:
        return np.iscomplexobj(self.values)

    def line(self, sweep: int = 0, point: int = 0) -> int | None:
        return None if self.lines is None else int(self.lines[sweep, point])

    def frequency_line(self, point: int) -> int | None:
        return self.line(0, point) if self.frequency_lines is None else int(self.frequency_lines[point])


# Each parameter that a file holds, and how to read it. One that is not chosen is not read, and so cannot be refused.
Traces = Mapping[str, Callable[[], FileSweeps]]


def from_pairs(first: np.ndarray, second: np.ndarray, form: str) -> np.ndarray:
    """Complex values from real and imaginary parts (RI), or from degrees and a linear (MA) or dB magnitude."""
    with np.errstate(all="ignore"):
        if form == "RI":
            return first + 1j * second
        return (10 ** (first / 20) if form == "DB" else first) * np.exp(1j * np.radians(second))


def choose_trace(traces: Traces, parameter: str | None, path: Path) -> FileSweeps:
    """The parameter asked for, or a ratio of two. By default ctf, S21, or the only trace unless it is a reflection."""
    names = list(traces)
    wanted = parameter or DEFAULT_PARAMETER
    name = CTF if parameter is None and CTF in traces else _find(wanted, names)
    if name is None and len(names) == 1 and _may_stand_in(names[0], parameter):
        name = names[0]
    if name is not None:
        return replace(traces[name](), parameter=name)
    over, under = (_find(part, names) for part in wanted.partition("/")[::2])
    if over is not None and under is not None:
        top, bottom = traces[over](), traces[under]()
        if top.values.shape == bottom.values.shape and np.array_equal(top.frequency_hz, bottom.frequency_hz):
            with np.errstate(all="ignore"):
                ratio = top.values / bottom.values
            phased = top.has_phase and bottom.has_phase
            return replace(top, values=ratio if phased else np.abs(ratio), parameter=f"{over} / {under}")
    raise refusal(path, None, _absence(wanted, names))


def _key(name: str) -> str:
    heading = read_heading(name)
    plain = heading.trace if heading.role == "value" and re.match(r"\s*s[\W_]*\d", name, re.IGNORECASE) else name
    return re.sub(r"[\s\"]", "", plain).casefold()


def _find(wanted: str, names: list[str]) -> str | None:
    """A receiver's name may leave out the source port: `B/R1` finds `B/R1,1`."""
    if wanted in names:
        return wanted
    for key in (_key, lambda name: re.sub(r",\d+$", "", _key(name))):
        found = [name for name in names if key(name) == _key(wanted)]
        if len(found) == 1:
            return found[0]
    return None


def _is_reflection(name: str) -> bool:
    return bool(re.fullmatch(r"S(\d+)_?\1|S|(A/R1|B/R2|C/R3|D/R4|b(\d)/a\3)(,\d+)?", name, re.IGNORECASE))


def _may_stand_in(name: str, parameter: str | None) -> bool:
    if parameter is None:
        return not _is_reflection(name)
    return _key(parameter) == _key(DEFAULT_PARAMETER) and name.casefold() in (UNNAMED, CTF, "h", "iq")


def _absence(wanted: str, names: list[str]) -> str:
    present = listed([quoted(name) if "," in name else name for name in names])
    if all(map(_is_reflection, names)):
        return (
            f"there is no {wanted}, nor any other transmission parameter: the file holds only {present}. "
            f"If that is the channel, give --parameter {names[0]}"
        )
    receivers = [name.partition(",")[0] for name in names if re.fullmatch(r"\w+,\d+", name)]
    ratio = f", or a ratio of two, like {receivers[0]}/{receivers[-1]}" if len(receivers) > 1 else ""
    return f"there is no {wanted}. The file holds {present}. Choose one with --parameter{ratio}"

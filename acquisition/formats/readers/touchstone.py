"""Touchstone 1 and 2."""

import re
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from acquisition.common.limits import MAX_POINTS
from acquisition.common.wording import counted, quoted, refusal
from acquisition.formats.limits import MAX_PORTS
from acquisition.formats.parsing.coordinates import stated_pose
from acquisition.formats.parsing.headings import Renames, s_name
from acquisition.formats.parsing.numbers import check_last_number, split_numbers, to_count, to_numbers
from acquisition.formats.sweeps import FileSweeps, Traces, from_pairs
from acquisition.keys.quantities import FREQUENCY

INFO_COMMENT = "! chansounder info: "
FLAGS_COMMENT = "! chansounder flags: "

_NOISE_WIDTH = 5
_ROWS_BETWEEN_CHECKS = 250_000  # of the count of points, so that a huge file is refused early
_KEYWORD = re.compile(r"\[([^\]]*)\]\s*(.*)")
_ONE_TRACE = re.compile(r"Measurements?: *(S[1-9][1-9]):? *$", re.IGNORECASE)


@dataclass(frozen=True)
class Options:
    """The line that starts with #, which MDIF has too."""

    hertz: float = 1e9
    form: str = "MA"

    @classmethod
    def parse(cls, text: str, path: Path, line: int) -> "Options":
        hertz, form = cls.hertz, cls.form
        for word in re.sub(r"[#;,()]", " ", text.lower()).split():
            if word in FREQUENCY.factors:
                hertz = float(FREQUENCY.factors[word])
            elif word in ("ri", "ma", "db"):
                form = word.upper()
            elif word in ("y", "z", "g", "h"):
                raise refusal(path, line, f"the file holds {word.upper()}-parameters. Save it with S-parameters")
            elif not re.fullmatch(r"s|ac|fc|r|r?[0-9.+-][0-9.ej+-]*", word):
                raise refusal(path, line, f"{quoted(word)} has no meaning in an option line such as '# GHz S RI R 50'")
        return cls(hertz, form)


@dataclass
class _Parsed:
    options: Options | None = None
    keywords: dict[str, tuple[str, int]] = field(default_factory=dict)  # with their lines
    comments: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def keyword(self, name: str, default: str = "") -> str:
        return self.keywords.get(name, (default, 0))[0]


def read_touchstone(lines: list[str], path: Path, renames: Renames) -> Traces:
    parsed, data = _parse_plain(lines, path) or (_parse(lines, path), None)
    if (options := parsed.options) is None:
        raise refusal(path, None, "there is no option line such as '# GHz S RI R 50', so this is not Touchstone")
    if not parsed.rows:
        raise refusal(path, len(lines), "the file ends before its first row of data. It is cut off: copy it again")
    ports = _port_count(parsed, path)
    order = _element_order(parsed, ports, path)
    width = 1 + 2 * len(order)
    if data is None or data.shape[1] != width:
        parsed = parsed if data is None else _parse(lines, path)
        data, row_lines = _rows(parsed, ports, width, lines, path)
    else:
        row_lines = parsed.lines[0] + np.arange(len(data))
    _check_declared_count(parsed, row_lines, path)
    read = partial(_sweeps, parsed, options, ports, data, row_lines, renames, path)
    columns = {element: column for column, element in enumerate(order)}
    columns = {(source, receiver): column for (receiver, source), column in columns.items()} | columns
    names = {s_name(*element): column for element, column in sorted(columns.items())}
    if ports == 1:  # analysers save any single trace as .s1p, and say in a comment which it was
        stated = [match[1].upper() for comment in parsed.comments if (match := _ONE_TRACE.search(comment))]
        names = {stated[0]: 0} if stated else names
    return {name: partial(read, column) for name, column in names.items()}


def _sweeps(
    parsed: _Parsed,
    options: Options,
    ports: int,
    data: np.ndarray,
    lines: np.ndarray,
    renames: Renames,
    path: Path,
    column: int,
) -> FileSweeps:
    ours = {
        start: comment.removeprefix(start)
        for comment in parsed.comments
        for start in (INFO_COMMENT, FLAGS_COMMENT)
        if comment.startswith(start)
    }
    flags = ours.get(FLAGS_COMMENT, "")
    stated = stated_pose(parsed.comments, renames, path)
    with np.errstate(over="ignore"):
        frequency_hz = data[:, 0] * options.hertz
    return FileSweeps(
        frequency_hz,
        from_pairs(data[:, 1 + 2 * column], data[:, 2 + 2 * column], options.form)[None],
        f"Touchstone {2 if 'version' in parsed.keywords else 1}, {counted(ports, 'port')}, {options.form}",
        lines[None],
        coordinates=stated.coordinates,
        notes=stated.notes,
        flags=np.array([int(flags)]) if re.fullmatch("[0-9]{1,4}", flags) else None,
        info_json=ours.get(INFO_COMMENT, ""),
    )


def _parse_plain(lines: list[str], path: Path) -> tuple[_Parsed, np.ndarray] | None:
    """The header and the data of a file that ends in equal rows of numbers. Most do, and NumPy reads them quickly."""
    start = next((index for index, line in enumerate(lines) if line.lstrip()[:1].isdigit()), None)
    if start is None or lines[-1] or len(lines) - start > MAX_POINTS + 1:
        return None
    try:
        data = np.loadtxt(lines[start:], comments=None, ndmin=2)
    except ValueError:
        return None
    parsed = _parse(lines[: start + 1], path)
    return (parsed, data) if parsed.lines == [start + 1] and len(data) == len(lines) - start - 1 else None


def _parse(lines: list[str], path: Path) -> _Parsed:
    parsed = _Parsed()
    in_data = True
    for number, line in enumerate(lines, 1):
        if "!" in line:
            line, _, comment = line.partition("!")
            if not parsed.rows:
                parsed.comments.append(f"!{comment.rstrip()}")
        line = line.strip(' \t"')
        if not line:
            continue
        if line[0] == "#":
            options = Options.parse(line, path, number)
            if parsed.rows and options != parsed.options:
                raise refusal(path, number, "another option line follows the data. Keep one sweep in a file")
            parsed.options = parsed.options or options
        elif line[0] == "[" and (match := _KEYWORD.fullmatch(line)):
            name = " ".join(match[1].lower().split())
            parsed.keywords[name] = (match[2].strip(" \t;,").lower(), number)
            in_data = name == "network data"
        elif in_data and parsed.options and (words := split_numbers(line)):
            parsed.rows.append(words)
            parsed.lines.append(number)
            if (
                len(parsed.rows) % _ROWS_BETWEEN_CHECKS == 0
                and sum(len(row) % 2 for row in parsed.rows) > 2 * MAX_POINTS
            ):
                raise refusal(path, number, f"the sweep has more points than the limit of {MAX_POINTS:,}")
        elif (
            parsed.options is None and not parsed.keywords and re.fullmatch(r"[-+.,0-9eE]+(\s+[-+.,0-9eE]+){2,}", line)
        ):
            raise refusal(path, number, "data come before any option line such as '# GHz S RI R 50'. Add that line")
    if "mixed-mode order" in parsed.keywords:
        line_number = parsed.keywords["mixed-mode order"][1]
        raise refusal(path, line_number, "the file holds mixed-mode parameters. Save single-ended ones")
    return parsed


def _port_count(parsed: _Parsed, path: Path) -> int:
    if "number of ports" in parsed.keywords:
        text, line = parsed.keywords["number of ports"]
        ports = to_count(text, path, line)
    elif match := re.fullmatch(r"\.s0*([1-9][0-9]{0,5})p", path.suffix.lower()):
        ports = int(match[1])
    else:  # only a row's first line has an odd count of numbers
        widths = [len(row) for row in parsed.rows]
        end = next((index for index, width in enumerate(widths) if index and width % 2), len(widths))
        ports = max(1, round((sum(widths[:end]) // 2) ** 0.5))
    if ports > MAX_PORTS:
        raise refusal(path, None, f"the file has {ports:,} ports, and the limit is {MAX_PORTS}")
    return ports


def _element_order(parsed: _Parsed, ports: int, path: Path) -> list[tuple[int, int]]:
    """Receiver and source port of each pair of numbers in a row."""
    elements = [(row, column) for row in range(1, ports + 1) for column in range(1, ports + 1)]
    for name, choices in (("matrix format", ("full", "lower", "upper")), ("two-port data order", ("21_12", "12_21"))):
        if parsed.keyword(name, choices[0]) not in choices:
            raise refusal(path, parsed.keywords[name][1], f"the {name} must be one of {', '.join(choices)}")
    if (matrix := parsed.keyword("matrix format", "full")) != "full":
        return [(row, column) for row, column in elements if (column <= row if matrix == "lower" else column >= row)]
    if ports == 2 and parsed.keyword("two-port data order", "21_12") == "21_12":
        return [(column, row) for row, column in elements]
    return elements


def _rows(parsed: _Parsed, ports: int, width: int, lines: list[str], path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The numbers (frequency, width), and the line on which each row starts."""
    if ports == 2 and not parsed.keywords:
        _drop_noise(parsed, path)
    row_lines = _row_lines(parsed, width, path)
    if parsed.lines[-1] == len(lines) and lines[-1][-1:] not in " \t" and "!" not in lines[-1]:
        last = [row[-1] for row in parsed.rows[-200:] if len(row) == len(parsed.rows[-1])]
        check_last_number(last, path, len(lines))
    return to_numbers(parsed.rows, path, parsed.lines).reshape(-1, width), row_lines


def _drop_noise(parsed: _Parsed, path: Path) -> None:
    """A noise block is told by its rows of five numbers. A falling frequency alone is just a row out of order."""
    start = len(parsed.rows)
    while start and len(parsed.rows[start - 1]) == _NOISE_WIDTH:
        start -= 1
    if start in (0, len(parsed.rows)):
        return
    at = (0, start - 1, start)
    first, last, noise = to_numbers([parsed.rows[row][:1] for row in at], path, [parsed.lines[row] for row in at])
    if len(parsed.rows) - start > 1 or first <= noise <= last:
        del parsed.rows[start:], parsed.lines[start:]


def _row_lines(parsed: _Parsed, width: int, path: Path) -> np.ndarray:
    """The line on which each frequency starts. A row may be wrapped, but must end where a line does."""
    counts, lines = np.array([len(row) for row in parsed.rows]), np.array(parsed.lines)
    ends = np.cumsum(counts)
    starts = ends - counts
    first = starts % width == 0
    broken = (starts // width != (ends - 1) // width) | (first != (counts % 2 == 1))
    broken[-1] |= ends[-1] % width != 0
    if not broken.any():
        return lines[first]
    to_numbers(parsed.rows, path, parsed.lines)  # a word among the numbers is the plainer fault
    at = int(np.argmax(broken))
    row = int(np.flatnonzero(first[: at + 1])[-1])
    if at == len(lines) - 1 and ends[-1] - starts[row] < width:
        raise refusal(path, lines[-1], "the file is cut off in the middle of a row. Copy or save it again")
    raise refusal(
        path,
        lines[row],
        f"this row does not have the {width} numbers that the file's count of ports asks for. "
        "Check the row, and that the file's extension is right",
    )


def _check_declared_count(parsed: _Parsed, row_lines: np.ndarray, path: Path) -> None:
    count = len(row_lines)
    if "number of frequencies" in parsed.keywords:
        text, line = parsed.keywords["number of frequencies"]
        if (declared := to_count(text, path, line)) != count:
            cause = "is cut off: it holds" if count < declared else "holds"
            message = f"the file {cause} {count:,} frequencies, but line {line} declares {declared:,}. Save it again"
            raise refusal(path, row_lines[-1], message)

"""Numbers in text files."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from acquisition.common.text import read_text
from acquisition.common.wording import quoted, refusal
from acquisition.formats.limits import MAX_TEXT_BYTES

NUMBER = r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"

_LOOK_ALIKES = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\ufeff": None})
_DIGITS = re.compile(r"[+-]?[0-9]*(?:[.,]([0-9]*))?(?:[eE][+-]?([0-9]*))?")
_NOT_TEXT = {
    **dict.fromkeys((".xlsx", ".xlsm", ".ods"), "a workbook cannot be read. Save the sheet as CSV"),
    **dict.fromkeys((".h5", ".hdf5"), "an HDF5 file cannot be imported. If it is a capture, process it as it is"),
    **dict.fromkeys((".pkl", ".pickle", ".ntwk", ".ns"), "a pickle is never loaded. Save it as Touchstone or .npz"),
    ".npy": "one array has no frequencies. Save it by numpy.savez, as ctf with frequency_hz and position_m",
    ".zip": "an archive cannot be read. Unpack it, and name the folder",
}
_FEWEST_TO_COMPARE = 3
_TRAILING_ZEROS = 4  # that a writer of shortest forms may plausibly have left out


def read_lines(path: Path) -> list[str]:
    """The last line is empty if the file ends with a line break."""
    if remedy := _NOT_TEXT.get(path.suffix.lower()):
        raise refusal(path, None, remedy)
    text = read_text(path, MAX_TEXT_BYTES).rstrip("\x1a")  # the end-of-file mark of DOS
    if not text or text.isspace():
        raise refusal(path, None, "the file is empty. Copy or save it again")
    return (text if text.isascii() else text.translate(_LOOK_ALIKES)).split("\n")


def to_number(text: str, path: Path, line: int | np.integer) -> float:
    try:
        if "_" not in text:
            return float(text.replace(",", "."))
    except ValueError:
        pass
    raise refusal(path, line, f"{quoted(text)} is not a number. Correct it, or save the file again")


def to_count(text: str, path: Path, line: int) -> int:
    if not re.fullmatch("0*[1-9][0-9]{0,11}", text):
        raise refusal(path, line, f"{quoted(text)} is not a count of 1 or more")
    return int(text)


def to_numbers(rows: Sequence[Sequence[str]], path: Path, lines: Sequence[int]) -> np.ndarray:
    """The words of all rows, as one flat array."""
    words = [word for row in rows for word in row]
    if "_" not in "".join(words):
        try:
            return np.array(words, dtype=float)
        except ValueError:
            pass
    return np.array([to_number(word, path, line) for row, line in zip(rows, lines, strict=True) for word in row])


def split_numbers(line: str) -> list[str]:
    """The words of a line. A comma is a decimal mark only between digits, in a line that has no point."""
    if "," in line or ";" in line:
        line = line.replace(",", " ") if "." in line else re.sub(r"(?<![0-9]),|,(?![0-9])", " ", line)
        line = line.replace(";", " ")
    return line.split()


def check_last_number(column: Sequence[str], path: Path, line: int | np.integer) -> None:
    """For a file that ends with no line break: refuse it if its last number has lost digits that those above have."""
    shapes = [(len(m[1] or ""), len(m[2] or "")) for word in column[-50:] if (m := _DIGITS.fullmatch(word.strip()))]
    if len(shapes) <= _FEWEST_TO_COMPARE or not _DIGITS.fullmatch(column[-1].strip()):
        return
    (decimals, exponent), (all_decimals, exponents) = shapes[-1], zip(*shapes[:-1], strict=True)
    fixed = len(set(all_decimals)) == 1 and all_decimals[0] > _FEWEST_TO_COMPARE
    short = not exponent and decimals < min(all_decimals) - (0 if fixed else _TRAILING_ZEROS)
    if short or exponent < min(exponents):
        raise refusal(
            path,
            line,
            f"the file is cut off in the middle of the number {quoted(column[-1])}. Copy it again. "
            "If that number is whole, end the line with a line break",
        )

"""Poses from the names of files and folders, by a pattern such as `z{z_mm}/x{x_mm}_y{y_mm}.s2p`."""

import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from acquisition.common.wording import quoted
from acquisition.formats.parsing.coordinates import Coordinates, to_coordinates
from acquisition.formats.parsing.headings import LENGTH_ROLES, POSE_ROLES, Heading, read_heading
from acquisition.formats.registry import kind_of
from processing.base.errors import InputError

_FIELD = re.compile(r"(\{[^{}]*\}|\*+|\?)")
_MOST_WILDCARDS = 4
_SPELLED_MINUS = "minus|neg|m|n"
_EXAMPLE = "'x{x_mm}_y{y_mm}.s2p'"


class NamePattern:
    """It matches the end of a path, from the start of a name, in any case. `*` stands for any text within a name."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._headings: list[Heading] = []
        pieces = _FIELD.split(_plain(text).removeprefix("./"))
        if sum(piece in ("*", "**", "{}") for piece in pieces) > _MOST_WILDCARDS:
            raise self._refusal(f"may have at most {_MOST_WILDCARDS} wildcards")
        parts = [self._literal(pieces[0])]
        for before, field, after in zip(pieces[::2], pieces[1::2], pieces[2::2], strict=False):
            parts += [self._field(field, before, after), self._literal(after)]
        if not self._headings:
            raise self._refusal(f"names no coordinate. Write it like {_EXAMPLE}, in quotes")
        extension = "" if kind_of(Path(f"name{pieces[-1]}")) else r"(?:\.[a-z][\w-]*)?"
        self._expression = re.compile(f"(?:^|/){''.join(parts)}{extension}$", re.IGNORECASE)

    def matches(self, path: Path) -> bool:
        return self._match(path) is not None

    def coordinates(self, paths: Sequence[Path]) -> Coordinates:
        """Each (file,)."""
        values = np.empty((len(paths), len(self._headings)))
        for row, path in zip(values, paths, strict=True):
            match = self._match(path)
            if match is None:
                raise self._refusal(f"does not fit {path}. Correct it, or leave that file out; * stands for any text")
            row[:] = [_number(text) for text in match.groups()]
        named: dict[Heading, np.ndarray] = {}
        for heading, column in zip(self._headings, values.T, strict=True):
            if len(differs := np.flatnonzero(named.setdefault(heading, column) != column)):
                raise self._refusal(f"finds two values of {heading.text} in {paths[differs[0]]}")
        return to_coordinates(list(named.items()), Path(f"--pattern {self.text}"), None)

    def _match(self, path: Path) -> re.Match[str] | None:
        names = _plain(os.path.abspath(path)).split("/")  # noqa: PTH100 (a link's own name is the one that counts)
        return self._expression.search("/".join(names[-1 - _plain(self.text).count("/") :]))

    def _literal(self, text: str) -> str:
        if "{" in text or "}" in text:
            raise self._refusal(f"has a brace that is not closed. Write it like {_EXAMPLE}")
        return re.escape(text)

    def _field(self, field: str, before: str, after: str) -> str:
        name = field.strip("{}").partition(":")[0].strip()
        if field == "?":
            return "[^/]"
        if not name.strip("*"):
            return "[^/]*?"
        heading = read_heading(name)
        if heading.role not in POSE_ROLES or (heading.role in LENGTH_ROLES and not heading.unit):
            raise self._refusal(
                f"has the unknown field {quoted(field)}. Use {{x_mm}}, {{y_mm}}, {{z_mm}}, {{azimuth_deg}}, "
                "{zenith_deg} or {elevation_deg}, in these or other units, and * for text that may be anything"
            )
        self._headings.append(heading)
        # A number is taken whole. A letter is a minus sign only after fixed text: in `scan4` it is not.
        sign = f"(?:[+-]|{_SPELLED_MINUS})?" if before else "[+-]?"
        marks = "".join(mark for mark in ".,p" if after.lower() != mark)
        fraction = f"(?:[{marks}][0-9]+)?"
        start = "" if before[-1:].isdigit() else "(?<![0-9])" if before else "(?<![0-9])(?<![0-9][.,p])"
        end = "" if after[:1].isdigit() else "(?![0-9])" if after else "(?![.,p]?[0-9])"
        return f"{start}({sign}[0-9]{{1,12}}{fraction}){end}"

    def _refusal(self, message: str) -> InputError:
        return InputError(f"The pattern {quoted(self.text)} {message}.")


def suggest_pattern(path: Path) -> str:
    """The name with a field for each number that follows a coordinate's name, or else an example."""

    def field(match: re.Match[str]) -> str:
        role = read_heading(match[1]).role
        unit = match[3] or ("mm" if role in LENGTH_ROLES else "deg")
        return f"{match[1]}{match[2]}{{{role}_{unit}}}{match[3] or ''}" if role in POSE_ROLES else match[0]

    pattern = re.sub(r"([A-Za-z]+)([_= ]?)[+-]?[0-9]+(?:[.,p][0-9]+)?(mm|cm)?", field, path.stem) + path.suffix
    return quoted(pattern) if pattern != path.name else _EXAMPLE


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", text).replace("\\", "/").replace("−", "-")


def _number(text: str) -> float:
    return float(re.sub("[,p]", ".", re.sub(f"^(?:{_SPELLED_MINUS})", "-", text.lower())))

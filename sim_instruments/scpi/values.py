"""The types of SCPI parameters: how each is read, and how it is written in a reply."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from sim_instruments.scpi.errors import ScpiError
from sim_instruments.scpi.tree import short_form

Limit = float | Callable[[], float]

_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:\s*E\s*([+-]?\d{1,5}))?\s*([A-Z]*)", re.IGNORECASE | re.ASCII)
_STRING = re.compile(r"""'(?:[^']|'')*'|"(?:[^"]|"")*\"""")
_PREFIX_EXPONENTS = {"": 0, "T": 12, "G": 9, "MA": 6, "K": 3, "M": -3, "U": -6, "N": -9, "P": -12}


class Kind(Protocol):
    def parse(self, text: str) -> Any:
        """Raises ScpiError."""

    def show(self, value: Any) -> str: ...


class Clipped(ScpiError):
    """A number was out of range. A setting takes the nearest limit, and the error is queued all the same."""

    def __init__(self, value: float) -> None:
        super().__init__(-222)
        self.value = value


def parse_number(text: str, unit: str = "") -> float:
    parts = _NUMBER.fullmatch(text)
    if parts is None:
        raise ScpiError(-104 if text else -109)
    suffix = parts[3].upper()
    prefix = "MA" if suffix == "MHZ" else suffix.removesuffix(unit.upper())  # SCPI's one exception to M for milli
    if suffix and not (unit and suffix.endswith(unit.upper()) and prefix in _PREFIX_EXPONENTS):
        raise ScpiError(-131)
    return float(f"{parts[1]}e{int(parts[2] or 0) + _PREFIX_EXPONENTS[prefix]}")


@functools.lru_cache(maxsize=256)
def show_real(value: float) -> str:
    """As in +1.23000000000E+008, with more digits only where these would not do."""
    usual = f"{value:+.11E}"
    mantissa, exponent = (usual if float(usual) == value else f"{value:+.14E}").split("E")
    return f"{mantissa}E{int(exponent):+04d}"


@dataclass(frozen=True)
class Real:
    """Takes MIN, MAX and multiples of its unit. `snap` rounds to what the hardware can do, without an error."""

    low: Limit
    high: Limit
    unit: str = ""
    snap: Callable[[float], float] = float

    def parse(self, text: str) -> float:
        low, high = (limit() if callable(limit) else limit for limit in (self.low, self.high))
        limits = {"MIN": low, "MINIMUM": low, "MAX": high, "MAXIMUM": high}
        value = limits[text.upper()] if text.upper() in limits else parse_number(text, self.unit)
        if not low <= value <= high:
            raise Clipped(self.snap(min(max(value, low), high)))
        return self.snap(value)

    def show(self, value: float) -> str:
        return show_real(value)


@dataclass(frozen=True)
class Whole(Real):
    snap: Callable[[float], float] = round

    def show(self, value: float) -> str:
        return f"{int(value):+d}"


class Switch:
    def parse(self, text: str) -> bool:
        if text.upper() in ("ON", "OFF"):
            return text.upper() == "ON"
        if text[:1].isalpha():
            raise ScpiError(-224)
        return abs(parse_number(text)) >= 0.5

    def show(self, value: bool) -> str:
        return str(int(value))


class Choice:
    """One of some words, such as "LINear" or "CW|FIXed". The value is the short form of the first synonym."""

    def __init__(self, *words: str) -> None:
        self._values = {
            form: short_form(word.split("|")[0])
            for word in words
            for synonym in word.split("|")
            for form in (short_form(synonym), synonym.upper())
        }

    def parse(self, text: str) -> str:
        if text.upper() not in self._values:
            raise ScpiError(-224)
        return self._values[text.upper()]

    def show(self, value: str) -> str:
        return value


class Text:
    """A string in either kind of quotes. Like the PNA, it also takes a bare word."""

    def parse(self, text: str) -> str:
        if not text.startswith(("'", '"')):
            return text
        if not _STRING.fullmatch(text):
            raise ScpiError(-151)
        return text[1:-1].replace(text[0] * 2, text[0])

    def show(self, value: str) -> str:
        return '"' + value.replace('"', '""') + '"'


SWITCH = Switch()
TEXT = Text()

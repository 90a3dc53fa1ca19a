"""Quantities as people type them: `28 GHz`, `28GHz`, `28e9`, `4 mm`, `0.5 lambda`. Bare numbers are in base units."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer, PlainValidator, WithJsonSchema

from processing.base.geometry import SPEED_OF_LIGHT_M_S

_LENGTHS = {"m": "1", "cm": "1e-2", "mm": "1e-3", "um": "1e-6", "km": "1e3", "in": "0.0254"}
_ANGLES = {"deg": "1", "degree": "1", "degrees": "1", "°": "1", "rad": repr(180 / math.pi)}
_WATTS = {"w": 1e3, "mw": 1.0, "uw": 1e-3}
_WAVELENGTHS = ("lambda", "λ", "wavelength", "wavelengths")


@dataclass(frozen=True)
class Dimension:
    """Factors are decimal text, so that `4 mm` is exactly the float 0.004. Units are matched in any case."""

    name: str
    example: str
    factors: dict[str, str]


def _per_time(factors: dict[str, str]) -> dict[str, str]:
    per_second = {f"{unit}/s": factor for unit, factor in factors.items()}
    return per_second | {f"{unit}/min": str(Decimal(factor) / 60) for unit, factor in factors.items()}


def _per_second_squared(factors: dict[str, str]) -> dict[str, str]:
    return {f"{unit}/s{power}": factor for unit, factor in factors.items() for power in ("2", "^2", "²")}


FREQUENCY = Dimension("a frequency", "28 GHz", {"hz": "1", "khz": "1e3", "mhz": "1e6", "ghz": "1e9", "thz": "1e12"})
LENGTH = Dimension("a length", "4 mm", _LENGTHS)
DURATION = Dimension(
    "a time",
    "0.5 s",
    {"s": "1", "sec": "1", "ms": "1e-3", "us": "1e-6", "ns": "1e-9", "ps": "1e-12", "min": "60", "h": "3600"},
)
ANGLE = Dimension("an angle", "5 deg", _ANGLES)
POWER = Dimension("a power", "0 dBm", {"dbm": "1"})
RATIO = Dimension("a ratio in dB", "30 dB", {"db": "1"})
GAIN = Dimension("an antenna gain", "25 dBi", {"dbi": "1", "db": "1"})
SPEED = Dimension("a speed", "20 mm/s", _per_time(_LENGTHS))
ANGULAR_SPEED = Dimension("an angular speed", "10 deg/s", _per_time(_ANGLES))
ACCELERATION = Dimension("an acceleration", "100 mm/s2", _per_second_squared(_LENGTHS))
ANGULAR_ACCELERATION = Dimension("an angular acceleration", "50 deg/s2", _per_second_squared(_ANGLES))
SHARE = Dimension("a share", "10%", {"%": "1e-2"})
NUMBER = Dimension("a plain number", "0.5", {})
_DIMENSIONS = (FREQUENCY, LENGTH, DURATION, ANGLE, POWER, RATIO, GAIN, SPEED, ANGULAR_SPEED, ACCELERATION)

_QUANTITY = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d{1,3})?)\s*([^\d\s.,+-]\S*)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_LOOK_ALIKES = str.maketrans({"−": "-", "–": "-", "µ": "u", "μ": "u", "º": "°", "\xa0": " ", "\u202f": " "})


def split_quantity(value: Any, dimension: Dimension) -> tuple[Decimal, str]:
    """The number and the lower-case unit, which may be empty."""
    text = str(value).translate(_LOOK_ALIKES).strip().lower() if isinstance(value, str | int | float) else ""
    match = _QUANTITY.fullmatch(text) if len(text) < 100 else None
    if match is None:
        shown = repr(value) if text else "this"
        raise ValueError(f"{shown} is not {dimension.name}. Write it like {dimension.example}")
    number = match[1]
    if _MAYBE_THOUSANDS.fullmatch(number):
        readings = f"{number.replace(',', '.')} or {number.replace(',', '')}"
        raise ValueError(f"the comma in {value!r} is ambiguous. Write {readings}")
    return Decimal(number.replace(",", ".")), match[2] or ""


def parse_quantity(value: Any, dimension: Dimension) -> float:
    """The value in the dimension's base unit: Hz, m, s, degrees, dBm or dB."""
    number, unit = split_quantity(value, dimension)
    if dimension is POWER and unit in _WATTS:
        if not 0 < float(number) < 1e100:
            raise ValueError(f"{value!r} is not a power that can be set. Write it like {POWER.example}")
        return 10 * (math.log10(float(number)) + math.log10(_WATTS[unit]))
    if unit and unit not in dimension.factors:
        other = next((known.name for known in _DIMENSIONS if unit in known.factors), None)
        other = "a length in wavelengths" if unit in _WAVELENGTHS else other
        cause = f"is {other}, but this must be {dimension.name}" if other else "has an unknown unit"
        raise ValueError(f"{value!r} {cause}. Write it like {dimension.example}")
    result = float(number * Decimal(dimension.factors.get(unit, "1")))
    if abs(result) > 1e15:
        raise ValueError(f"{value!r} is too large to be {dimension.name}")
    return result


@dataclass(frozen=True)
class Spacing:
    """A length, or a number of wavelengths at the centre of whichever band is measured."""

    value: float
    in_wavelengths: bool

    def metres(self, center_hz: float) -> float:
        return self.value * (SPEED_OF_LIGHT_M_S / center_hz if self.in_wavelengths else 1.0)

    def __str__(self) -> str:
        return f"{self.value!r} {'lambda' if self.in_wavelengths else 'm'}"


def parse_spacing(value: Any) -> Spacing:
    number, unit = split_quantity(value, LENGTH)
    in_wavelengths = unit in _WAVELENGTHS
    spacing = Spacing(
        parse_quantity(str(number), NUMBER) if in_wavelengths else parse_quantity(value, LENGTH), in_wavelengths
    )
    if spacing.value <= 0:
        raise ValueError(f"{value!r} must be more than zero")
    return spacing


def _reader(dimension: Dimension) -> BeforeValidator:
    return BeforeValidator(partial(parse_quantity, dimension=dimension))


def _schema(dimension: Dimension) -> WithJsonSchema:
    return WithJsonSchema({"type": ["number", "string"], "examples": [dimension.example]})


Frequency = Annotated[float, _reader(FREQUENCY), _schema(FREQUENCY)]
Length = Annotated[float, _reader(LENGTH), _schema(LENGTH)]
Duration = Annotated[float, _reader(DURATION), _schema(DURATION)]
Angle = Annotated[float, _reader(ANGLE), _schema(ANGLE)]
Power = Annotated[float, _reader(POWER), _schema(POWER)]
Ratio = Annotated[float, _reader(RATIO), _schema(RATIO)]
Gain = Annotated[float, _reader(GAIN), _schema(GAIN)]
Speed = Annotated[float, _reader(SPEED), _schema(SPEED)]
AngularSpeed = Annotated[float, _reader(ANGULAR_SPEED), _schema(ANGULAR_SPEED)]
Acceleration = Annotated[float, _reader(ACCELERATION), _schema(ACCELERATION)]
AngularAcceleration = Annotated[float, _reader(ANGULAR_ACCELERATION), _schema(ANGULAR_ACCELERATION)]
Share = Annotated[float, _reader(SHARE), _schema(SHARE)]
Number = Annotated[float, _reader(NUMBER), _schema(NUMBER)]
Step = Annotated[Spacing, PlainValidator(parse_spacing), PlainSerializer(str), _schema(LENGTH)]
Point = tuple[Length, Length, Length]


def format_frequency(frequency_hz: float) -> str:
    for unit, factor in (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)):
        if abs(frequency_hz) >= factor:
            return f"{frequency_hz / factor:.10g} {unit}"
    return f"{frequency_hz:.10g} Hz"


def format_duration(duration_s: float) -> str:
    if duration_s < 60:
        return f"{duration_s:.3g} s"
    minutes, seconds = divmod(round(duration_s), 60)
    return f"{minutes} min {seconds} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"

"""What the name of a column or variable means, however it is spelled: `x (mm)`, `Azimuth`, `freq_Hz`, `S21_re`."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from acquisition.common.wording import quoted
from acquisition.keys.quantities import ANGLE, FREQUENCY, LENGTH
from processing.base.errors import InputError

LENGTH_ROLES = ("x", "y", "z")
ANGLE_ROLES = ("azimuth", "zenith", "elevation", "theta", "angle")
POSE_ROLES = (*LENGTH_ROLES, *ANGLE_ROLES)
PART_ROLES = ("real", "imaginary", "magnitude", "power", "phase", "value")


def _by_word(**words: str) -> dict[str, str]:
    return {word: meaning for meaning, text in words.items() for word in text.split()}


_UNITS = {unit: unit for dimension in (FREQUENCY, LENGTH, ANGLE) for unit in dimension.factors} | _by_word(
    db="db dbm dbi log logmag mlog",
    linear="lin linear linmag mlin abs u",
    deg="deg degs degree degrees",
    rad="rad radian radians",
    m="meter meters metre metres",
    mm="millimeter millimeters millimetre millimetres",
    **{"in": "inch inches"},
)
_COORDINATES = _by_word(
    frequency="f freq freqs frequency frequencies frequenz frequence stimulus",
    x="x",
    y="y",
    z="z height",
    azimuth="az azi azim azimut azimuth azimuths phi φ pan yaw rotation turntable",
    zenith="zen zenith zeniths",
    elevation="el ele elev elevation elevations",
    theta="theta θ",
    pointing="pointing",
    file="file files filename filepath fname path",
)
_PARTS = _by_word(
    real="re real",
    imaginary="im imag imaginary",
    magnitude="mag magnitude amp ampl amplitude gain level",
    power="power pwr",
    phase="phase pha ph ang angle arg",
)
_POSITION_WORDS = {"pos", "position", "positions", "xyz", "coord", "coords", "coordinate", "coordinates"}
_FILLERS = _POSITION_WORDS | set(
    _by_word(
        of="rx tx antenna horn probe stage positioner scanner robot motor table",
        how="actual commanded measured readback set target",
        what="angle angles axis name vec vector",
    )
)
_VALUE_WORDS = {"ctf", "h", "cfr"}
_S_PARAMETER = re.compile(
    rf"(?<![a-z])({'|'.join([*_PARTS, 'db', 'abs'])})?s"
    r"(?:[\[(_]?([0-9]+)[,_] ?([0-9]+)[\])]?|_?([0-9])([0-9]))(?![0-9])",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\W_]+")
_WORD_BREAK = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?i:(?<=^[xyz])(?=pos|[mc]m$)|(?<=^pos)(?=[xyz]))")
_LONGEST = 200


@dataclass(frozen=True)
class Heading:
    text: str
    role: str = ""  # empty if it is not understood
    unit: str = ""
    trace: str = ""  # the parameter of which this is a part


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    if len(text) > _LONGEST:
        return Heading(text)
    plain = (
        text.replace("Â°", "°")
        .replace("°", " deg ")
        .replace("º", " deg ")
        .replace("µ", "u")
        .replace("μ", "u")
        .strip(" \"'")
    )
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", plain) if not unicodedata.combining(letter))
    plain = re.sub(r"\(mag\)|\|(?=.*\|\s*$)", " lin ", plain, flags=re.IGNORECASE)
    plain = re.sub(r"\sin\s+(?=\w)", " ", plain)
    parameter = ""
    if match := _S_PARAMETER.search(plain):
        parameter = s_name(int(match[2] or match[4]), int(match[3] or match[5]))
        plain = f"{plain[: match.start()]} {match[1] or ''} {plain[match.end() :]}"
    plain = _WORD_BREAK.sub(" ", plain)
    words = [word.lower() for word in _WORD.findall(plain)]
    units = [_UNITS[word] for word in words if word in _UNITS]
    unit = "db" if "db" in units else units[-1] if units else ""
    names = [word for word in words if word not in _UNITS]
    if not parameter and (role := _coordinate_role(names, unit)):
        return Heading(text, role, unit)
    # In `x (steps)` or a garbled `Azimuth (°)` the coordinate is plain, and only its unit is in doubt.
    outside = _WORD.findall(re.split(r"[(\[]", plain)[0].lower())
    if not parameter and (role := _coordinate_role(outside, "")) in POSE_ROLES and role != "angle":
        return Heading(text, role, "unknown")
    return _part(text, plain, names, unit, parameter)


def s_name(receiver: int, source: int) -> str:
    return f"S{receiver}{source}" if max(receiver, source) < 10 else f"S{receiver}_{source}"


def unit_in(text: str) -> str:
    """The unit, if the text is nothing else, such as `[mm]`. Otherwise it is empty."""
    words = _WORD.findall(text.replace("°", " deg ").replace("µ", "u").lower())
    return _UNITS.get(words[0], "") if len(words) == 1 else ""


def _coordinate_role(names: list[str], unit: str) -> str:
    roles = {_COORDINATES.get(word, "") for word in names if word not in _FILLERS}
    if len(roles) == 1:
        return roles.pop()
    if not names and unit in FREQUENCY.factors:
        return "frequency"
    if not roles and {"angle", "angles"} & set(names):
        return "angle"
    if not roles and _POSITION_WORDS & set(names):
        return "azimuth" if unit in ANGLE.factors else "position"
    return ""


def _part(text: str, plain: str, names: list[str], unit: str, parameter: str) -> Heading:
    if names in (["i"], ["q"]):
        return Heading(text, "real" if names == ["i"] else "imaginary", "", parameter or "IQ")
    roles = [_PARTS[word] for word in names if word in _PARTS]
    role = roles[0] if roles else {"db": "magnitude", "linear": "magnitude", "deg": "phase", "rad": "phase"}.get(unit)
    rest = _WORD.sub(lambda word: "" if word[0].lower() in _PARTS or word[0].lower() in _UNITS else word[0], plain)
    rest = " ".join(re.sub(r"[()\[\]|:_\"]|\bpart\b", " ", rest, flags=re.IGNORECASE).split()).strip(" /-.")
    if parameter and re.search("mem", rest, re.IGNORECASE):
        parameter = f"{parameter} memory"
    if role is None and not parameter and rest.lower() not in _VALUE_WORDS:
        return Heading(text)
    return Heading(text, role or "value", unit, parameter or rest)


@dataclass(frozen=True)
class Renames:
    """The user's word on what columns mean: by their headings, or as a list of all of a table's columns."""

    by_heading: Mapping[str, str] = field(default_factory=dict)
    lists: tuple[tuple[str, ...], ...] = ()

    @classmethod
    def parse(cls, given: str | Iterable[str] | Mapping[str, str] | None) -> "Renames":
        """From texts such as `X=x_mm,Y=y_mm` and `freq_ghz,re,im`, or from a mapping."""
        pairs = list(given.items()) if isinstance(given, Mapping) else []
        lists = []
        for text in [given] if isinstance(given, str) else [] if given is None or pairs else given:
            if "=" not in text:
                lists.append(tuple(name.strip() for name in text.split(",")))
            elif re.fullmatch(r"[^=]+=[^=,]+(,[^=]+=[^=,]+)*", text):
                pairs += re.findall(r",?([^=]+)=([^=,]+)", text)
            else:
                raise InputError(f"--columns {quoted(text)} must be like 'X=x_mm,Y=y_mm', or like 'freq_ghz,re,im'.")
        for _, meaning in pairs:
            if meaning.strip() != "-" and not read_heading(meaning).role:
                raise InputError(
                    f"--columns: {quoted(meaning)} is not a meaning. Use one like x_mm, azimuth_deg, elevation_deg, "
                    "freq_ghz, S21_re, S21_im, S21_db, S21_lin, S21_deg or file, or - to ignore the column."
                )
        return cls({name.strip().casefold(): meaning.strip() for name, meaning in pairs}, tuple(lists))

    def heading(self, text: str, unit: str = "") -> Heading:
        """`unit` is one that the file gives apart from the heading."""
        meant = read_heading(self.by_heading.get(text.strip().casefold(), f"{text} ({unit})" if unit else text))
        return Heading(text, meant.role, meant.unit, meant.trace)

    def list_for(self, roles: Sequence[str]) -> list[Heading] | None:
        """The list of columns that is meant for a table which needs one of these roles."""
        for names in self.lists:
            headings = [read_heading(name) for name in names]
            present = {heading.role for heading in headings}
            if present & set(roles) and ("frequency" in roles or "frequency" not in present):
                return headings
        return None


NO_RENAMES = Renames()

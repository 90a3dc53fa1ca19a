"""Column names as headings, and values as text for people."""

import math
from typing import Any

import numpy as np

# By the end of a column's name: the unit, and the decimals that are worth showing.
_UNITS = {
    "db_per_ns": ("dB/ns", 3),
    "deg_per_m": ("°/m", 2),
    "per_ns": ("1/ns", 3),
    "per_m": ("1/m", 2),
    "bps_per_hz": ("bit/s/Hz", 2),
    "gbps": ("Gbit/s", 2),
    "percent": ("%", 1),
    "ns": ("ns", 3),
    "deg": ("°", 1),
    "db": ("dB", 1),
    "dbi": ("dBi", 1),
    "dbm": ("dBm", 1),
    "m": ("m", 3),
    "m2": ("m²", 3),
    "cm": ("cm", 1),
    "mm": ("mm", 1),
    "mhz": ("MHz", 1),
    "ghz": ("GHz", 3),
    "wavelengths": ("λ", 2),
}
_SPELLING = {"k factor": "K-factor", "path count": "paths", "p value": "p-value", "std": "std.", "center": "centre"}
_NAMING_COLUMNS = ("quantity", "statistic", "parameter", "first", "second")  # their values name columns
_CAPITALS = ("snr", "rms", "los", "ks", "ci", "fi", "apdp", "gbsm")


def split_unit(name: str) -> tuple[str, str, int | None]:
    """What a column holds, its unit, and its decimals."""
    for suffix, (unit, decimals) in _UNITS.items():
        if name.endswith(f"_{suffix}"):
            return name[: -len(suffix) - 1], unit, decimals
    return name, "", None


def heading(name: str, plain: bool = False) -> str:
    """`delay_spread_ns` becomes `Delay spread (ns)`. A `plain` one suits any console."""
    subject, unit, _ = split_unit(name)
    words = f" {' '.join(word.upper() if word in _CAPITALS else word for word in subject.split('_'))} "
    for written, spelled in _SPELLING.items():
        words = words.replace(f" {written} ", f" {spelled} ")
    words = words.strip()
    title = words if len(words) == 1 else words[:1].upper() + words[1:]
    return f"{title} ({unit.replace('°', 'deg') if plain else unit})" if unit else title


def cell(name: str, value: Any, missing: str = "–") -> str:
    """A value of this column, rounded as its unit suggests."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, str) and name in _NAMING_COLUMNS and "_" in value:
        return heading(value)
    if not isinstance(value, float | np.floating):
        return missing if value is None else str(value)
    value = float(value)
    if not math.isfinite(value):
        return missing if math.isnan(value) else str(value)
    subject, _, decimals = split_unit(name)
    if subject.endswith(("std", "error")) and 0 < abs(value) < 1:
        return np.format_float_positional(value, 2, fractional=False, trim="-")
    if name.endswith("_ns") and not name.endswith(("delay_ns", "per_ns")) and abs(value) >= 1:
        decimals = 2  # a spread or a decay time is never known to a picosecond
    if name.endswith("distance_m") and 0 < value < 0.1:
        decimals = 4
    if name.endswith("_ghz"):
        return f"{value:.6g}"
    if decimals is None:
        return f"{value:z.0f}" if abs(value) >= 1000 else f"{value:z.3g}"
    return f"{value:z.{decimals}f}"


def listed(names: list[str], most: int = 4) -> str:
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1} more"
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)

"""Tables of an antenna's gain."""

from pathlib import Path

import numpy as np

from acquisition.common.wording import refusal
from acquisition.formats.parsing.coordinates import to_coordinates
from acquisition.formats.parsing.headings import ANGLE_ROLES, NO_RENAMES
from acquisition.formats.parsing.numbers import read_lines
from acquisition.formats.parsing.table import read_table
from processing.base.geometry import wrap_deg
from processing.sounding.antennas import Tabulated

_SAME_GAIN_DB = 1.0  # between the two ends of a measured circle


def read_pattern_table(path: Path) -> Tabulated:
    """A row for each azimuth and zenith (or elevation) of a grid, with the gain in dBi. One cut will do."""
    table = read_table(read_lines(path), path, ANGLE_ROLES, NO_RENAMES)
    gains = [column for column in table.columns("magnitude", "power") if table.headings[column].unit in ("", "db")]
    if len(gains) != 1:
        raise refusal(path, table.heading_line, "a pattern needs exactly one column of gains in dB, such as gain_dbi")
    angles = table.columns(*ANGLE_ROLES)
    *values, gain_dbi = table.numbers([*angles, *gains]).T
    named = list(zip([table.headings[column] for column in angles], values, strict=True))
    coordinates = to_coordinates(named, path, table.heading_line, table.lines)
    if len(bad := np.flatnonzero(~np.isfinite(gain_dbi))):
        raise refusal(path, table.lines[bad[0]], "the gain is not a finite number. For a null, write -100")
    given_deg = coordinates.get("azimuth", np.zeros(len(gain_dbi)))
    azimuth_deg, row = np.unique(wrap_deg(given_deg).round(6), return_inverse=True)
    zenith_deg, column = np.unique(coordinates.get("zenith", np.full(len(gain_dbi), 90.0)), return_inverse=True)
    _, first, cell = np.unique(row * len(zenith_deg) + column, return_index=True, return_inverse=True)
    earlier = first[cell]
    tolerance_db = np.where(given_deg == given_deg[earlier], 0.0, _SAME_GAIN_DB)
    if len(twice := np.flatnonzero(np.abs(gain_dbi - gain_dbi[earlier]) > tolerance_db)):
        message = f"line {table.lines[earlier[twice[0]]]} gives this direction another gain. Remove one of the two"
        raise refusal(path, table.lines[twice[0]], message)
    if len(first) < len(azimuth_deg) * len(zenith_deg):
        short = int(np.argmin(np.bincount(row[first])))
        absent_deg = np.setdiff1d(zenith_deg, zenith_deg[column[row == short]])[0]
        message = f"azimuth {azimuth_deg[short]:g} deg, zenith {absent_deg:g} deg is missing"
        raise refusal(path, None, f"{message}. Give a gain for every azimuth at every zenith")
    return Tabulated(azimuth_deg, zenith_deg, gain_dbi[first].reshape(len(azimuth_deg), len(zenith_deg)))

"""Lists of paths as a MATLAB file, or in the JSON of NIST's Q-D channel realization software."""

import csv
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.common.durable import drafted
from acquisition.common.wording import listed, refusal
from acquisition.exporters.arrays import save_mat
from acquisition.formats.parsing.numbers import read_lines

Columns = Mapping[str, np.ndarray]  # those of paths.csv, each (path,)

_NEEDED = ("delay_ns", "azimuth_deg", "zenith_deg", "power_db", "phase_deg")
_HORIZON = {"azimuth_deg": 0.0, "zenith_deg": 90.0}


def read_path_table(path: Path) -> dict[str, np.ndarray]:
    """A paths.csv that `process` wrote, or one like it. `capture` and `window` may be absent."""
    try:
        names, *rows = [row for row in csv.reader(read_lines(path)) if row] or [[]]
    except csv.Error as error:
        raise refusal(path, None, f"this is not a CSV file ({error})") from None
    if absent := [name for name in _NEEDED if name not in names]:
        raise refusal(path, 1, f"this is not a list of paths like paths.csv: it lacks {listed(absent)}")
    for line, row in enumerate(rows, 2):
        if len(row) != len(names):
            raise refusal(path, line, f"the row has {len(row)} cells, but the table has {len(names)} columns")
    columns = {"capture": np.full(len(rows), path.stem), "window": np.zeros(len(rows))}
    for name, texts in zip(names, np.array(rows, dtype=object).reshape(-1, len(names)).T, strict=True):
        try:
            columns[name] = texts if name == "capture" else texts.astype(float)
        except ValueError as error:
            if name in (*_NEEDED, "window"):
                raise refusal(path, None, f"the column {name} is not all numbers ({error})") from None
            columns[name] = texts
    return columns


def write_paths_mat(columns: Columns, path: Path) -> None:
    """A column vector for each column, and `delay_s` and the complex `gain` beside them."""
    variables: dict[str, Any] = {
        name: values if values.dtype.kind in "biuf" else np.array(list(map(str, values)), dtype=object)
        for name, values in columns.items()
        if re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII)
    }
    gain = 10 ** (columns["power_db"] / 20) * np.exp(1j * np.radians(columns["phase_deg"]))
    save_mat(variables | {"delay_s": columns["delay_ns"] * 1e-9, "gain": gain}, path)


def write_qd_json(columns: Columns, path: Path, moves: Mapping[str, str], windows: Mapping[str, int]) -> list[str]:
    """Each capture is a link in both directions, and each window a time step. Returns what the reader must know.

    `moves` is the end that each capture's angles are of, and `windows` its count of windows, where these are known.
    """
    names, notes = columns["capture"].astype(str), []
    with drafted(path) as draft, draft.open("w", encoding="ascii", newline="\n") as file:
        for link, name in enumerate(dict.fromkeys([*windows, *names.tolist()])):
            own = {key: columns[key][names == name] for key in (*_NEEDED, "window")}
            transmitter, receiver = 2 * link, 2 * link + 1
            moving = transmitter if moves.get(name) == "tx" else receiver
            for sender, listener in ((transmitter, receiver), (receiver, transmitter)):
                record = {"TX": sender, "RX": listener, "PAA_TX": 0, "PAA_RX": 0}
                record |= _time_steps(own, "AOA" if listener == moving else "AOD", windows.get(name, 0))
                file.write(json.dumps(record, separators=(",", ":")) + "\n")
            notes.append(f"{name}: node {transmitter} is tx and node {receiver} is rx; angles are of node {moving}.")
    notes.append("The fixed end's angles were not measured. Q-D needs numbers, so they are azimuth 0, zenith 90.")
    for key, default in _HORIZON.items():
        if unknown := np.count_nonzero(np.isnan(columns[key])):
            notes.append(f"{unknown:,} path(s) have no {key}, and are written with {default:g}.")
    return notes


def _time_steps(columns: Columns, end: str, windows: int) -> dict[str, Any]:
    """Q-D's elevation is a zenith angle, its azimuth runs from 0 to 360, and its phase is in radians."""
    angles = {key: np.nan_to_num(columns[key], nan=default) for key, default in _HORIZON.items()}
    count = len(columns["window"])
    fields = {
        "Delay": columns["delay_ns"] * 1e-9,
        "Gain": columns["power_db"],
        "Phase": np.radians(np.nan_to_num(columns["phase_deg"]) % 360),
        "AODEL": np.full(count, 90.0),
        "AODAZ": np.zeros(count),
        "AOAEL": np.full(count, 90.0),
        "AOAAZ": np.zeros(count),
    } | {f"{end}EL": angles["zenith_deg"], f"{end}AZ": angles["azimuth_deg"] % 360}
    order = np.lexsort((columns["delay_ns"], columns["window"]))
    steps = np.union1d(columns["window"], np.arange(windows))
    starts = np.searchsorted(columns["window"][order], steps[1:])
    return {key: [step.tolist() for step in np.split(values[order], starts)] for key, values in fields.items()}

"""Back-to-back sweeps from files, and the calibration that they give."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from acquisition.campaign.calibration import known_response
from acquisition.campaign.quantities import RATIO, parse_quantity
from acquisition.capture import layout
from acquisition.importers.frequency_axis import FrequencyAxis
from acquisition.importers.parsing.headings import NO_RENAMES, Renames
from acquisition.importers.sweep_file import check_phase, read_sweeps
from acquisition.importers.sweeps import Sweeps
from acquisition.scheduler import stored_calibration
from acquisition.wording import counted, refusal
from processing.calibration import ThruCalibration, thru_calibration
from processing.errors import InputError


@dataclass(frozen=True, eq=False)
class Thru:
    name: str
    sweeps: np.ndarray  # (sweep, frequency)
    known_response: np.ndarray | None  # (frequency,), if the file is one of ours and holds it


@dataclass(frozen=True, eq=False)
class Calibrating:
    thru: Thru
    known_response: np.ndarray
    calibration: ThruCalibration

    @classmethod
    def of(cls, thru: Thru, frequency_hz: np.ndarray, known: np.ndarray | None, has_phase: bool) -> "Calibrating":
        """With no known response, nothing was in line."""
        known = np.ones(len(frequency_hz)) if known is None else known if has_phase else np.abs(known)
        try:
            return cls(thru, known, thru_calibration(frequency_hz, thru.sweeps, known))
        except InputError as error:
            raise InputError(f"{thru.name}: {error}") from None

    def describe(self) -> str:
        loss_db = -20 * np.log10(np.median(np.abs(self.known_response)))
        in_line = f"an attenuator of {loss_db:.4g} dB" if abs(loss_db) > 1e-6 else "no attenuator (see --attenuator)"
        return f"{self.thru.name}, measured through {in_line}"


def read_thru(
    files: Sequence[Path],
    axis: FrequencyAxis,
    needs_phase: bool,
    parameter: str | None = None,
    renames: Renames = NO_RENAMES,
) -> Thru:
    """From sweep files, captures or stored calibrations."""
    values, known = [], None
    for path in files:
        if path.suffix.lower() in (".h5", ".hdf5"):
            sweeps, known = _stored_thru(path)
        else:
            sweeps = read_sweeps(path, parameter, renames)
        axis.check(sweeps, path)
        if needs_phase:
            check_phase(sweeps, path, "to calibrate")
        values.append(sweeps.values if needs_phase else np.abs(sweeps.values))
    name = str(files[0]) + (f" and {counted(len(files) - 1, 'more file')}" if len(files) > 1 else "")
    return Thru(name, np.vstack(values), known)


def attenuator_response(attenuator: str | float | Path, frequency_hz: np.ndarray) -> np.ndarray:
    """(frequency,) from a loss such as `30 dB`, or from a sweep file."""
    if isinstance(attenuator, Path) or (isinstance(attenuator, str) and Path(attenuator).suffix[1:2].isalpha()):
        return known_response(frequency_hz, Path(attenuator))
    try:
        loss_db = parse_quantity(attenuator, RATIO)
    except ValueError as error:
        raise InputError(f"The attenuator: {error}, or give its Touchstone file.") from None
    if not 0 <= loss_db <= 150:
        raise InputError("Give the attenuator's loss as 0 to 150 dB, without a minus sign, or its Touchstone file.")
    return known_response(frequency_hz, loss_db)


def _stored_thru(path: Path) -> tuple[Sweeps, np.ndarray | None]:
    kind, version, raw, known = layout.FORMAT, layout.FORMAT_VERSION, "calibration/thru_0/raw", "calibration/"
    if _format_of(path) == stored_calibration.FORMAT:
        kind, version, raw, known = stored_calibration.FORMAT, stored_calibration.FORMAT_VERSION, "raw", ""
    with layout.opened(path, kind, version) as file:
        if raw not in file:
            raise refusal(path, None, "this capture holds no back-to-back sweeps. Give the sweep file itself")
        if file[raw].shape[1:] != file["frequency_hz"].shape:
            raise refusal(path, None, "these back-to-back sweeps are a sub-band sounder's, and calibrate no others")
        response = file.get(f"{known}known_response")
        return Sweeps(file["frequency_hz"][()], file[raw][()], kind), None if response is None else response[()]


def _format_of(path: Path) -> str | None:
    try:
        with h5py.File(path, "r", locking=False) as file:
            return file.attrs.get("format")
    except OSError:
        return None

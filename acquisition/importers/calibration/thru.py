"""Back-to-back sweeps from files, and the calibration that they give."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from acquisition.campaign.calibration import CalibrationSection, known_response
from acquisition.capture import layout
from acquisition.capture.info import CaptureInfo
from acquisition.common.wording import counted, refusal
from acquisition.formats.parsing.headings import NO_RENAMES, Renames
from acquisition.formats.sweep_file import check_phase, read_sweeps
from acquisition.formats.sweeps import FileSweeps
from acquisition.importers.sources.frequency_axis import FrequencyAxis
from acquisition.keys.quantities import RATIO, parse_quantity
from acquisition.scheduler import stored_calibration
from processing.base.errors import InputError
from processing.corrections.calibration import ThruCalibration, thru_calibration


@dataclass(frozen=True, eq=False)
class InLine:
    """What was in line back to back. The attenuator and the adapters are stated, and so replaced, separately."""

    frequency_hz: np.ndarray
    attenuator: np.ndarray | float = 1.0  # its response (frequency,)
    adapter_delay_s: float = 0.0

    @classmethod
    def stored(cls, frequency_hz: np.ndarray, response: np.ndarray | None, info: CaptureInfo) -> "InLine | None":
        if response is None:
            return None
        delay_s = info.setup.get("calibration", {}).get("adapter_delay", 0.0)
        return cls(frequency_hz, response / known_response(frequency_hz, 0.0, delay_s), delay_s)

    @property
    def response(self) -> np.ndarray:
        return self.attenuator * known_response(self.frequency_hz, 0.0, self.adapter_delay_s)

    @property
    def setup(self) -> dict[str, Any]:
        """What `stored` needs of a capture's info."""
        return {"calibration": {"adapter_delay": self.adapter_delay_s}}

    def restated(self, attenuator: str | float | Path | None, section: CalibrationSection | None = None) -> "InLine":
        """With the keys that a campaign's section names, and the option's attenuator over the section's."""
        response, delay_s = self.attenuator, self.adapter_delay_s
        if section is not None and "adapter_delay_s" in section.model_fields_set:
            delay_s = section.adapter_delay_s
        if attenuator is not None:
            response = _attenuator_response(attenuator, self.frequency_hz)
        elif section is not None and "attenuator" in section.model_fields_set:
            response = known_response(self.frequency_hz, section.attenuator)
        return InLine(self.frequency_hz, response, delay_s)

    def agrees_with(self, section: CalibrationSection, has_phase: bool) -> bool:
        """Whether the keys that a campaign's section names would change nothing."""
        try:
            pair = np.array([self.response, self.restated(None, section).response])
        except InputError:  # its attenuator's file is for another band
            return False
        return stored_calibration.same_response(*(pair if has_phase else np.abs(pair)))

    def describe(self) -> str:
        loss_db = -20 * np.log10(np.median(np.abs(self.attenuator)))
        text = f"an attenuator of {loss_db:.4g} dB" if abs(loss_db) > 1e-6 else "no attenuator (see --attenuator)"
        return text + (f" and adapters of {self.adapter_delay_s * 1e9:.4g} ns" if self.adapter_delay_s else "")


@dataclass(frozen=True, eq=False)
class ImportedThru:
    name: str
    sweeps: np.ndarray  # (sweep, frequency)
    in_line: InLine | None  # if the file is one of ours and holds it


@dataclass(frozen=True, eq=False)
class Calibrating:
    thru: ImportedThru
    in_line: InLine
    known_response: np.ndarray
    calibration: ThruCalibration

    @classmethod
    def of(cls, thru: ImportedThru, in_line: InLine, has_phase: bool) -> "Calibrating":
        known = in_line.response if has_phase else np.abs(in_line.response)
        try:
            return cls(thru, in_line, known, thru_calibration(in_line.frequency_hz, thru.sweeps, known))
        except InputError as error:
            raise InputError(f"{thru.name}: {error}") from None

    def describe(self) -> str:
        return f"{self.thru.name}, measured through {self.in_line.describe()}"


def read_thru(
    files: Sequence[Path],
    axis: FrequencyAxis,
    needs_phase: bool,
    parameter: str | None = None,
    renames: Renames = NO_RENAMES,
) -> ImportedThru:
    """From sweep files, captures or stored calibrations."""
    values, in_line = [], None
    for path in files:
        if path.suffix.lower() in (".h5", ".hdf5"):
            sweeps, in_line = _stored_thru(path)
        else:
            sweeps = read_sweeps(path, parameter, renames)
        axis.check(sweeps, path)
        if needs_phase:
            check_phase(sweeps, path, "to calibrate")
        values.append(sweeps.values if needs_phase else np.abs(sweeps.values))
    name = str(files[0]) + (f" and {counted(len(files) - 1, 'more file')}" if len(files) > 1 else "")
    return ImportedThru(name, np.vstack(values), in_line)


def _attenuator_response(attenuator: str | float | Path, frequency_hz: np.ndarray) -> np.ndarray:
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


def _stored_thru(path: Path) -> tuple[FileSweeps, InLine | None]:
    kind, version, raw, known = layout.FORMAT, layout.FORMAT_VERSION, "calibration/thru_0/raw", "calibration/"
    if _format_of(path) == stored_calibration.FORMAT:
        kind, version, raw, known = stored_calibration.FORMAT, stored_calibration.FORMAT_VERSION, "raw", ""
    with layout.opened(path, kind, version) as file:
        if raw not in file:
            raise refusal(path, None, "this capture holds no back-to-back sweeps. Give the sweep file itself")
        if file[raw].shape[1:] != file["frequency_hz"].shape:
            raise refusal(path, None, "these back-to-back sweeps are a sub-band sounder's, and calibrate no others")
        frequency_hz, response = file["frequency_hz"][()], file.get(f"{known}known_response")
        in_line = InLine.stored(frequency_hz, None if response is None else response[()], layout.read_info(file))
        return FileSweeps(frequency_hz, file[raw][()], kind), in_line


def _format_of(path: Path) -> str | None:
    try:
        with h5py.File(path, "r", locking=False) as file:
            return file.attrs.get("format")
    except OSError:
        return None

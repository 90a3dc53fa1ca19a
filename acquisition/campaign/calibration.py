"""The `calibration` and `health` sections."""

import re
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, WithJsonSchema

from acquisition.keys.quantities import RATIO, Angle, Duration, format_frequency, parse_quantity
from acquisition.keys.section import CampaignSection, file_beside_campaign
from acquisition.scans.scan import PoseSection
from processing.base.errors import InputError


def _loss_or_file(value: Any, info: ValidationInfo) -> float | Path:
    if isinstance(value, str) and re.search(r"\.(s\d+p|ts)$|[/\\]", value, re.IGNORECASE):
        return file_beside_campaign(value, info)
    loss_db = parse_quantity(value, RATIO)
    if not 0 <= loss_db <= 150:
        raise ValueError("give the attenuator's loss as 0 to 150 dB, without a minus sign, or its Touchstone file")
    return loss_db


Attenuator = Annotated[float | Path, PlainValidator(_loss_or_file), WithJsonSchema({"type": ["number", "string"]})]


def known_response(frequency_hz: np.ndarray, attenuator: float | Path, adapter_delay_s: float = 0.0) -> np.ndarray:
    """Response (frequency,) of what is in line back to back: a loss in dB or a Touchstone file, and adapters."""
    adapters = np.exp(-2j * np.pi * frequency_hz * adapter_delay_s)
    if not isinstance(attenuator, Path):
        return adapters * 10 ** (-attenuator / 20)
    from acquisition.formats.sweep_file import read_sweep

    sweep = read_sweep(attenuator)
    low_hz, high_hz = sweep.frequency_hz[0], sweep.frequency_hz[-1]
    if np.min(frequency_hz) < low_hz * (1 - 1e-6) or np.max(frequency_hz) > high_hz * (1 + 1e-6):
        raise InputError(
            f"{attenuator} covers {format_frequency(low_hz)} to {format_frequency(high_hz)}, but the band runs from "
            f"{format_frequency(np.min(frequency_hz))} to {format_frequency(np.max(frequency_hz))}. "
            "Use a file that covers it."
        )
    magnitude = np.interp(frequency_hz, sweep.frequency_hz, np.abs(sweep.values))
    phase = np.interp(frequency_hz, sweep.frequency_hz, np.unwrap(np.angle(sweep.values)))
    return adapters * magnitude * np.exp(1j * phase)


class CalibrationSection(CampaignSection):
    attenuator: Attenuator = 0.0
    """What is in line back to back: its loss in dB, or its Touchstone file."""
    adapter_delay_s: Duration = Field(0.0, ge=0, le=1e-6)
    """Delay of adapters that are in line back to back only, and of an attenuator that is given in dB."""
    sweeps: int = Field(8, ge=1, le=1000)
    """Back-to-back sweeps to average."""
    closing_check: bool = False
    """Connect back to back again after each scan, and report the change."""

    def known_response(self, frequency_hz: np.ndarray) -> np.ndarray:
        return known_response(frequency_hz, self.attenuator, self.adapter_delay_s)


class HealthSection(CampaignSection):
    reference_every: int | None = Field(None, ge=0)
    """Positions between visits to the reference position: by default a fiftieth of the scan, and at least 25.
    With 0, it is visited only at the start and the end."""
    reference: PoseSection | None = None
    """The reference position. By default the one nearest the scan's centre, facing the other end."""
    remeasure: bool = False
    """At the end of the scan, measure flagged positions once more. The capture keeps the first sweeps too."""
    resume_tolerance_deg: Angle = Field(10.0, gt=0, le=180)
    """How far the phase at the reference position may have moved when a run is resumed."""
    retries: int = Field(8, ge=0, le=100)
    """Attempts to get over passing faults at one position before the run stops."""
    backoff_s: Duration = Field(2.0, ge=0)
    """Wait before the second attempt. It doubles with each further one, up to 5 minutes."""

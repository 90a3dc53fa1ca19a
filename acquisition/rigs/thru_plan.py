"""The plan of a band for any rig that sweeps one antenna coherently, and is calibrated by a back-to-back sweep."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from acquisition.campaign.bands import BandSection
from acquisition.campaign.schema import Campaign
from acquisition.capture.flags import Flag
from acquisition.common.notices import PlanCode
from acquisition.keys.section import Problem
from drivers.analysers.protocol import Stimulus
from processing.base.notices import CalibrationCode, Notice
from processing.corrections.calibration import ThruCalibration, thru_calibration

_PRESET_POINTS = 201  # stands in where the band lacks `points`, which is then one of the plan's problems


@dataclass(frozen=True)
class DividingCalibration:
    thru: ThruCalibration
    notes: tuple[Notice, ...]

    def apply(self, raw: np.ndarray) -> np.ndarray:
        return self.thru.apply(raw)

    def flags(self, raw: np.ndarray) -> Flag:
        return Flag.NONE


@dataclass(frozen=True)
class ThruPlan:
    """One band as evenly spaced `frequency_hz`, with the campaign's settings for it in `band`."""

    campaign: Campaign
    band: BandSection

    phase_coherent: ClassVar[bool] = True
    most_gain_db: ClassVar[float] = 3.0

    @property
    def source(self) -> str:
        return next(iter(self.campaign.instruments.other_rigs))

    @cached_property
    def stimulus(self) -> Stimulus:
        band, points = self.band, self.band.points or _PRESET_POINTS
        return Stimulus(
            band.start_hz, band.stop_hz, points, band.if_bandwidth_hz, band.power_dbm, band.averages, band.dwell_s
        )

    @property
    def frequency_hz(self) -> np.ndarray:
        return self.stimulus.frequency_hz

    @property
    def raw_shape(self) -> tuple[int, ...]:
        return (self.stimulus.points,)

    @property
    def element_offset_m(self) -> np.ndarray:
        return np.zeros((1, 3))

    @property
    def sweep_time_s(self) -> float:
        return self.stimulus.points * (self.band.averages / self.band.if_bandwidth_hz + self.band.dwell_s)

    @property
    def settings(self) -> Mapping[str, Any]:
        stimulus = self.stimulus
        return {
            "source": self.source,
            "start": stimulus.start_hz,
            "stop": stimulus.stop_hz,
            "points": stimulus.points,
            "if_bandwidth": stimulus.if_bandwidth_hz,
            "power": stimulus.power_dbm,
            "averages": stimulus.averages,
            "dwell": stimulus.dwell_s,
        }

    def problems(self) -> list[Problem]:
        return [*self._sweep_problems(), *self._power_problems()]

    def describe(self) -> list[tuple[str, str]]:
        return [("Source", f"{self.source} at {self.band.power_dbm:g} dBm")]

    def calibration(self, thru: np.ndarray, known_response: np.ndarray) -> DividingCalibration:
        calibration = thru_calibration(self.frequency_hz, thru, known_response)
        return DividingCalibration(calibration, calibration.notes + self.gain_notes(calibration))

    @classmethod
    def gain_notes(cls, calibration: ThruCalibration) -> tuple[Notice, ...]:
        """Cables only lose."""
        gain_db = -20 * np.log10(np.median(np.abs(calibration.correction)))
        if gain_db <= cls.most_gain_db:
            return ()
        return (
            CalibrationCode.TOO_STRONG.notice(
                f"The back-to-back sweep is {gain_db:.0f} dB stronger than the stated attenuator lets through. "
                "Unless there is an amplifier in line, the attenuator was left out, and every CTF will be too weak."
            ),
        )

    def problem(self, key: str, message: str, code: PlanCode | None = None) -> Problem:
        """One that points at this key of the band. With a code, it is only a warning."""
        index = next((index for index, band in enumerate(self.campaign.bands) if band.name == self.band.name), 0)
        return Problem(("bands", index, key), message, code)

    def _sweep_problems(self) -> Iterator[Problem]:
        if self.band.points is None:
            yield self.problem("points", "'points' is missing. An analyser needs it, as in points: 801")
        elif self.band.span_hz < self.band.points - 1:
            yield self.problem("points", "these points lie less than 1 Hz apart. Check the unit of the span")

    def _power_problems(self) -> Iterator[Problem]:
        power_dbm, cap_dbm = self.band.power_dbm, self.campaign.max_power_dbm
        if cap_dbm is not None and power_dbm > cap_dbm:
            yield self.problem("power", f"{power_dbm:g} dBm is above this campaign's max_power of {cap_dbm:g} dBm")

"""One band on the analyser, worked out from the campaign alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from acquisition.campaign.quantities import format_frequency
from acquisition.campaign.section import Problem
from acquisition.capture.flags import Flag
from acquisition.notices import PlanCode
from drivers.n5227a import stimulus as n5227a
from drivers.n5227a.stimulus import Stimulus
from processing.calibration import ThruCalibration, thru_calibration
from processing.notices import CalibrationCode, Notice

if TYPE_CHECKING:
    from acquisition.campaign.bands import Band
    from acquisition.campaign.schema import Campaign

_PRESET_POINTS = 201  # stands in where the band lacks `points`, which is then one of the plan's problems


@dataclass(frozen=True)
class VnaCalibration:
    thru: ThruCalibration
    notes: tuple[Notice, ...]

    def apply(self, raw: np.ndarray) -> np.ndarray:
        return self.thru.apply(raw)

    def flags(self, raw: np.ndarray) -> Flag:
        return Flag.NONE


@dataclass(frozen=True)
class VnaPlan:
    campaign: "Campaign"
    band: "Band"
    stimulus: Stimulus

    phase_coherent: ClassVar[bool] = True
    source: ClassVar[str] = "N5227A"
    most_gain_db: ClassVar[float] = 3.0
    power_range_dbm: ClassVar[tuple[float, float]] = n5227a.POWER_RANGE_DBM

    @classmethod
    def of(cls, campaign: "Campaign", band: "Band") -> Self:
        points = band.points or _PRESET_POINTS
        sweep = (band.start_hz, band.stop_hz, points, band.if_bandwidth_hz, band.power_dbm, band.averages, band.dwell_s)
        return cls(campaign, band, Stimulus(*sweep))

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
        return self.stimulus.sweep_time_s()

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
        return [*self._frequency_problems(), *self._sweep_problems(), *self._power_problems()]

    def describe(self) -> list[tuple[str, str]]:
        averages = f", {self.stimulus.averages} averages" if self.stimulus.averages > 1 else ""
        return [
            ("Source", f"{self.source} at {self.stimulus.power_dbm:g} dBm"),
            ("IF bandwidth", format_frequency(self.stimulus.offered_bandwidth_hz) + averages),
        ]

    def calibration(self, thru: np.ndarray, known_response: np.ndarray) -> VnaCalibration:
        calibration = thru_calibration(self.frequency_hz, thru, known_response)
        return VnaCalibration(calibration, calibration.notes + self.gain_notes(calibration))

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

    def _problem(self, key: str, message: str, code: PlanCode | None = None) -> Problem:
        index = next((index for index, band in enumerate(self.campaign.bands) if band.name == self.band.name), 0)
        return Problem(("bands", index, key), message, code)

    def _frequency_problems(self) -> Iterator[Problem]:
        band = self.band
        runs = f"this band runs from {format_frequency(band.start_hz)} to {format_frequency(band.stop_hz)}"
        key = "center" if band.given_center_hz else "start" if band.start_hz < n5227a.LOWEST_HZ else "stop"
        if band.start_hz < n5227a.LOWEST_HZ or band.stop_hz > n5227a.HIGHEST_HZ:
            reach = f"{format_frequency(n5227a.LOWEST_HZ)} to {format_frequency(n5227a.HIGHEST_HZ)}"
            yield self._problem(key, f"{runs}, but the N5227A's frequency range is {reach}")
        elif band.stop_hz > n5227a.HIGHEST_SPECIFIED_HZ:
            top = format_frequency(n5227a.HIGHEST_SPECIFIED_HZ)
            yield self._problem(
                key, f"{runs}. The N5227A tunes that far, but is specified only to {top}", PlanCode.BEYOND_SPECIFICATION
            )

    def _sweep_problems(self) -> Iterator[Problem]:
        band, offered = self.band, n5227a.IF_BANDWIDTHS_HZ
        if band.points is None:
            yield self._problem("points", "'points' is missing. An analyser needs it, as in points: 801")
        elif band.points > n5227a.MOST_POINTS:
            yield self._problem("points", f"the N5227A sweeps at most {n5227a.MOST_POINTS} points")
        elif band.span_hz < band.points - 1:
            yield self._problem("points", "these points lie less than 1 Hz apart. Check the unit of the span")
        if not offered[0] <= band.if_bandwidth_hz <= offered[-1]:
            reach = f"{format_frequency(offered[0])} to {format_frequency(offered[-1])}"
            yield self._problem("if_bandwidth", f"the N5227A's IF bandwidths run from {reach}")
        elif band.if_bandwidth_hz != self.stimulus.offered_bandwidth_hz:
            asked, used = map(format_frequency, (band.if_bandwidth_hz, self.stimulus.offered_bandwidth_hz))
            yield self._problem(
                "if_bandwidth",
                f"the N5227A has no {asked} filter, and will round up to {used}",
                PlanCode.BANDWIDTH_ROUNDED,
            )

    def _power_problems(self) -> Iterator[Problem]:
        power_dbm, cap_dbm = self.band.power_dbm, self.campaign.max_power_dbm
        low_dbm, high_dbm = self.power_range_dbm
        if cap_dbm is not None and power_dbm > cap_dbm:
            yield self._problem("power", f"{power_dbm:g} dBm is above this campaign's max_power of {cap_dbm:g} dBm")
        if not low_dbm <= power_dbm <= high_dbm:
            reach = f"{low_dbm:g} to {high_dbm:g} dBm at best"
            yield self._problem("power", f"{power_dbm:g} dBm is outside the {self.source}'s power range, {reach}")

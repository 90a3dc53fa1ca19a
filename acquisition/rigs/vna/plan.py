"""One band on the analyser, worked out from the campaign alone."""

from collections.abc import Iterator
from functools import cached_property

from acquisition.common.notices import PlanCode
from acquisition.keys.quantities import format_frequency
from acquisition.keys.section import Problem
from acquisition.rigs.thru_plan import ThruPlan
from drivers.analysers.protocol import AnalyserSpecs
from drivers.analysers.registry import ANALYSERS


class VnaPlan(ThruPlan):
    @property
    def model(self) -> str:
        assert self.campaign.instruments.vna is not None
        return self.campaign.instruments.vna.model

    @cached_property
    def specs(self) -> AnalyserSpecs:
        return ANALYSERS[self.model].specs

    @property
    def source(self) -> str:
        return self.model

    @property
    def power_range_dbm(self) -> tuple[float, float]:
        return self.specs.power_range_dbm

    @property
    def bandwidth_hz(self) -> float:
        """That of the IF filter which the analyser will use."""
        return self.specs.bandwidth_hz(self.stimulus)

    @property
    def sweep_time_s(self) -> float:
        return self.specs.sweep_time_s(self.stimulus)

    def problems(self) -> list[Problem]:
        return [*self._frequency_problems(), *super().problems()]

    def describe(self) -> list[tuple[str, str]]:
        averages = f", {self.band.averages} averages" if self.band.averages > 1 else ""
        return [*super().describe(), ("IF bandwidth", format_frequency(self.bandwidth_hz) + averages)]

    def _frequency_problems(self) -> Iterator[Problem]:
        band, (low_hz, high_hz) = self.band, self.specs.frequency_range_hz
        runs = f"this band runs from {_range(band.start_hz, band.stop_hz)}"
        key = "center" if band.given_center_hz else "start" if band.start_hz < low_hz else "stop"
        if band.start_hz < low_hz or band.stop_hz > high_hz:
            yield self.problem(key, f"{runs}, but the {self.model}'s frequency range is {_range(low_hz, high_hz)}")
        elif band.stop_hz > self.specs.highest_specified_hz:
            top = format_frequency(self.specs.highest_specified_hz)
            yield self.problem(
                key,
                f"{runs}. The {self.model} tunes that far, but is specified only to {top}",
                PlanCode.BEYOND_SPECIFICATION,
            )

    def _sweep_problems(self) -> Iterator[Problem]:
        band, model, offered = self.band, self.model, self.specs.if_bandwidths_hz
        if band.points is not None and band.points > self.specs.most_points:
            yield self.problem("points", f"the {model} sweeps at most {self.specs.most_points} points")
        else:
            yield from super()._sweep_problems()
        if not min(offered) <= band.if_bandwidth_hz <= max(offered):
            reach = _range(min(offered), max(offered))
            yield self.problem("if_bandwidth", f"the {model}'s IF bandwidths run from {reach}")
        elif band.if_bandwidth_hz != self.bandwidth_hz:
            asked, used = map(format_frequency, (band.if_bandwidth_hz, self.bandwidth_hz))
            yield self.problem(
                "if_bandwidth",
                f"the {model} has no {asked} filter, and will round up to {used}",
                PlanCode.BANDWIDTH_ROUNDED,
            )

    def _power_problems(self) -> Iterator[Problem]:
        yield from super()._power_problems()
        power_dbm, (low_dbm, high_dbm) = self.band.power_dbm, self.power_range_dbm
        if not low_dbm <= power_dbm <= high_dbm:
            reach = f"{low_dbm:g} to {high_dbm:g} dBm at best"
            yield self.problem("power", f"{power_dbm:g} dBm is outside the {self.source}'s power range, {reach}")


def _range(low_hz: float, high_hz: float) -> str:
    return f"{format_frequency(low_hz)} to {format_frequency(high_hz)}"

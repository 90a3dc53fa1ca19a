"""The generator transmits, and the analyser measures what port 2 receives against a sample of it at R1."""

from typing import Any, cast

import numpy as np

from acquisition.campaign.bands import BandSection
from acquisition.campaign.schema import Campaign
from acquisition.rigs.generator.plan import GeneratorPlan, receiving_problem
from acquisition.rigs.generator.reference import missing_points
from acquisition.rigs.generator.stepping import ByCable, ByCommand, Stepping
from acquisition.rigs.protocol import Sweep
from acquisition.rigs.vna.soundness import Soundness
from drivers.analysers.protocol import ReceivingAnalyser
from drivers.analysers.registry import ANALYSERS
from drivers.core.access import Access
from drivers.core.errors import SettingRefused, StoppingFault
from drivers.sources.e8257d import E8257D

_LEVELLING_CHECKS = 9


class GeneratorRig:
    _plan: GeneratorPlan

    def __init__(self, analyser: ReceivingAnalyser, generator: E8257D, stepping: Stepping) -> None:
        self._analyser = analyser
        self._generator = generator
        self._stepping = stepping
        self._soundness = Soundness()

    def connect(self) -> dict[str, str]:
        return {"vna": self._analyser.connect(), "generator": self._generator.connect()}

    def configure(self, plan: GeneratorPlan) -> dict[str, Any]:
        self._plan, stimulus = plan, plan.stimulus
        generator = self._generator.set_up(stimulus.start_hz, stimulus.stop_hz, stimulus.power_dbm)
        analyser = self._analyser.set_up_as_receiver(stimulus)
        self._check_time_base()
        self._stepping.set_up(plan)
        stepping = "hardware" if plan.by_cable else "software"
        return {"vna": analyser, "generator": generator | {"stepping": stepping}}

    def announce(self, text: str) -> None:
        self._analyser.show(text)

    def rf_on(self) -> None:
        stimulus = self._plan.stimulus
        with self._soundness.switching_on(stimulus, self.rf_off):
            self._analyser.check_health()
            self._generator.follow_steps(False)
            self._generator.tune(stimulus.start_hz)  # first, so that nothing is sent outside the band
            self._generator.rf_on()
            for frequency_hz in np.linspace(stimulus.stop_hz, stimulus.start_hz, _LEVELLING_CHECKS):
                self._generator.tune(frequency_hz)
                self._generator.check_health()
            self._generator.follow_steps(self._plan.by_cable)

    def acquire(self) -> None:
        self._stepping.sweep(self._plan)

    def fetch(self) -> Sweep:
        ratio, reference = self._analyser.read_with_reference()
        self._generator.verify()
        self._check_time_base()
        missing = missing_points(reference, self._plan.bandwidth_hz)
        if len(missing):
            raise self._stepping.explain(self._plan, missing)
        strongest_root_mw = (np.abs(reference) * np.maximum(np.abs(ratio), 1)).max()
        return self._soundness.sweep(ratio, strongest_root_mw, self._plan.specs.compression_dbm)

    def rf_off(self) -> None:
        try:
            self._generator.rf_off()
        finally:
            self._analyser.rf_off()

    def close(self) -> None:
        self._generator.close()
        self._analyser.close()

    def _check_time_base(self) -> None:
        if not (self._generator.has_outside_reference() or self._analyser.has_outside_reference()):
            raise StoppingFault(
                "The generator and the analyser are not locked to one 10 MHz reference: each runs on its own. "
                "Check the cable from the analyser's 10 MHz REF OUT to the generator's 10 MHz IN."
            )


def plan(campaign: Campaign, band: BandSection) -> GeneratorPlan:
    return GeneratorPlan(campaign, band)


def build(campaign: Campaign, access: Access) -> GeneratorRig:
    vna, source = campaign.instruments.vna, campaign.instruments.generator
    assert vna is not None and source is not None
    if lack := receiving_problem(vna.model):
        raise SettingRefused(f"The analyser: {lack}.")
    analyser = cast(ReceivingAnalyser, ANALYSERS[vna.model](vna.address, access, vna.timeout_s))
    generator = E8257D(source.address, access, source.timeout_s)
    if source.stepping == "software":
        return GeneratorRig(analyser, generator, ByCommand(analyser, generator))
    return GeneratorRig(analyser, generator, ByCable(analyser, generator, source.ready_polarity == "positive"))

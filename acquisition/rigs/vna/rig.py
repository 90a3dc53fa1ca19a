"""The analyser alone: port 1 transmits and port 2 receives."""

from typing import Any

import numpy as np

from acquisition.campaign.bands import BandSection
from acquisition.campaign.schema import Campaign
from acquisition.rigs.protocol import Sweep
from acquisition.rigs.vna.plan import VnaPlan
from acquisition.rigs.vna.soundness import Soundness
from drivers.analysers.protocol import Analyser
from drivers.analysers.registry import ANALYSERS
from drivers.core.access import Access
from drivers.core.errors import StoppingFault


class VnaRig:
    _plan: VnaPlan

    def __init__(self, analyser: Analyser) -> None:
        self._analyser = analyser
        self._soundness = Soundness()
        self._radiating = False

    def connect(self) -> dict[str, str]:
        return {"vna": self._analyser.connect()}

    def configure(self, plan: VnaPlan) -> dict[str, Any]:
        self._plan, self._radiating = plan, False
        return {"vna": self._analyser.set_up(plan.stimulus)}

    def announce(self, text: str) -> None:
        self._analyser.show(text)

    def rf_on(self) -> None:
        with self._soundness.switching_on(self._plan.stimulus, self.rf_off):
            self._analyser.rf_on()
        self._radiating = True

    def acquire(self) -> None:
        if not self._radiating:
            raise StoppingFault("The analyser's RF is off, so a sweep would hold only noise.")
        self._analyser.sweep(self._plan.sweep_time_s)

    def fetch(self) -> Sweep:
        s21 = np.array(self._analyser.read(), complex, ndmin=1)  # a copy, since a driver may reuse its buffer
        strongest_root_mw = np.abs(s21).max() * 10 ** (self._plan.stimulus.power_dbm / 20)
        return self._soundness.sweep(s21, strongest_root_mw, self._plan.specs.compression_dbm)

    def rf_off(self) -> None:
        self._analyser.rf_off()

    def close(self) -> None:
        self._analyser.close()


def plan(campaign: Campaign, band: BandSection) -> VnaPlan:
    return VnaPlan(campaign, band)


def build(campaign: Campaign, access: Access) -> VnaRig:
    vna = campaign.instruments.vna
    assert vna is not None
    return VnaRig(ANALYSERS[vna.model](vna.address, access, vna.timeout_s))

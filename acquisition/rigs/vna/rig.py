"""The analyser alone: port 1 transmits and port 2 receives."""

from typing import TYPE_CHECKING, Any

import numpy as np

from acquisition.rigs.protocol import Sweep
from acquisition.rigs.vna.plan import VnaPlan
from acquisition.rigs.vna.soundness import Soundness
from drivers.access import Access
from drivers.errors import StoppingFault
from drivers.n5227a.analyser import N5227A

if TYPE_CHECKING:
    from acquisition.campaign.bands import Band
    from acquisition.campaign.schema import Campaign


class VnaRig:
    _plan: VnaPlan

    def __init__(self, analyser: N5227A) -> None:
        self._analyser = analyser
        self._soundness = Soundness()

    def connect(self) -> dict[str, str]:
        return {"vna": self._analyser.link.connect()}

    def configure(self, plan: VnaPlan) -> dict[str, Any]:
        self._plan = plan
        return {"vna": self._analyser.set_up(plan.stimulus, {"channel": "S21"})}

    def announce(self, text: str) -> None:
        self._analyser.show(text)

    def rf_on(self) -> None:
        with self._soundness.switching_on(self._plan.stimulus, self.rf_off):
            self._analyser.rf_on()
            self._analyser.check_health()

    def acquire(self) -> None:
        if not self._analyser.settings.value("OUTP"):
            raise StoppingFault("The analyser's RF is off, so a sweep would hold only noise.")
        self._analyser.sweep(self._plan.sweep_time_s)

    def fetch(self) -> Sweep:
        (s21,) = self._analyser.read()
        return self._soundness.sweep(s21, np.abs(s21).max() * 10 ** (self._plan.stimulus.power_dbm / 20))

    def rf_off(self) -> None:
        self._analyser.rf_off()

    def close(self) -> None:
        self._analyser.link.close()


def plan(campaign: "Campaign", band: "Band") -> VnaPlan:
    return VnaPlan.of(campaign, band)


def build(campaign: "Campaign", access: Access) -> VnaRig:
    vna = campaign.instruments.vna
    assert vna is not None
    return VnaRig(N5227A(vna.address, access, vna.timeout_s))

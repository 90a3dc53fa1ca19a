"""A lab's own sounder: a short class that measures one sweep, made into a full rig."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from acquisition.campaign.bands import BandSection
from acquisition.campaign.schema import Campaign
from acquisition.keys.section import CampaignSection
from acquisition.rigs.protocol import Rig, RigKind, Sweep
from acquisition.rigs.thru_plan import ThruPlan
from drivers.core.access import Access
from drivers.core.registry import require


class _PluginRig:
    def __init__(self, device: Any) -> None:
        self._device = device
        self.connect, self.announce, self.acquire = device.connect, device.announce, device.acquire
        self.rf_on, self.rf_off, self.close = device.rf_on, device.rf_off, device.close

    def configure(self, plan: ThruPlan) -> dict[str, Any]:
        return self._device.configure(plan.stimulus)

    def fetch(self) -> Sweep:
        return Sweep(np.array(self._device.fetch(), complex))  # a copy, since a driver may reuse its buffer


@dataclass(frozen=True)
class _PluginKind:
    name: str
    section: type[CampaignSection]
    plugin: Any

    def plan(self, campaign: Campaign, band: BandSection) -> ThruPlan:
        return ThruPlan(campaign, band)

    def build(self, campaign: Campaign, access: Access) -> Rig:
        return _PluginRig(self.plugin(campaign.instruments.other_rigs[self.name]))


def adopt(name: str, plugin: Any) -> RigKind:
    require("rig", name, plugin, "section", *(method for method in vars(Rig) if not method.startswith("_")))
    return _PluginKind(name, plugin.section, plugin)

"""The rigs, by their keys under `instruments`."""

from acquisition.campaign.bands import BandSection
from acquisition.campaign.schema import Campaign
from acquisition.rigs.plugin import adopt
from acquisition.rigs.protocol import Rig, RigKind, SweepPlan
from drivers.core.access import Access
from drivers.core.registry import Registry

# The first whose key a campaign has is its rig.
RIGS = Registry[RigKind](
    "rig",
    {
        "subband": "acquisition.rigs.subband.rig",
        "generator": "acquisition.rigs.generator.rig",
        "vna": "acquisition.rigs.vna.rig",
    },
    adopt,
)


def rig_name(campaign: Campaign) -> str:
    return next(name for name in RIGS.names() if name in campaign.instruments.sections())


def plan_sweep(campaign: Campaign, band: BandSection) -> SweepPlan:
    return RIGS[rig_name(campaign)].plan(campaign, band)


def build_rig(campaign: Campaign, access: Access) -> Rig:
    return RIGS[rig_name(campaign)].build(campaign, access)

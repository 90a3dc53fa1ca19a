"""Rigs: the instruments that measure at one pose. A new one is a package here with a `rig` module, and a name below."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from acquisition.campaign.bands import Band
    from acquisition.campaign.schema import Campaign
    from acquisition.rigs.protocol import Rig, SweepPlan
    from drivers.access import Access

# Each is also a key under `instruments`. The first that a campaign has is its rig.
RIGS = ("subband", "generator", "vna")


def rig_name(campaign: "Campaign") -> str:
    return next(name for name in RIGS if getattr(campaign.instruments, name) is not None)


def plan_sweep(campaign: "Campaign", band: "Band") -> "SweepPlan":
    return _module(campaign).plan(campaign, band)


def build_rig(campaign: "Campaign", access: "Access") -> "Rig":
    return _module(campaign).build(campaign, access)


def _module(campaign: "Campaign") -> ModuleType:
    return import_module(f"{__name__}.{rig_name(campaign)}.rig")

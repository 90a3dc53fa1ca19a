"""Scans: ordered lists of poses. A new one is a module here and a line in kinds.py."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from acquisition.campaign.bands import Band
    from acquisition.campaign.schema import Campaign
    from acquisition.scans.scan import Scan


def plan_scan(campaign: "Campaign", band: "Band") -> "Scan":
    """Raises KeyProblem, with keys inside the scan's section, if the positioner cannot make the scan."""
    positioner = campaign.instruments.positioner
    return campaign.scan_of(band).plan(positioner.limits_by_axis() if positioner else {}, band.center_hz)

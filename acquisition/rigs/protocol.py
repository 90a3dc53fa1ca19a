"""What the scheduler knows of a rig: how to measure at the present pose, and how to calibrate the result."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from acquisition.campaign.bands import BandSection
from acquisition.campaign.schema import Campaign
from acquisition.capture.flags import Flag
from acquisition.keys.section import CampaignSection, Problem
from drivers.core.access import Access
from processing.base.notices import Notice


@dataclass(frozen=True)
class Sweep:
    """What a rig measured at one pose."""

    raw: np.ndarray  # complex, of the plan's raw_shape
    flags: Flag = Flag.NONE  # what only the rig can know, such as clipping


class Calibration(Protocol):
    @property
    def notes(self) -> tuple[Notice, ...]:
        """Doubts about the back-to-back sweeps that fall short of a refusal."""

    def apply(self, raw: np.ndarray) -> np.ndarray:
        """The calibrated CTF (element, frequency) of one raw sweep."""

    def flags(self, raw: np.ndarray) -> Flag:
        """Doubts about a raw sweep that only calibrating it brings out."""


class SweepPlan(Protocol):
    """One band on one rig, worked out from the campaign alone."""

    @property
    def frequency_hz(self) -> np.ndarray:
        """(frequency,) of the calibrated CTF."""

    @property
    def raw_shape(self) -> tuple[int, ...]: ...

    @property
    def element_offset_m(self) -> np.ndarray:
        """(element, 3): the antennas measured at once, from the pose, while it points along +x."""

    @property
    def phase_coherent(self) -> bool:
        """Whether the phase of one sweep can be compared with that of the next."""

    @property
    def sweep_time_s(self) -> float: ...

    @property
    def settings(self) -> Mapping[str, Any]:
        """Campaign keys and JSON values that must not change between a calibration and its sweeps. No addresses."""

    def problems(self) -> list[Problem]:
        """Settings out of the instruments' range or above the campaign's power cap, and warnings."""

    def describe(self) -> list[tuple[str, str]]:
        """Extra rows for `check`."""

    def calibration(self, thru: np.ndarray, known_response: np.ndarray) -> Calibration:
        """From back-to-back sweeps (sweep, *raw_shape) and the response (frequency,) of what was in line.

        Raises InputError if the sweeps are plainly not those of a thru.
        """


class Rig(Protocol):
    """Methods raise drivers.core.errors faults. After a passing one, the scheduler closes the rig and starts over."""

    def connect(self) -> dict[str, str]:
        """Open the links and return each instrument's identity, by name. Changes no setting."""

    def configure(self, plan: Any) -> dict[str, Any]:
        """Set up from any state for one of this rig's plans, leaving RF off.

        Return each instrument's settings as read back, by name, as JSON. Its `notes`, if any, are shown to the user.
        """

    def announce(self, text: str) -> None:
        """Show a short line of ASCII to the operator, on an instrument's screen."""

    def rf_on(self) -> None:
        """Radiate, and check that the sources are locked and levelled."""

    def acquire(self) -> None:
        """Take one sweep. The antenna must stand still until this returns."""

    def fetch(self) -> Sweep:
        """Read out that sweep and verify that it is sound. The stage may be moving already."""

    def rf_off(self) -> None:
        """From any state, reconnecting if need be. Raises, after trying all, if a source does not confirm it."""

    def close(self) -> None:
        """Release the links. Never raises."""


class RigKind(Protocol):
    """What the registry holds, such as a rig's module."""

    @property
    def section(self) -> type[CampaignSection]:
        """Its keys under `instruments`. Read only for a rig that `Instruments` has no field for."""

    def plan(self, campaign: Campaign, band: BandSection) -> SweepPlan: ...

    def build(self, campaign: Campaign, access: Access) -> Rig:
        """Opens nothing yet."""

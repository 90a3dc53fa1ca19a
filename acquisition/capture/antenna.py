"""An antenna as a capture remembers it: whole, with no reference to other files."""

from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from processing.base.geometry import DEFAULT_POINTING_DEG
from processing.sounding.antennas import Biconical, Horn, Isotropic, Pattern, Tabulated

AntennaKind = Literal["isotropic", "biconical", "horn", "table"]


class GainTable(BaseModel):
    """Gains (azimuth, zenith) on a grid of angles."""

    azimuth_deg: list[float]
    zenith_deg: list[float]
    gain_dbi: list[list[float]]


class Antenna(BaseModel):
    """An antenna as a capture records it."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    kind: AntennaKind = "isotropic"
    gain_dbi: float = 0.0
    beamwidth_deg: float | None = None
    phase_center_m: float | None = None  # along boresight, ahead of the rotation axis; None if unknown
    pointing_deg: tuple[float, float] = DEFAULT_POINTING_DEG  # azimuth and zenith, where no axis turns it
    table: GainTable | None = None

    def pattern(self) -> Pattern:
        if self.table is not None:
            table = self.table
            return Tabulated(np.array(table.azimuth_deg), np.array(table.zenith_deg), np.array(table.gain_dbi))
        if self.kind == "isotropic" or self.beamwidth_deg is None:
            return Isotropic(self.gain_dbi)
        return {"horn": Horn, "biconical": Biconical}[self.kind](self.gain_dbi, self.beamwidth_deg)

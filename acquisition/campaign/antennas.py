"""The `antennas` section."""

from functools import cached_property
from typing import Self

from pydantic import Field, model_validator

from acquisition.capture.antenna import Antenna, AntennaKind, GainTable
from acquisition.keys.quantities import Angle, Gain, Length
from acquisition.keys.section import CampaignSection, InputFile, KeyProblem
from processing.sounding.antennas import Biconical


class AntennaSection(CampaignSection):
    kind: AntennaKind = "isotropic"
    """The pattern."""
    gain_dbi: Gain | None = Field(None, ge=-60, le=80)
    """Peak gain. A horn needs it; a biconical has 2 dBi and an isotropic antenna 0 dBi unless it is given."""
    beamwidth_deg: Angle | None = Field(None, gt=0, le=180)
    """Half-power beamwidth. A horn needs it; a biconical has 70 deg in elevation unless it is given."""
    file: InputFile | None = None
    """For `table`: a table of azimuth, zenith and gain, with boresight at azimuth 0 and zenith 90."""
    phase_center_m: Length | None = None
    """How far the phase centre lies ahead of the rotation axis. A rotated horn's is estimated if this is absent."""
    pointing_deg: tuple[Angle, Angle] | None = None
    """Azimuth and zenith of boresight. By default the moving antenna faces +x, and a fixed horn the other end.
    An angle that the positioner sets comes from the scan instead."""

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        given = {"gain": self.gain_dbi, "beamwidth": self.beamwidth_deg, "file": self.file}
        needed = {"horn": ("gain", "beamwidth"), "table": ("file",)}.get(self.kind, ())
        allowed = {"isotropic": ("gain",), "biconical": ("gain", "beamwidth")}.get(self.kind, needed)
        for key, value in given.items():
            if value is None and key in needed:
                raise KeyProblem(f"the kind '{self.kind}' needs '{key}'")
            if value is not None and key not in allowed:
                raise KeyProblem(f"this does not apply to the kind '{self.kind}'. Remove it, or change 'kind'", key)
        if self.pointing_deg is not None and not 0 <= self.pointing_deg[1] <= 180:
            raise KeyProblem("zenith runs from 0 deg (up) to 180 deg (down)", "pointing")
        return self

    def resolve(self, default_pointing_deg: tuple[float, float]) -> Antenna:
        gain_dbi, beamwidth_deg = self.gain_dbi, self.beamwidth_deg
        if self.kind == "biconical":
            gain_dbi = Biconical.gain_dbi if gain_dbi is None else gain_dbi
            beamwidth_deg = beamwidth_deg or Biconical.beamwidth_deg
        if self._table is not None:
            gain_dbi = max(map(max, self._table.gain_dbi))
        return Antenna(
            kind=self.kind,
            gain_dbi=gain_dbi or 0.0,
            beamwidth_deg=beamwidth_deg,
            phase_center_m=self.phase_center_m,
            pointing_deg=self.pointing_deg or default_pointing_deg,
            table=self._table,
        )

    @cached_property
    def _table(self) -> GainTable | None:
        if self.file is None:
            return None
        from acquisition.formats.pattern_table import read_pattern_table

        table = read_pattern_table(self.file)
        return GainTable(
            azimuth_deg=table.azimuth_deg.tolist(),
            zenith_deg=table.zenith_deg.tolist(),
            gain_dbi=table.table_dbi.tolist(),
        )


class AntennasSection(CampaignSection):
    tx: AntennaSection | None = None
    """The transmitting antenna. Isotropic if absent."""
    rx: AntennaSection | None = None
    """The receiving antenna. Isotropic if absent."""

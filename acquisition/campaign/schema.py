"""The whole campaign."""

from typing import Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from acquisition.antenna import Antenna
from acquisition.campaign.antennas import AntennaSection, AntennasSection
from acquisition.campaign.bands import Band, Site
from acquisition.campaign.calibration import CalibrationSection, HealthSection
from acquisition.campaign.processing import ProcessingSection
from acquisition.campaign.quantities import Power
from acquisition.campaign.section import KeyProblem, Section, Text
from acquisition.campaign.simulation import SimulationSection
from acquisition.campaign.source import Source
from acquisition.limits import MAX_CAPTURES
from acquisition.names import capture_name
from acquisition.positioner.section import PositionerSection
from acquisition.rigs.generator.section import GeneratorSection
from acquisition.rigs.subband.section import SubbandSection
from acquisition.rigs.vna.section import VnaSection
from acquisition.scans.kinds import AnyScan
from acquisition.scans.scan import ScanSection
from acquisition.scans.single import SingleScan
from processing.geometry import DEFAULT_POINTING_DEG, angles_deg


class Instruments(Section):
    vna: VnaSection | None = None
    """The network analyser."""
    generator: GeneratorSection | None = None
    """A remote generator as the analyser's source."""
    subband: SubbandSection | None = None
    """A narrowband sounder that steps through sub-bands, in place of an analyser."""
    positioner: PositionerSection | None = None
    """What moves the antenna. Without one, each site is a single position."""

    @model_validator(mode="after")
    def _check_rig(self) -> Self:
        if self.subband is not None and (self.vna is not None or self.generator is not None):
            raise KeyProblem("a campaign measures with either 'vna' or 'subband', not both", "subband")
        if self.subband is None and self.vna is None:
            raise KeyProblem("name an analyser under 'vna', or a sub-band sounder under 'subband'")
        owners: dict[str, str] = {}
        for name, address in self.addresses().items():
            if owners.setdefault(address.lower(), name) != name:
                raise KeyProblem(f"{owners[address.lower()]} and {name} have the same address, {address}")
        return self

    def addresses(self) -> dict[str, str]:
        sections = (self.vna, self.generator, self.subband, self.positioner)
        return {name: address for section in sections if section for name, address in section.addresses().items()}


class Campaign(Section):
    name: Text
    """Names the campaign in the report."""
    instruments: Instruments
    """The bench."""
    bands: list[Band] = Field(min_length=1)
    """Each is measured at each site."""
    sites: list[Site] = Field(min_length=1)
    """Where the two ends stand. Measured in this order."""
    scan: AnyScan | None = None
    """The poses of the moving antenna."""
    antennas: AntennasSection = Field(default_factory=AntennasSection)
    """Used by the simulation, by the processing of rotated antennas, and to take the gains out of path loss."""
    calibration: CalibrationSection = Field(default_factory=CalibrationSection)
    """The back-to-back measurement."""
    health: HealthSection = Field(default_factory=HealthSection)
    """Drift checks, and what to do about faults."""
    max_power_dbm: Power | None = None
    """A cap: the campaign is refused if a band asks for more."""
    processing: ProcessingSection = Field(default_factory=ProcessingSection)
    """How sweeps become paths."""
    simulation: SimulationSection = Field(default_factory=SimulationSection)
    """The world that simulated instruments measure. With real ones, only its `room` is used."""

    _source: Source = PrivateAttr(default_factory=Source)

    @model_validator(mode="after")
    def _check_captures(self) -> Self:
        if len(self.sites) * len(self.bands) > MAX_CAPTURES:
            raise KeyProblem(f"sites times bands may be at most {MAX_CAPTURES:,}", "sites")
        taken: dict[str, tuple[int, int]] = {}
        for site_index, site in enumerate(self.sites):
            for band_index, band in enumerate(self.bands):
                name = capture_name(site.name, band.name)
                first = taken.setdefault(name.casefold(), (site_index, band_index))
                if first != (site_index, band_index):
                    key = ("bands", band_index) if first[0] == site_index else ("sites", site_index)
                    raise KeyProblem(f"two captures would be called {name}.h5. Choose another name", *key, "name")
        if self.instruments.positioner and self.scan is None and any(band.scan is None for band in self.bands):
            raise KeyProblem("'scan' is missing. To measure one position, write scan: {kind: single}")
        return self

    @property
    def source(self) -> Source:
        return self._source

    def scan_of(self, band: Band) -> ScanSection:
        return band.scan or self.scan or SingleScan(kind="single")

    def processing_of(self, band: Band) -> ProcessingSection:
        return self.processing.merged(band.processing)

    def antennas_of(self, band: Band, site: Site, moves: str | None = None) -> tuple[Antenna, Antenna]:
        """The moving antenna and the fixed one. Unless `moves` names the end that moves, the band's scan does."""
        own = band.antennas or self.antennas
        moving, fixed = own.rx or self.antennas.rx or AntennaSection(), own.tx or self.antennas.tx or AntennaSection()
        moving_m, fixed_m = site.rx_m, site.tx_m
        if (moves or self.scan_of(band).moves) == "tx":
            moving, fixed, moving_m, fixed_m = fixed, moving, fixed_m, moving_m
        aim_deg = DEFAULT_POINTING_DEG
        if moving_m is not None and fixed_m is not None and fixed.kind in ("horn", "table"):
            azimuth_deg, zenith_deg = angles_deg(np.subtract(moving_m, fixed_m))
            aim_deg = (float(azimuth_deg), float(zenith_deg))
        return moving.resolve(DEFAULT_POINTING_DEG), fixed.resolve(aim_deg)

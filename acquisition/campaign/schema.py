"""The whole campaign."""

from typing import Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from acquisition.campaign.antennas import AntennaSection, AntennasSection
from acquisition.campaign.bands import BandSection, Site
from acquisition.campaign.calibration import CalibrationSection, HealthSection
from acquisition.campaign.instruments.bench import Instruments
from acquisition.campaign.processing import ProcessingSection
from acquisition.campaign.simulation import SimulationSection
from acquisition.campaign.source import Source
from acquisition.capture.antenna import Antenna
from acquisition.common.limits import MAX_CAPTURES
from acquisition.common.names import capture_name
from acquisition.keys.quantities import Power
from acquisition.keys.section import CampaignSection, KeyProblem, Text
from acquisition.scans.registry import AnyScan
from acquisition.scans.scan import Scan, ScanSection
from acquisition.scans.single import SingleScan
from processing.base.geometry import DEFAULT_POINTING_DEG, angles_deg


class Campaign(CampaignSection):
    name: Text
    """Names the campaign in the report."""
    instruments: Instruments
    """The bench."""
    bands: list[BandSection] = Field(min_length=1)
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

    def scan_of(self, band: BandSection) -> ScanSection:
        return band.scan or self.scan or SingleScan(kind="single")

    def plan_scan(self, band: BandSection) -> Scan:
        """Raises KeyProblem, with keys inside the scan's section, if the positioner cannot make the scan."""
        positioner = self.instruments.positioner
        return self.scan_of(band).plan(positioner.limits_by_axis() if positioner else {}, band.center_hz)

    def processing_of(self, band: BandSection) -> ProcessingSection:
        return self.processing.merged(band.processing)

    def antennas_of(self, band: BandSection, site: Site, moves: str | None = None) -> tuple[Antenna, Antenna]:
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

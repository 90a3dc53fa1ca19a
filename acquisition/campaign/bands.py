"""The `bands` and `sites` lists, whose product is the list of captures."""

import math
from typing import Self

from pydantic import Field, model_validator

from acquisition.campaign.antennas import AntennasSection
from acquisition.campaign.processing import ProcessingSection
from acquisition.common.limits import MAX_POINTS
from acquisition.keys.quantities import Duration, Frequency, Point, Power, format_frequency
from acquisition.keys.section import CampaignSection, KeyProblem, Text
from acquisition.scans.registry import AnyScan


class BandSection(CampaignSection):
    name: Text
    """Names the band in file names and tables."""
    given_center_hz: Frequency | None = Field(None, alias="center", gt=0)
    """Centre frequency. Give `center` and `span`, or `start` and `stop`."""
    given_span_hz: Frequency | None = Field(None, alias="span", gt=0)
    """Width of the band."""
    given_start_hz: Frequency | None = Field(None, alias="start", gt=0)
    """Lowest frequency."""
    given_stop_hz: Frequency | None = Field(None, alias="stop", gt=0)
    """Highest frequency."""
    points: int | None = Field(None, ge=2, le=MAX_POINTS)
    """Frequency points in a sweep. A network analyser needs it."""
    if_bandwidth_hz: Frequency = Field(1e3, gt=0)
    """The analyser's IF bandwidth."""
    power_dbm: Power = 0.0
    """Power of the source."""
    averages: int = Field(1, ge=1, le=65536)
    """Measurements averaged at each position."""
    dwell_s: Duration = Field(0.0, ge=0)
    """Wait before each frequency point."""
    scan: AnyScan | None = None
    """Replaces the campaign's `scan` in this band."""
    antennas: AntennasSection | None = None
    """Replaces the campaign's antennas in this band, each end separately."""
    processing: ProcessingSection | None = None
    """Overrides the campaign's `processing` in this band, key by key."""

    @model_validator(mode="after")
    def _check_edges(self) -> Self:
        given = [self.given_center_hz, self.given_span_hz, self.given_start_hz, self.given_stop_hz]
        if [value is not None for value in given] not in ([True, True, False, False], [False, False, True, True]):
            raise KeyProblem("give either 'center' and 'span', or 'start' and 'stop'")
        if not 0 < self.start_hz < self.stop_hz:
            edges = f"{format_frequency(self.start_hz)} to {format_frequency(self.stop_hz)}"
            raise KeyProblem(f"this band would run from {edges}. Check the values and their units")
        return self

    @property
    def start_hz(self) -> float:
        return self.given_start_hz or (self.given_center_hz or 0.0) - (self.given_span_hz or 0.0) / 2

    @property
    def stop_hz(self) -> float:
        return self.given_stop_hz or (self.given_center_hz or 0.0) + (self.given_span_hz or 0.0) / 2

    @property
    def center_hz(self) -> float:
        return (self.start_hz + self.stop_hz) / 2

    @property
    def span_hz(self) -> float:
        return self.stop_hz - self.start_hz


class Site(CampaignSection):
    name: Text
    """Names the site in file names and tables."""
    tx_m: Point | None = None
    """Room coordinates of the transmitter: the scan's centre, if that end moves."""
    rx_m: Point | None = None
    """Room coordinates of the receiver: the scan's centre, if that end moves."""

    @model_validator(mode="after")
    def _check_apart(self) -> Self:
        if self.tx_m is not None and self.tx_m == self.rx_m:
            raise KeyProblem("the transmitter and the receiver are in the same place", "rx")
        return self

    @property
    def distance_m(self) -> float | None:
        return None if self.tx_m is None or self.rx_m is None else math.dist(self.tx_m, self.rx_m)

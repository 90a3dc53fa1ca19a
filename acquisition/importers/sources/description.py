"""What a campaign file says about imported sweeps: antennas, places, processing and the order of the scan."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from acquisition.campaign.bands import BandSection, Site
from acquisition.campaign.schema import Campaign
from acquisition.common.limits import MAX_CAMPAIGN_BYTES
from acquisition.common.names import capture_name, safe_name
from acquisition.common.notices import ImportCode
from acquisition.common.text import read_text
from acquisition.common.wording import listed
from acquisition.keys.quantities import format_frequency
from acquisition.keys.section import KeyProblem, Problem
from acquisition.plan.loader import parse_campaign
from acquisition.plan.yaml_tree import read_tree
from acquisition.scans.scan import PoseSection, Scan
from drivers.motion.pose import Pose
from processing.base.errors import InputError
from processing.base.notices import Notice

# Nothing is measured here, so a file may leave out what only a run needs.
_STAND_INS = {
    "name": "imported",
    "instruments": "{}",
    "bands": "[{name: any, start: 1 Hz, stop: 1000 THz}]",
    "sites": "[{name: any}]",
}

_Entry = TypeVar("_Entry", BandSection, Site)


@dataclass(frozen=True)
class Description:
    path: Path
    text: str
    campaign: Campaign
    absent: frozenset[str]  # the keys that have stand-ins

    @classmethod
    def load(cls, path: Path) -> "Description":
        text = read_text(path, MAX_CAMPAIGN_BYTES)
        tree, _ = read_tree(text, path)
        absent = [key for key in _STAND_INS if isinstance(tree, dict) and key not in tree]
        added = "".join(f"\n{key}: {_STAND_INS[key]}" for key in absent)
        campaign = parse_campaign(text + added, path, measures="instruments" not in absent)
        return cls(path, text, campaign, frozenset(absent))

    def choose(self, site: str | None, band: str | None, out: Path, frequency_hz: np.ndarray | None) -> "SiteInBand":
        """By name, or else the only one, the band that holds the frequencies, or those that `out` is named after."""
        sites, bands = self._named(self.campaign.sites, site, "site"), self._named(self.campaign.bands, band, "band")
        if frequency_hz is not None:
            bands = [each for each in bands if _spans(each, frequency_hz, exactly=True)] or bands
            bands = [each for each in bands if _spans(each, frequency_hz)] or bands
        pairs = [(each, other) for each in sites for other in bands]
        stem = out.stem.casefold()
        pairs = [pair for pair in pairs if capture_name(pair[0].name, pair[1].name).casefold() == stem] or pairs
        pairs = [pair for pair in pairs if safe_name(pair[0].name).casefold() == stem] or pairs
        for kind, entries in zip(("site", "band"), zip(*pairs, strict=True), strict=True):
            if len(names := list(dict.fromkeys(entry.name for entry in entries))) > 1:
                raise InputError(f"{self.path} has the {kind}s {listed(names)}. Say which this is with --{kind}.")
        return SiteInBand(self, *pairs[0])

    def _named(self, entries: list[_Entry], name: str | None, kind: str) -> list[_Entry]:
        if name is None or f"{kind}s" in self.absent:
            return entries
        if found := [entry for entry in entries if entry.name.casefold() == name.casefold()]:
            return found
        raise InputError(f"{self.path} has no {kind} {name!r}. It has {listed([entry.name for entry in entries])}.")


@dataclass(frozen=True)
class SiteInBand:
    """One site of a campaign in one band."""

    description: Description
    site: Site
    band: BandSection

    @property
    def kind_of_scan(self) -> str:
        return self.description.campaign.scan_of(self.band).kind

    def scan(self, frequency_hz: np.ndarray) -> Scan | None:
        campaign = self.description.campaign
        if self.band.scan is None and campaign.scan is None:
            return None
        section, stage = campaign.scan_of(self.band), campaign.instruments.positioner
        center_hz = float(frequency_hz[[0, -1]].mean()) if "bands" in self.description.absent else self.band.center_hz
        try:
            if stage is None:
                return section.lay_out((section.center or PoseSection()).over(Pose()), {}, center_hz)
            return section.plan(stage.limits_by_axis(), center_hz)
        except KeyProblem as error:
            key = ("bands", campaign.bands.index(self.band), "scan") if self.band.scan else ("scan",)
            raise campaign.source.refusal([Problem((*key, *error.key), str(error))]) from None

    def facts(self, before: Mapping[str, Any]) -> dict[str, Any]:
        """The moving end, places, antennas and processing, as fields of a capture's info.

        A short file, without instruments, takes whatever it does not name from the fields `before`. A full one means
        what it would in a run, except that without a scan it says nothing of which end moved.
        """
        campaign, band = self.description.campaign, self.band
        short = "instruments" in self.description.absent
        kept = before if short else {}
        scan, moved = band.scan or campaign.scan, before.get("moves", "rx")
        moves = moved if scan is None or (short and "moves" not in scan.model_fields_set) else scan.moves
        places = {key: getattr(self.site, key) or kept.get(key) for key in ("tx_m", "rx_m")}
        facts = places | {
            "moves": moves,
            "room_m": campaign.simulation.room_m or kept.get("room_m"),
            "processing": kept.get("processing", {}) | campaign.processing_of(band).given(),
        }
        antennas = campaign.antennas_of(band, self.site.model_copy(update=places), moves)
        for end, antenna in zip((moves, "tx" if moves == "rx" else "rx"), antennas, strict=True):
            named = not short or getattr(campaign.antennas, end) or getattr(band.antennas, end, None)
            facts[_role(end, moves)] = antenna if named else kept.get(_role(end, moved))
        section = getattr(band.antennas, moves, None) or getattr(campaign.antennas, moves)
        if section and section.pointing_deg is None and moves == moved and (old := kept.get("moving_antenna")):
            facts["moving_antenna"] = antennas[0].model_copy(update={"pointing_deg": old.pointing_deg})
        return facts

    def info(self, frequency_hz: np.ndarray, before: Mapping[str, Any]) -> dict[str, Any]:
        """Fields of the capture's info."""
        campaign, absent = self.description.campaign, self.description.absent
        names = {
            "campaign": None if "name" in absent else campaign.name,
            "site": None if "sites" in absent else self.site.name,
            "band": None if "bands" in absent or not _spans(self.band, frequency_hz) else self.band.name,
        }
        named = {key: name for key, name in names.items() if name}
        return named | self.facts(before) | {"campaign_text": self.description.text}

    def notes(self, frequency_hz: np.ndarray) -> list[Notice]:
        if "bands" in self.description.absent or _spans(self.band, frequency_hz, exactly=True):
            return []
        edges = " to ".join(map(format_frequency, (self.band.start_hz, self.band.stop_hz)))
        return [
            ImportCode.BAND_DIFFERS.notice(
                f"The band {self.band.name} of {self.description.path} runs from {edges}, and the sweeps do not."
            )
        ]


def _role(end: str, moves: str) -> str:
    return "moving_antenna" if end == moves else "fixed_antenna"


def _spans(band: BandSection, frequency_hz: np.ndarray, exactly: bool = False) -> bool:
    if exactly:
        return np.allclose([band.start_hz, band.stop_hz], frequency_hz[[0, -1]], rtol=0, atol=band.span_hz / 1000)
    return bool(band.start_hz <= frequency_hz[[0, -1]].mean() <= band.stop_hz)

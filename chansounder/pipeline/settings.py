"""The settings for a capture: those stored with it, under a campaign file's, under those of the call."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import ValidationError

from acquisition.campaign.processing import ProcessingSection
from acquisition.capture.reader import Capture
from processing.base.errors import InputError
from processing.base.geometry import box_center_m

if TYPE_CHECKING:
    from acquisition.campaign.bands import BandSection, Site
    from acquisition.importers.sources.description import Description

Named = TypeVar("Named", "BandSection", "Site")


def read_settings(given: Mapping[str, Any]) -> ProcessingSection:
    """From keys with or without their unit, such as `dynamic_range_db`. A key that is None is not set."""
    keys = {name: field.alias or name for name, field in ProcessingSection.model_fields.items()}
    try:
        return ProcessingSection.model_validate(
            {keys.get(name, name): value for name, value in given.items() if value is not None}
        )
    except ValidationError as error:
        details = error.errors()[0]
        cause = details.get("ctx", {}).get("error")
        key = (*details["loc"], *getattr(cause, "key", ()))[0]
        message = str(cause) if cause else f"{details['input']!r} will not do. {details['msg']}"
        raise InputError(f"The setting '{key}': {message.rstrip('.')}{'' if message.endswith('?') else '.'}") from None


def settings_of(capture: Capture, overrides: ProcessingSection) -> ProcessingSection:
    settings = read_settings(capture.info.processing).merged(overrides)
    if settings.method == "classic" and settings.wavefront == "spherical":
        raise InputError(
            "The classic method knows only plane waves. Set the wavefront to plane, or the method to sage."
        )
    return settings


def described_by(capture: Capture, description: "Description") -> Capture:
    """The capture with this campaign's processing section, antennas and places. The file stays as it is.

    A short file, without instruments, changes only the settings, antennas and places that it names.
    """
    from acquisition.importers.sources.description import SiteInBand

    campaign, info = description.campaign, capture.info
    band = campaign.bands[0] if "bands" in description.absent else _namesake(campaign.bands, "band", capture)
    site = campaign.sites[0] if "sites" in description.absent else _namesake(campaign.sites, "site", capture)
    changes = SiteInBand(description, site, band).facts(dict(info))
    if info.scan_center_m is None:
        changes["scan_center_m"] = tuple(box_center_m(capture.planned[:, :3]).tolist())
    return capture.restated(info.model_copy(update=changes))


def _namesake(entries: list[Named], kind: str, capture: Capture) -> Named:
    """A capture that no campaign made has no names to go by, so it also takes a campaign's only entry."""
    name = getattr(capture.info, kind)
    for entry in entries:
        if entry.name == name or (len(entries) == 1 and not capture.info.campaign):
            return entry
    raise InputError(
        f"The campaign has no {kind} '{name}', which {capture.name} belongs to. "
        f"It has {', '.join(entry.name for entry in entries)}. Name the right campaign, or rename the {kind} in it."
    )

"""The campaign's `instruments.vna`."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from acquisition.campaign.instruments.visa import VisaSection
from acquisition.keys.section import suggest
from drivers.analysers.registry import ANALYSERS


def _registered(given: Any) -> str:
    if (model := ANALYSERS.spelled(str(given).strip())) is None:
        raise ValueError(f"{given!r} is not known here. {suggest(str(given), ANALYSERS.names())}")
    return model


class VnaSection(VisaSection):
    model: Annotated[str, BeforeValidator(_registered)] = "N5227A"
    """The network analyser: `N5227A`, or the name of a plug-in. It transmits from port 1 and receives on port 2, or
    only receives from a generator."""

    def addresses(self) -> dict[str, str]:
        return {"vna": self.address}

"""The campaign's `instruments.generator`."""

from typing import Literal

from acquisition.campaign.instruments.visa import VisaSection


class GeneratorSection(VisaSection):
    model: Literal["E8257D"] = "E8257D"
    """The signal generator that transmits in the analyser's place. Each band's `power` is then its output level."""

    stepping: Literal["hardware", "software"] = "hardware"
    """How the two instruments keep in step: over the trigger cables, or more slowly by a command for each point."""

    ready_polarity: Literal["positive", "negative"] = "positive"
    """The edge at the analyser's AUX TRIG 1 IN when the generator has settled. A line driver may invert it."""

    def addresses(self) -> dict[str, str]:
        return {"generator": self.address}

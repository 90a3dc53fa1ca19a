"""The campaign's `instruments.vna`."""

from typing import Literal

from acquisition.rigs.visa_section import VisaSection


class VnaSection(VisaSection):
    model: Literal["N5227A"] = "N5227A"
    """The network analyser. It transmits from port 1 and receives on port 2, or only receives from a generator."""

    def addresses(self) -> dict[str, str]:
        return {"vna": self.address}

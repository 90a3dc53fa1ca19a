"""The `instruments` section: one rig, and a positioner."""

from typing import Any, Self

from pydantic import Field, ModelWrapValidatorHandler, PrivateAttr, ValidationInfo, create_model, model_validator

from acquisition.campaign.instruments.generator import GeneratorSection
from acquisition.campaign.instruments.positioner import PositionerSection
from acquisition.campaign.instruments.subband import SubbandSection
from acquisition.campaign.instruments.vna import VnaSection
from acquisition.keys.section import CampaignSection, KeyProblem


class Instruments(CampaignSection):
    vna: VnaSection | None = None
    """The network analyser."""
    generator: GeneratorSection | None = None
    """A remote generator as the analyser's source."""
    subband: SubbandSection | None = None
    """A narrowband sounder that steps through sub-bands, in place of an analyser."""
    positioner: PositionerSection | None = None
    """What moves the antenna. Without one, each site is a single position."""

    _other_rigs: dict[str, CampaignSection] = PrivateAttr(default_factory=dict)

    @model_validator(mode="wrap")
    @classmethod
    def _with_its_rig(cls, given: Any, validate: ModelWrapValidatorHandler[Self], info: ValidationInfo) -> Self:
        """The loader's context holds the registry of rigs, which says what other keys there may be."""
        context, others = info.context or {}, {}
        if isinstance(given, dict) and "rigs" in context:
            rigs, given = context["rigs"], dict(given)
            for key in [key for key in given if key not in cls.model_fields]:
                if (name := rigs.spelled(str(key))) and name not in cls.model_fields:
                    # Under its key, so that a problem points at the right line.
                    holder = create_model("Rig", rig=(rigs[name].section, Field(alias=key)))
                    others[name] = dict(holder.model_validate({key: given.pop(key)}, context=context))["rig"]
        instruments = validate(given)
        instruments._other_rigs.update(others)
        if context.get("measures", True):
            instruments._check_rig()
        return instruments

    @property
    def other_rigs(self) -> dict[str, CampaignSection]:
        """The section of a registered rig that has no field above, by its name."""
        return self._other_rigs

    def sections(self) -> dict[str, Any]:
        return self._other_rigs | {name: section for name, section in self if section is not None}

    def addresses(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for name, section in self.sections().items():
            if hasattr(section, "addresses"):
                found |= section.addresses()
            elif getattr(section, "address", None):
                found[name] = str(section.address)
        return found

    def _check_rig(self) -> None:
        rigs = [name for name in self.sections() if name != "positioner"]
        if self._other_rigs and len(rigs) > 1:
            raise KeyProblem(f"a campaign measures with either '{rigs[0]}' or '{rigs[1]}', not both", rigs[0])
        if self.subband is not None and len(rigs) > 1:
            raise KeyProblem("a campaign measures with either 'vna' or 'subband', not both", "subband")
        if rigs in ([], ["generator"]):
            raise KeyProblem("name an analyser under 'vna', or a sub-band sounder under 'subband'")
        owners: dict[str, str] = {}
        for name, address in self.addresses().items():
            if owners.setdefault(address.lower(), name) != name:
                raise KeyProblem(f"{owners[address.lower()]} and {name} have the same address, {address}")

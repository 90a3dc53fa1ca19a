"""The campaign keys of a plug-in."""

from typing import Any

from pydantic import ValidationInfo, field_validator

from acquisition.keys.quantities import ANGLE, DURATION, FREQUENCY, LENGTH, POWER, RATIO, parse_quantity
from acquisition.keys.section import CampaignSection

_DIMENSIONS = {"_m": LENGTH, "_deg": ANGLE, "_hz": FREQUENCY, "_s": DURATION, "_dbm": POWER, "_db": RATIO}


class PluginKeys(CampaignSection):
    """The base of a plug-in's keys in a campaign, one for each field.

    A field `radius_m` is the key `radius`, whose value is written with a unit and arrives in metres. So it is for
    `_deg`, `_hz`, `_s`, `_dbm` and `_db`.
    """

    @field_validator("*", mode="before")
    @classmethod
    def _in_its_unit(cls, value: Any, info: ValidationInfo) -> Any:
        name = str(info.field_name)
        dimension = _DIMENSIONS.get(name.removeprefix(cls.model_fields[name].alias or name))
        if dimension is None or value is None:
            return value
        if isinstance(value, list):
            return [parse_quantity(each, dimension) for each in value]
        return parse_quantity(value, dimension)

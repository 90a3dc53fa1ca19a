"""Write the campaign reference, its JSON Schema and the notices from the code: python docs/make_reference.py"""

import json
import warnings
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic.json_schema import PydanticJsonSchemaWarning

from acquisition.campaign.quantities import format_frequency
from acquisition.campaign.schema import Campaign
from acquisition.campaign.section import Section
from acquisition.notices import CaptureCode, ImportCode, PlanCode, RunCode
from chansounder.base.notices import AnalysisCode, ProcessCode
from processing.notices import CalibrationCode, EstimateCode, OutsideCode

INTRODUCTION = """\
# Campaign reference

Every key of a campaign file. [Campaigns](campaigns.md) tells how values are written. This page and
[campaign.schema.json](campaign.schema.json) are made from the code by `python docs/make_reference.py`.
"""
NOTICES = """\
# Notices

Every warning has a code that stays the same from version to version, while its sentence may be reworded. A script
should test the code. In Python each warning is a string with the attributes `code`, `severity`, `cause` and `remedy`.
In `summary.json`, each list of `warnings` has a list of `notices` beside it, with those four keys and the `message`.

| Severity | Meaning |
|---|---|
| note | Worth knowing, but no result is wrong for it. |
| warning | A result may be wrong. |
| error | A result is missing, or the bench may be unsafe. |

This page is made from the code by `python docs/make_reference.py`.
"""
SUBJECTS = (
    PlanCode,
    RunCode,
    CalibrationCode,
    ImportCode,
    CaptureCode,
    ProcessCode,
    EstimateCode,
    AnalysisCode,
    OutsideCode,
)
_UNITS = {"m_s2": "m/s2", "deg_s2": "deg/s2", "m_s": "m/s", "deg_s": "deg/s", "dbm": "dBm", "dbi": "dBi", "db": "dB"}
_SMALL_UNITS = {"s": ((1, "s"), (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns")), "m": ((1, "m"), (1e-3, "mm"), (1e-6, "um"))}


def json_schema():
    with warnings.catch_warnings(action="ignore", category=PydanticJsonSchemaWarning):  # defaults that are sections
        return json.dumps(_without_titles(Campaign.model_json_schema()), indent=1, ensure_ascii=False) + "\n"


def _without_titles(node):
    """Less the titles, the defaults (which lack their units) and the `null` that no key takes."""
    if isinstance(node, list):
        return [_without_titles(item) for item in node if item != {"type": "null"}]
    if isinstance(node, dict):
        return {key: _without_titles(value) for key, value in node.items() if key not in ("title", "default")}
    return node


def notices():
    lines = [NOTICES]
    for subject in SUBJECTS:
        lines += [f"## {subject.__doc__.rstrip('.')}", "", "| Code | Severity | Cause | Remedy |", "|---|---|---|---|"]
        lines += [*(f"| `{kind.code}` | {kind.severity} | {kind.cause} | {kind.remedy} |" for kind in subject), ""]
    return "\n".join(lines)


def reference():
    headings = {}
    _find_sections(Campaign, "", headings)
    return INTRODUCTION + "".join(_table(section, heading, headings) for section, heading in headings.items())


def _find_sections(section, heading, headings):
    headings[section] = heading
    fields = section.model_fields
    inner = [
        (field.alias, each) for field in fields.values() for each in _inside(field.annotation) if _is_section(each)
    ]
    new = {each: key for key, each in reversed(inner) if each not in headings}
    headings.update(dict.fromkeys(new, ""))  # so that a band's `scan` does not claim the campaign's
    for key, each in inner:
        if new.get(each) == key:
            del headings[each]
            kind = f": {_choices(each.model_fields['kind'].annotation)[0]}" if key == "scan" else ""
            _find_sections(each, f"{heading}.{key}{kind}".lstrip("."), headings)


def _table(section, heading, headings):
    rows = ["| Key | Default | Meaning |", "|---|---|---|"]
    for name, field in section.model_fields.items():
        meaning = " ".join(field.description.split())
        choices = _choices(field.annotation)
        if choices and not all(f"`{choice}`" in meaning for choice in choices):
            meaning += (
                f" {'One of' if len(choices) > 1 else 'Always'} {', '.join(f'`{choice}`' for choice in choices)}."
            )
        links = [_link(headings[each]) for each in _inside(field.annotation) if _is_section(each)]
        rows.append(
            f"| `{field.alias}` | {_default(name, field)} | {meaning}{' See ' * bool(links)}{', '.join(links)} |"
        )
    return f"\n## {heading or 'Top level'}\n\n" + "\n".join(rows) + "\n"


def _default(name, field):
    value = field.default
    if field.is_required():
        return "required"
    if field.default_factory or value is None or isinstance(value, Section) or value in ((), []):
        return ""
    unit = name.removeprefix(field.alias).lstrip("_")
    if isinstance(value, tuple):
        return f"`[{', '.join(_value(item, unit) for item in value)}]`"
    return f"`{_value(value, unit)}`"


def _value(value, unit):
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).lower() if isinstance(value, bool) else str(value)
    if unit == "hz":
        return format_frequency(value)
    fitting = [(factor, name) for factor, name in _SMALL_UNITS.get(unit, ()) if abs(value) >= factor / 10]
    factor, shown = fitting[0] if fitting else (1, _UNITS.get(unit, unit))
    return f"{value / factor:g} {shown}".strip()


def _inside(annotation):
    return [annotation, *(each for inner in get_args(annotation) for each in _inside(inner))]


def _is_section(annotation):
    return get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, Section)


def _choices(annotation):
    literals = [each for each in _inside(annotation) if get_origin(each) is Literal]
    return list(dict.fromkeys(str(choice) for literal in literals for choice in get_args(literal)))


def _link(heading):
    return f"[{heading}](#{heading.replace('.', '').replace(':', '').replace(' ', '-')})"


if __name__ == "__main__":
    pages = {"campaign-reference.md": reference(), "campaign.schema.json": json_schema(), "notices.md": notices()}
    for name, text in pages.items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8", newline="\n")

"""Write the reference pages that come from the code, and the campaign's JSON Schema: python docs/make_reference.py"""

import inspect
import json
import re
import textwrap
import warnings
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer
from pydantic.json_schema import PydanticJsonSchemaWarning

import chansounder
from acquisition.campaign.schema import Campaign
from acquisition.common.notices import CaptureCode, ImportCode, PlanCode, RunCode
from acquisition.keys.quantities import format_frequency
from acquisition.keys.section import CampaignSection
from chansounder.base.notices import AnalysisCode, ProcessCode
from chansounder.cli import _COMMANDS
from processing.base.notices import CalibrationCode, EstimateCode, OutsideCode

INTRODUCTION = """\
# Campaign reference

This page lists every key of a campaign file. [Write a campaign](../how-to/campaign.md) tells how values are written.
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
COMMAND_LINE = """\
# Command line

Every command ends with status 0 when it is done, 2 for bad input, 1 for any other fault, and 130 when interrupted. An
error is a sentence or two on standard error, and its traceback goes to `chansounder.log`. An argument that several
commands share is described under the first of them.
"""
API = """\
# Python API

After `import chansounder as cs`, these names are all that is public. [Python objects](objects.md) lists the attributes
of what they return.
"""
GENERATED = "\nThis page is made from the code by `python docs/make_reference.py`.\n"
_MADE_BY_USERS = ("Biconical", "Classic", "Horn", "Isotropic", "Tabulated")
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
    listed = {}
    return INTRODUCTION + "".join(_table(section, heading, headings, listed) for section, heading in headings.items())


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


def _table(section, heading, headings, listed):
    """`listed` gathers the heading of each row, so that a key which several sections share is described once."""
    rows, shared = ["| Key | Default | Meaning |", "|---|---|---|"], {}
    for name, field in section.model_fields.items():
        meaning = " ".join(field.description.split())
        choices = _choices(field.annotation)
        if choices and not all(f"`{choice}`" in meaning for choice in choices):
            meaning += (
                f" {'One of' if len(choices) > 1 else 'Always'} {', '.join(f'`{choice}`' for choice in choices)}."
            )
        links = [_link(headings[each]) for each in _inside(field.annotation) if _is_section(each)]
        key = f"`{field.alias}`"
        if len(links) == 1:
            key = f"[{key}]{links.pop().partition(']')[2]}"
        row = f"| {key} | {_default(name, field)} | {meaning}{' See ' * bool(links)}{', '.join(links)} |"
        if listed.setdefault(row, heading) == heading:
            rows.append(row)
        else:
            shared.setdefault(listed[row], []).append(f"`{field.alias}`")
    others = [f"It also takes {_listed(keys)}, as in {_link(first)}." for first, keys in shared.items()]
    return _paragraphs(f"## {heading or 'Top level'}", "\n".join(rows), " ".join(others))


def _listed(words):
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _paragraphs(*texts):
    return "".join(f"\n{text}\n" for text in texts if text)


def _default(name, field):
    value = field.default
    if field.is_required():
        return "required"
    if field.default_factory or value is None or isinstance(value, CampaignSection) or value in ((), []):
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
    return get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, CampaignSection)


def _choices(annotation):
    literals = [each for each in _inside(annotation) if get_origin(each) is Literal]
    return list(dict.fromkeys(str(choice) for literal in literals for choice in get_args(literal)))


def _link(heading):
    return f"[{heading}](#{heading.replace('.', '').replace(':', '').replace(' ', '-')})"


def command_line():
    described = set()
    commands = [command for group in _COMMANDS.values() for command in group.items()]
    return COMMAND_LINE + "".join(_command(name, function, described) for name, function in commands)


def _command(name, function, described):
    """`described` gathers the rows, so that an option which several commands share is described at the first."""
    app = typer.Typer(add_completion=False)
    app.command(name)(function)
    command, usage, rows = typer.main.get_command(app), ["chansounder", name], []
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            spellings = [parameter.metavar or parameter.name.upper()]
            usage += spellings
        else:
            flags = [*parameter.opts, *parameter.secondary_opts]
            spellings = [f"{flag} {parameter.metavar or ''}".strip() for flag in flags]
            shortest = " | ".join(spellings) if parameter.secondary_opts else min(spellings, key=len)
            usage.append(shortest if parameter.required else f"[{shortest}]")
        if (row := f"| {', '.join(map(_code, spellings))} | {parameter.help} |") not in described:
            described.add(row)
            rows.append(row)
    lines = [""]
    for part in usage:
        if len(lines[-1] + part) > 80:
            lines.append("    ")
        lines[-1] += f"{part} "
    synopsis = "\n".join(["```text", *map(str.rstrip, lines), "```"])
    table = "\n".join(["| Argument | Meaning |", "|---|---|", *rows]) if rows else ""
    return _paragraphs(f"## {name}", command.help, synopsis, table)


def _code(text):
    """A bar would end the table's cell."""
    return f"<code>{text.replace('|', '&#124;')}</code>" if "|" in text else f"`{text}`"


def api():
    members = {name: getattr(chansounder, name) for name in chansounder.__all__}
    functions_first = sorted(members, key=lambda name: (not inspect.isfunction(members[name]), name))
    return API + "".join(_member(name, members[name]) for name in functions_first)


def _member(name, member):
    if not callable(member):
        return _paragraphs(f"## {name}")
    prose, _, arguments = (inspect.getdoc(member) or "").partition("\nArgs:\n")
    arguments, _, rest = arguments.partition("\n\n")
    entries = re.findall(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", arguments, re.MULTILINE)
    listing = "\n".join(f"- `{argument}`: {' '.join(meaning.split())}" for argument, meaning in entries)
    return _paragraphs(f"## {name}", _signature(name, member), prose.strip(), listing, rest)


def _signature(name, member):
    """Without the annotations, and not for the classes that only chansounder itself makes."""
    if not (inspect.isfunction(member) or name in _MADE_BY_USERS):
        return ""
    parameters = [each.replace(annotation=each.empty) for each in inspect.signature(member).parameters.values()]
    call = textwrap.fill(f"cs.{name}{inspect.Signature(parameters)}", 80, subsequent_indent="    ")
    return f"```text\n{call}\n```"


def pages():
    """Each generated page, by its path within docs/."""
    texts = {
        "reference/campaign.md": reference(),
        "reference/command-line.md": command_line(),
        "reference/api.md": api(),
    }
    return {name: text + GENERATED for name, text in texts.items()} | {"notices.md": notices()}


if __name__ == "__main__":
    for name, text in (pages() | {"campaign.schema.json": json_schema()}).items():
        (Path(__file__).parent / name).write_text(text, encoding="utf-8", newline="\n")

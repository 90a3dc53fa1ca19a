"""Read a campaign, and word what is wrong with it."""

import re
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from acquisition.campaign.schema import Campaign
from acquisition.campaign.source import Source
from acquisition.common.limits import MAX_CAMPAIGN_BYTES
from acquisition.common.text import read_text
from acquisition.keys.section import Key, KeyProblem, Problem, suggest
from acquisition.plan.yaml_tree import read_tree
from acquisition.rigs.registry import RIGS
from processing.base.errors import InputError

_SECTION = "this must be a section of keys and values, such as {key: value}"
_LIST = "this must be a list, such as [first, second]"
_WORDING = {
    "model_type": _SECTION,
    "model_attributes_type": _SECTION,
    "dict_type": _SECTION,
    "list_type": _LIST,
    "tuple_type": _LIST,
    "string_type": "this must be plain text",
    "int_parsing": "{input!r} is not a whole number",
    "int_type": "this must be a whole number",
    "bool_parsing": "{input!r} is neither true nor false",
    "too_short": "this list needs at least {min_length} item(s)",
    "too_long": "this list takes {max_length} items, not {actual_length}",
    "greater_than": "{input!r} must be more than {gt:g}",
    "greater_than_equal": "{input!r} must be at least {ge:g}",
    "less_than": "{input!r} must be less than {lt:,.10g}",
    "less_than_equal": "{input!r} must be at most {le:,.10g}",
}


def load_campaign(path: str | Path) -> Campaign:
    return parse_campaign(read_text(Path(path), MAX_CAMPAIGN_BYTES), Path(path))


def parse_campaign(text: str, path: Path = Path("campaign.yaml"), measures: bool = True) -> Campaign:
    """`path` names the text in messages, and its folder holds the files that the campaign refers to.

    Only a campaign that `measures` needs a rig.
    """
    tree, lines = read_tree(text, path)
    if not isinstance(tree, dict):
        raise InputError(f"{path} is not a campaign. `chansounder init starter` writes one to start from.")
    source = Source(path, text, lines)
    try:
        campaign = Campaign.model_validate(tree, context={"folder": path.parent, "rigs": RIGS, "measures": measures})
    except ValidationError as error:
        raise source.refusal(_problem(details, tree) for details in error.errors()) from None
    campaign._source = source
    return campaign


def _problem(details: ErrorDetails, tree: Any) -> Problem:
    key, context = _key_in_file(details["loc"], tree), details.get("ctx", {})
    if isinstance(cause := context.get("error"), Exception):
        return Problem(key + (cause.key if isinstance(cause, KeyProblem) else ()), str(cause))
    if details["type"] == "missing":
        absent = details["loc"][-1]
        return Problem(key, f"'{absent}' is missing" if isinstance(absent, str) else "this list has too few items")
    if details["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"]) or re.findall(r"\w+", context["expected"])[::2]
        return Problem(key, f"{details['input']!r} is not known here. {suggest(str(details['input']), choices)}")
    wording = _WORDING.get(details["type"], details["msg"][:1].lower() + details["msg"][1:])
    if wording not in (_SECTION, _LIST) and details["type"] in _WORDING:
        wording = wording.format(input=details["input"], **context)
    return Problem(key, wording)


def _key_in_file(location: Key, tree: Any) -> Key:
    """Pydantic's location, less the steps that the file does not have, such as the tags of unions."""
    key: Key = ()
    for step in location:
        in_list = isinstance(tree, list) and isinstance(step, int) and step < len(tree)
        if in_list or (isinstance(tree, dict) and step in tree):
            key, tree = (*key, step), tree[step]
    return key

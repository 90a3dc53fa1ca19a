"""YAML as plain dicts, lists and text, with the line of each key.

No scalar is interpreted here, so a site named `no` or `010` keeps its name, and no tag can construct an object.
"""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from acquisition.common.limits import MAX_CAMPAIGN_DEPTH, MAX_CAMPAIGN_VALUES
from acquisition.keys.section import Key
from processing.base.errors import InputError

_NULLS = ("", "~", "null", "Null", "NULL")
_TAB_STOP = 8


def read_tree(text: str, path: Path) -> tuple[Any, dict[Key, int]]:
    """The document, and the line on which each key or list item starts."""
    text = text.replace("\xa0", " ").expandtabs(_TAB_STOP)  # YAML forbids what editors and web pages leave behind
    builder = _TreeBuilder(path)
    try:
        _check_depth(text, path)
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.YAMLError as error:
        raise InputError(_describe_syntax_error(error, path)) from None
    return (None if root is None else builder.build(root, ())), builder.lines


def _check_depth(text: str, path: Path) -> None:
    depth = 0
    for count, event in enumerate(yaml.parse(text, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader))):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_CAMPAIGN_DEPTH or count > 2 * MAX_CAMPAIGN_VALUES:
            raise _too_large(path)


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path} is too large: with its aliases expanded, a campaign may hold {MAX_CAMPAIGN_VALUES:,} values, "
        f"{MAX_CAMPAIGN_DEPTH} levels deep. Put long lists of poses in a table."
    )


def _describe_syntax_error(error: yaml.YAMLError, path: Path) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f"{path} is not valid YAML: {str(error).splitlines()[0]}."
    remedy = "Check the indentation, brackets and quotes there"
    if error.context_mark is not None and error.context_mark.line != error.problem_mark.line:
        remedy += f" and from line {error.context_mark.line + 1} on"
    if re.search("escape|hexdecimal", error.problem or ""):
        remedy = "Put a Windows path in single quotes, not double"
    return f"{path}, line {error.problem_mark.line + 1}: this is not valid YAML: {error.problem}. {remedy}."


class _TreeBuilder:
    def __init__(self, path: Path) -> None:
        self.lines: dict[Key, int] = {}
        self._path = path
        self._values = 0

    def build(self, node: yaml.Node, key: Key) -> Any:
        self._values += 1
        if self._values > MAX_CAMPAIGN_VALUES or len(key) > MAX_CAMPAIGN_DEPTH:
            raise _too_large(self._path)
        if isinstance(node, yaml.MappingNode):
            self._check_decimal_commas([part for pair in node.value for part in pair])
            return self._mapping(node, key, merges=0)
        if isinstance(node, yaml.SequenceNode):
            self._check_decimal_commas(node.value)
            self.lines.update({(*key, index): item.start_mark.line + 1 for index, item in enumerate(node.value)})
            return [self.build(item, (*key, index)) for index, item in enumerate(node.value)]
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            raise self._refusal(node, f"a campaign is plain data, and takes no tag such as {node.tag}")
        if node.value in _NULLS and not getattr(node, "style", None):
            name = f"'{key[-1]}'" if key and isinstance(key[-1], str) else "an item"
            raise self._refusal(node, f"{name} has no value. Give one, or remove it", self.lines.get(key))
        return node.value

    def _mapping(self, node: yaml.MappingNode, key: Key, merges: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for name, value in sorted(node.value, key=lambda pair: pair[0].value != "<<"):
            if not isinstance(name, yaml.ScalarNode):
                raise self._refusal(name, "a key must be a plain word")
            if name.value == "<<":
                merged = self._merged(value, key, merges + 1) | merged
                continue
            if name.value in own:
                first_line = self.lines[(*key, name.value)]
                raise self._refusal(name, f"'{name.value}' is given twice, first on line {first_line}. Remove one")
            if ":" in name.value and value.value == "":
                raise self._refusal(name, f"put a space after the colon in '{name.value}'")
            self.lines[(*key, name.value)] = name.start_mark.line + 1
            own[name.value] = self.build(value, (*key, name.value))
        return merged | own

    def _merged(self, node: yaml.Node, key: Key, merges: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        for part in node.value if isinstance(node, yaml.SequenceNode) else [node]:
            self._values += 1
            if merges > MAX_CAMPAIGN_DEPTH or self._values > MAX_CAMPAIGN_VALUES:
                raise _too_large(self._path)
            if not isinstance(part, yaml.MappingNode):
                raise self._refusal(part, "'<<' merges only sections of keys and values")
            merged = self._mapping(part, key, merges) | merged
        return merged

    def _check_decimal_commas(self, nodes: list[yaml.Node]) -> None:
        """Inside brackets, YAML reads `1,5 GHz` as the two items `1` and `5 GHz`."""
        for left, right in pairwise(nodes):
            if (
                isinstance(left, yaml.ScalarNode)
                and isinstance(right, yaml.ScalarNode)
                and right.start_mark.index == left.end_mark.index + 1
                and re.fullmatch(r"[+-]?\d+", left.value)
                and re.fullmatch(r"\d+ ?[^\d\s.]\S*", right.value)
                and right.start_mark.line == left.end_mark.line
            ):
                raise self._refusal(
                    left,
                    f"inside brackets a comma separates items, so '{left.value},{right.value}' is ambiguous. "
                    f"Write {left.value}.{right.value}, or put a space after the comma",
                )

    def _refusal(self, node: yaml.Node, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self._path}, line {line or node.start_mark.line + 1}: {message}.")

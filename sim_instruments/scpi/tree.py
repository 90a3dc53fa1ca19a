"""An instrument's commands, written as its manual writes them."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass

from sim_instruments.scpi.errors import ScpiError
from sim_instruments.scpi.parser import Command

Answer = str | bytes | None  # bytes are the payload of a block
Handler = Callable[..., Answer]

_NODE = re.compile(r"(\[?):?([\w|*]+)(#?)\]?")


def short_form(mnemonic: str) -> str:
    return "".join(letter for letter in mnemonic if not letter.islower())


@functools.cache
def _compiled(pattern: str) -> re.Pattern[str]:
    expression = ""
    for optional, mnemonics, numbered in _NODE.findall(pattern):
        forms = {re.escape(form) for each in mnemonics.split("|") for form in (short_form(each), each.upper())}
        suffix = r"(\d{1,6})?" if numbered else rf"(?:1|(?P<beyond{len(expression)}>\d+))?"
        node = f"{'' if mnemonics.startswith('*') else ':'}(?:{'|'.join(sorted(forms))}){suffix}"
        expression += f"(?:{node})?" if optional else node
    return re.compile(expression)


@dataclass(frozen=True)
class _Entry:
    handler: Handler
    numbers: tuple[int, ...]
    argument_counts: range


class CommandTree:
    """In a pattern such as `[SOURce]:POWer#[:LEVel|AMPLitude]?`, capitals are the short form, brackets an optional
    node, and a bar parts synonyms. Any node takes the suffix 1. One marked # takes any, and passes it on.

    A handler gets those suffixes and then the parameters' texts; its signature says how many it needs and allows.
    """

    def __init__(self) -> None:
        self._handlers: dict[str, Handler] = {}
        self._find = functools.lru_cache(maxsize=1024)(self._search)

    def add(self, pattern: str, handler: Handler) -> None:
        """Adding a pattern again replaces its handler."""
        self._handlers[pattern] = handler
        self._find.cache_clear()

    def patterns(self) -> list[str]:
        return list(self._handlers)

    def run(self, command: Command) -> Answer:
        entry = self._find(command.header, command.is_query)
        if len(command.arguments) not in entry.argument_counts:
            raise ScpiError(-109 if len(command.arguments) < entry.argument_counts.start else -108)
        return entry.handler(*entry.numbers, *command.arguments)

    def _search(self, header: str, is_query: bool) -> _Entry:
        code = -113 if header else -102
        for pattern, handler in self._handlers.items():
            if pattern.endswith("?") != is_query or not _may_match(pattern, header):
                continue
            match = _compiled(pattern).fullmatch(header)
            if match is None:
                continue
            if any(match.groupdict().values()):
                code = -114
                continue
            beyond = match.re.groupindex.values()
            numbers = tuple(int(text or 1) for group, text in enumerate(match.groups(), 1) if group not in beyond)
            return _Entry(handler, numbers, _argument_counts(handler, len(numbers)))
        raise ScpiError(code)


def _may_match(pattern: str, header: str) -> bool:
    """Spares compiling most patterns."""
    return all(node.rstrip("0123456789")[:3] in pattern.upper() for node in header.split(":"))


def _argument_counts(handler: Handler, taken: int) -> range:
    parameters = list(inspect.signature(handler).parameters.values())[taken:]
    named = [each for each in parameters if each.kind is not each.VAR_POSITIONAL]
    needed = sum(each.default is each.empty for each in named)
    return range(needed, len(named) + 1 if len(named) == len(parameters) else 1 << 30)

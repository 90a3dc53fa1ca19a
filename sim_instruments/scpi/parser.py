"""Split a program message into commands, by the rules of IEEE 488.2 and SCPI."""

import functools
import re
from dataclasses import dataclass

_STRING = r"""'[^']*'|"[^"]*\""""
_UNIT = re.compile(rf"((?:{_STRING}|[^;])*);")
_ARGUMENT = re.compile(rf"((?:{_STRING}|[^,])*),")
_HEADER = re.compile(r"(\*[A-Z]+|:?[A-Z]\w*(?::[A-Z]\w*)*)(?:(\?)|(?=[\s'\"])|$)(.*)", re.I | re.A | re.S)


@dataclass(frozen=True)
class Command:
    header: str  # from the root, in upper case, as in ":SENS1:FREQ:STAR" or "*RST"; empty if it cannot be read
    is_query: bool = False
    arguments: tuple[str, ...] = ()  # as typed, with their quotes


@functools.lru_cache(maxsize=256)
def parse_message(message: str) -> tuple[Command, ...]:
    """A header without a leading colon continues in the branch of the one before it."""
    commands: list[Command] = []
    branch = ""
    for unit in _UNIT.findall(message + ";"):
        if not unit.strip():
            continue
        parts = _HEADER.fullmatch(unit.strip())
        if parts is None:
            return (*commands, Command(""))
        header = parts[1].upper()
        if not header.startswith("*"):
            header = header if header.startswith(":") else f"{branch}:{header}"
            branch = header.rpartition(":")[0]
        arguments = _ARGUMENT.findall(parts[3] + ",") if parts[3].strip() else []
        commands.append(Command(header, bool(parts[2]), tuple(argument.strip() for argument in arguments)))
    return tuple(commands)

"""The text of SCPI messages and replies."""

import functools
import re
from dataclasses import dataclass

_FIELD = re.compile(r'((?:"[^"]*"|[^;])*);')
_ERROR = re.compile(r'\s*([+-]?\d{1,9})\s*(?:,\s*"?(.*?)"?)?\s*')
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]?0*\d{1,2})?", re.IGNORECASE)


@dataclass(frozen=True)
class QueuedError:
    code: int
    text: str

    def __str__(self) -> str:
        return f'{self.code}, "{self.text}"'


@functools.lru_cache(maxsize=64)
def joined(*commands: str) -> str:
    """One message in which every command starts from the root of the tree."""
    rooted = (command if command.startswith(("*", ":")) else f":{command}" for command in commands[1:])
    return ";".join([commands[0], *rooted])


def number(value: float) -> str:
    """All the digits that matter: %g would round 60 GHz to 100 kHz."""
    return f"{value:.15g}"


def quoted(text: str) -> str:
    """A string parameter that stays one, whatever the text holds."""
    printable = "".join(letter if " " <= letter <= "~" else "?" for letter in text)
    return "'" + printable.replace("'", "''") + "'"


def split_fields(reply: str) -> list[str]:
    """The answers to the queries of one message."""
    return [field.strip() for field in (_FIELD.findall(reply + ";") if '"' in reply else reply.split(";"))]


def parse_number(text: str) -> float | None:
    return float(text) if _NUMBER.fullmatch(text.strip()) else None


def parse_error(text: str) -> QueuedError | None:
    entry = _ERROR.fullmatch(text)
    return None if entry is None else QueuedError(int(entry[1]), entry[2] or "")


def model_of(identity: str) -> str:
    """The second field of a reply to *IDN?, or nothing if the text is no such reply."""
    fields = identity.split(",")
    is_identity = len(fields) >= 4 and identity.isprintable() and parse_number(fields[0]) is None
    return fields[1].strip() if is_identity else ""

"""Pieces of messages, and refusals that point at a file's line."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from processing.base.errors import InputError


def place(path: Path, line: int | np.integer | None = None) -> str:
    return f"{path}, line {line}" if line else str(path)


def refusal(path: Path, line: int | np.integer | None, message: str) -> InputError:
    return InputError(f"{place(path, line)}: {message}.")


def quoted(text: str) -> str:
    """A piece of a file, short and harmless enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Sequence[str], most: int = 16) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(name if name.isprintable() and len(name) < 200 else quoted(name) for name in names[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

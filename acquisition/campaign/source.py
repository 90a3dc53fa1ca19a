"""Where a campaign came from, so that a problem can point at its line."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from acquisition.keys.section import Key, Problem
from processing.base.errors import InputError

_MOST_PROBLEMS_SHOWN = 8


@dataclass(frozen=True)
class Source:
    path: Path = Path("campaign.yaml")
    text: str = ""
    lines: Mapping[Key, int] = field(default_factory=dict)

    def describe(self, problem: Problem) -> str:
        """A sentence with the file, line and key. A key that the file lacks points at its nearest parent."""
        key = problem.key
        line = next((self.lines[key[:end]] for end in range(len(key), 0, -1) if key[:end] in self.lines), 1)
        name = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")
        message = problem.message if problem.message.endswith((".", "?")) else f"{problem.message}."
        return f"{self.path}, line {line}: {name}: {message}" if name else f"{self.path}: {message}"

    def refusal(self, problems: Iterable[Problem]) -> InputError:
        sentences = list(dict.fromkeys(map(self.describe, problems)))
        if len(sentences) > _MOST_PROBLEMS_SHOWN:
            sentences[_MOST_PROBLEMS_SHOWN:] = [f"There are {len(sentences) - _MOST_PROBLEMS_SHOWN} more problems."]
        return InputError("\n".join(sentences))

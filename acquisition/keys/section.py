"""What all sections of a campaign share: strict keys with suggestions, choices in any case, and files beside it."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo, model_validator

from acquisition.common.notices import PlanCode

Key = tuple[str | int, ...]

_UNIT_SUFFIX = re.compile(r"_(hz|m_s2|deg_s2|m_s|deg_s|m|s|deg|dbm|dbi|db)$")


@dataclass(frozen=True)
class Problem:
    """Something wrong with a campaign, and the key to point at, such as ("bands", 0, "points")."""

    key: Key
    message: str
    code: PlanCode | None = None
    """Of a doubt that lets the campaign run. Without one it is refused."""

    @property
    def only_warning(self) -> bool:
        return self.code is not None


class KeyProblem(ValueError):
    """Raised by a section's validator to point at one of its keys."""

    def __init__(self, message: str, *key: str | int) -> None:
        super().__init__(message)
        self.key = key


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the closest choice, or else all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    return f"Did you mean '{by_lower_case[close[0]]}'?" if close else f"Choose from {', '.join(by_lower_case.values())}"


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [choice for choice in get_args(annotation) if isinstance(choice, str)]
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def _spelled_as_chosen(value: Any, choices: list[str]) -> Any:
    if isinstance(value, list):
        return [_spelled_as_chosen(item, choices) for item in value]
    if isinstance(value, str):
        return next((choice for choice in choices if choice.lower() == value.strip().lower()), value)
    return value


class CampaignSection(BaseModel):
    """A field `settle_s` is the key `settle`: in the file, the value carries the unit. Docstrings describe the keys."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        alias_generator=lambda name: _UNIT_SUFFIX.sub("", name),
        use_attribute_docstrings=True,
        protected_namespaces=(),
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        for key in given:
            if key not in fields:
                raise KeyProblem(f"unknown key. {suggest(str(key), fields)}", key)
        return {key: _spelled_as_chosen(value, _choices(fields[key].annotation)) for key, value in given.items()}


def path_beside_campaign(text: Any, info: ValidationInfo) -> Path:
    if not isinstance(text, str | Path) or not str(text).isprintable():
        raise ValueError("this must be a path. Put a Windows path in single quotes, not double")
    return Path((info.context or {}).get("folder", ".")) / Path(str(text).replace("\\", "/")).expanduser()


def file_beside_campaign(text: Any, info: ValidationInfo) -> Path:
    path = path_beside_campaign(text, info)
    if not path.is_file():
        raise ValueError(f"there is no file {path}. A relative path starts at the campaign's folder")
    return path


def _one_line(text: str) -> str:
    if not text.strip() or not text.isprintable() or len(text) > 200:
        raise ValueError("this must be one line of at most 200 printable characters")
    return text.strip()


InputFile = Annotated[Path, BeforeValidator(file_beside_campaign)]
Text = Annotated[str, AfterValidator(_one_line)]

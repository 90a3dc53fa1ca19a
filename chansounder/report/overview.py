"""The opening of the report: the key figures, and the warnings of all captures together."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from chansounder.report.wording import heading, listed, split_unit
from chansounder.results.content import Table

DOUBT_MARK = "(!)"

Sentence = TypeVar("Sentence", bound=str)

_EVERYONE = "Every capture: "
_KEY_COLUMNS = (
    "capture",
    "windows",
    "path_count",
    "delay_spread_ns",
    "azimuth_spread_deg",
    "zenith_spread_deg",
    "cone_spread_deg",
    "k_factor_db",
    "measured_power_db",
    "path_loss_db",
    "explained_percent",
    "validated_percent",
)


def key_table(captures: Table) -> Table:
    """The main columns of captures.csv, without those that hold no number. Only windows call for a caption."""
    columns = {name: captures.columns[name] for name in _KEY_COLUMNS if name in captures.columns}
    shown = filled(columns)
    mean = ", except that path loss comes from their mean power" if "path_loss_db" in shown else ""
    caption = f"Medians over each capture's windows{mean}." if max(columns["windows"]) > 1 else ""
    return Table("captures", caption, shown)


def doubt_notes(captures: Sequence[Mapping[str, Any]]) -> list[str]:
    """What goes under a table of several captures, from their entries in the summary: a line for each marked figure."""
    return [
        f"{DOUBT_MARK} {heading(split_unit(name)[0])} of {capture['capture']}: {doubt}."
        for capture in captures
        for name, doubt in capture["doubts"].items()
    ]


def filled(columns: Mapping[str, Sequence[object] | np.ndarray]) -> dict[str, Sequence[object] | np.ndarray]:
    """Without the columns that hold nothing but NaN or None."""
    return {name: column for name, column in columns.items() if any(v is not None and v == v for v in column)}


def gathered(sentences: Mapping[str, Sequence[str]], everyone: str = _EVERYONE) -> list[str]:
    """Each sentence once, after the names of the captures that it holds for."""
    return [names + sentence for names, sentence in with_holders(sentences, everyone)]


def with_holders(sentences: Mapping[str, Sequence[Sentence]], everyone: str = _EVERYONE) -> list[tuple[str, Sentence]]:
    holders: dict[Sentence, list[str]] = defaultdict(list)
    for name, own in sentences.items():
        for sentence in dict.fromkeys(own):
            holders[sentence].append(name)
    if len(sentences) == 1:
        return [("", sentence) for sentence in holders]
    return [
        (everyone if len(names) == len(sentences) else f"{listed(names, len(sentences))}: ", sentence)
        for sentence, names in holders.items()
    ]

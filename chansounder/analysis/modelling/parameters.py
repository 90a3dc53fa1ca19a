"""The fitted models' parameters, in the units of tables."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from chansounder.report.wording import split_unit
from chansounder.results.content import Table
from processing.models.channel import ChannelModel


def parameter_table(models: Mapping[str, ChannelModel]) -> Table:
    rows = [
        {"model": title, "parameter": name, "value": value}
        for title, model in models.items()
        for name, value in _parameters(model.model_dump())
    ]
    return Table.of_rows("model_parameters", "The fitted models' parameters.", rows)


def parameter_sentence(title: str, model: ChannelModel) -> str:
    phrases = [_phrase(name, value) for name, value in _parameters(model.model_dump()) if math.isfinite(value)]
    return f"{title}: {', '.join(phrases)}."


def _parameters(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    """One that the measurement does not show is NaN."""
    for name, value in keys.items():
        if name.endswith(("cursors", "diffuse")):
            yield from _parameters(value or {}, f"{name.removesuffix('s')}_")
        elif name == "scatterers":
            yield "scatterer_count", len(value)
        elif name not in ("format", "model", "far_end_m"):
            scale = 1e-9 if name.endswith("_per_s") else 1e9 if name.endswith("_s") else 1
            shown = name if scale == 1 else name.removesuffix("_s") + "_ns"
            yield prefix + shown, math.nan if value is None else value * scale


def _phrase(name: str, value: float) -> str:
    subject, unit, _ = split_unit(name)
    words = subject.replace("_", " ").replace("k factor", "K-factor")
    return f"{words} {round(value, 3):z.3g}{'' if unit in ('', '°') else ' '}{unit.replace('1/', 'per ')}"

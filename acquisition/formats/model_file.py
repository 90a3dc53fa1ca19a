"""A channel model as a file: JSON that `process` writes, and that people can read and edit."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from acquisition.keys.section import suggest
from processing.base.errors import InputError
from processing.models.channel import ChannelModel
from processing.models.graph import PropagationGraph
from processing.models.saleh_valenzuela import SalehValenzuela
from processing.models.twin_cluster import TwinCluster

_MODELS: dict[str, type[ChannelModel]] = {
    "saleh-valenzuela": SalehValenzuela,
    "graph": PropagationGraph,
    "twin-cluster": TwinCluster,
}
_LARGEST_BYTES = 1 << 20


def load_model(source: str | os.PathLike[str] | Mapping[str, Any], **changes: Any) -> ChannelModel:
    """A channel model, whose `generate` and `paths` draw new channels.

    Args:
        source: A file that `process` saved in `models/`, or a mapping with the same keys.
        changes: Keys to replace, such as `far_end_m=(5, 0, 0)`.
    """
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(f"A model comes from a JSON file or a dict, not from {type(source).__name__}.")
    where, keys = ("The model", source) if isinstance(source, Mapping) else (str(source), _read(Path(source)))
    keys = {**keys, **changes}
    keys.pop("version", None)
    if keys.get("format", 1) != 1:
        raise InputError(
            f"{where} has the format {keys['format']!r}, which this version cannot read. Upgrade chansounder."
        )
    kind = str(keys.get("model", ""))
    if kind not in _MODELS:
        raise InputError(f"{where}: 'model' must name the kind of model. {suggest(kind, _MODELS).rstrip('.')}")
    try:
        return _MODELS[kind].model_validate(keys)
    except ValidationError as error:
        problems = [_sentence(problem, _MODELS[kind]) for problem in error.errors()[:4]]
        raise InputError(f"{where}: {' '.join(problems)}") from error


def model_text(model: ChannelModel, version: str = "") -> str:
    """`version` is that of the chansounder that fitted it."""
    keys = model.model_dump(mode="json")
    return json.dumps({"format": keys["format"], "version": version} | keys, indent=2) + "\n"


def _read(path: Path) -> Mapping[str, Any]:
    try:
        with path.open("rb") as file:
            keys = json.loads(file.read(_LARGEST_BYTES))
    except OSError as error:
        raise InputError(f"The model {path} cannot be read: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a model's JSON ({error}). `process` saves those in models/.") from error
    if not isinstance(keys, dict):
        raise InputError(f"{path} is not a model's JSON. `process` saves those in models/.")
    return keys


def _sentence(problem: Mapping[str, Any], kind: type[ChannelModel]) -> str:
    key = ".".join(map(str, problem["loc"]))
    if problem["type"] == "missing":
        return f"'{key}' is missing."
    if problem["type"] == "extra_forbidden":
        advice = suggest(key, kind.model_fields) if len(problem["loc"]) == 1 else ""
        return f"'{key}' is an unknown key. {advice if advice.endswith('?') else ''}".strip()
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    return f"'{key}': {message}." if key else f"{message}."

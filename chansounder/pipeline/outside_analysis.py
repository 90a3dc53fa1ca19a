"""A user's analysis as one of ours. Whatever it does wrong costs only its own results."""

from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from typing import Any

from chansounder.analysis.channel.paths import PATHS
from chansounder.analysis.shared.tables import capture_tables, key_figures
from chansounder.results.findings import Analysis, CaptureResult, Findings, PluginFault
from drivers.core.errors import SettingRefused
from processing.base.errors import InputError

_PARTS = ("summary", "window_columns", "path_columns")


def adopt(name: str, plugin: Any) -> Analysis:
    wrappers = {"per_window": _guarded, "per_capture": _of_capture, "across_captures": _across_captures}
    plugin = plugin() if isinstance(plugin, type) else plugin
    steps = {step: partial(wrap, getattr(plugin, step)) for step, wrap in wrappers.items() if hasattr(plugin, step)}
    if not steps:
        raise SettingRefused(f"The analysis plug-in {name!r} needs at least one of {', '.join(wrappers)}.")
    if name.lower() == PATHS.name.lower():
        raise SettingRefused(f"{name!r} names a built-in analysis, so give the plug-in another name.")
    return Analysis(name, **steps)


def _guarded(step: Callable[..., Any], *given: Any) -> Any:
    try:
        return step(*given)
    except InputError:
        raise
    except Exception as error:
        raise PluginFault(f"It raised {type(error).__name__}: {error}.") from error


def _findings(returned: Any, allowed: tuple[str, ...]) -> Findings:
    parts = returned.items() if isinstance(returned, Mapping) else [(None, None)]
    if not all(key in allowed and isinstance(part, Mapping) for key, part in parts):
        raise PluginFault(f"It must return a dictionary of dictionaries, with no key but {', '.join(allowed)}.")
    for name, value in returned.get("summary", {}).items():
        if not isinstance(value, Real | str):
            raise PluginFault(f"Its summary's {name} is a {type(value).__name__}, and must be a real number or a text.")
    return Findings(**returned)


def _across_captures(step: Callable[..., Any], results: Any) -> Findings:
    return _findings(_guarded(step, results), _PARTS[:1])


def _of_capture(step: Callable[..., Any], result: CaptureResult) -> Findings:
    found, (paths, windows) = _findings(_guarded(step, result), _PARTS), capture_tables(result)
    figures = {*key_figures(result), *(name for each in result.findings.values() for name in each.summary)}
    taken = {*found.summary, *found.window_columns} & {*figures, *windows.columns}
    if taken := taken | {*found.path_columns} & {*paths.columns}:
        raise PluginFault(f"The results hold {', '.join(sorted(taken))} already, so use another name.")
    return found

"""Users' own drivers: classes from installed entry points, or from files given on the command line."""

import importlib.util
import sys
from collections.abc import Iterable
from importlib.metadata import entry_points
from pathlib import Path

from drivers.errors import SettingRefused

ENTRY_POINT_GROUP = "chansounder.drivers"

_from_files: dict[str, type] = {}


def load_plugin_files(files: Iterable[str | Path]) -> None:
    """Run each file, and register the classes that it defines with a `model` name."""
    for file in map(Path, files):
        module_name = f"chansounder_plugin_{file.stem}"
        spec = importlib.util.spec_from_file_location(module_name, file)
        if spec is None or spec.loader is None or not file.is_file():
            raise SettingRefused(f"The plug-in {file} is not a Python file. Give the path of a .py file.")
        module = sys.modules[module_name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except Exception as error:
            raise _load_failure(file, error) from error
        classes = [item for item in vars(module).values() if isinstance(item, type) and item.__module__ == module_name]
        drivers = {model.lower(): item for item in classes if isinstance(model := getattr(item, "model", None), str)}
        if not drivers:
            raise SettingRefused(f'The plug-in {file} defines no driver. Give its class a name: model = "my-stage".')
        _from_files.update(drivers)


def find_plugin(model: str) -> type | None:
    """The class that a campaign's `model` names, in any case."""
    if model.lower() in _from_files:
        return _from_files[model.lower()]
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        if entry.name.lower() == model.lower():
            try:
                return entry.load()
            except Exception as error:
                raise _load_failure(entry.value, error) from error
    return None


def _load_failure(plugin: str | Path, error: Exception) -> SettingRefused:
    return SettingRefused(f"The plug-in {plugin} failed to load: {type(error).__name__}: {error}")

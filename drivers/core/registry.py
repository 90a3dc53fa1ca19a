"""The one way of adding things by name: a line in a registry, an installed entry point, or a call of `register`."""

import functools
import importlib.util
import pkgutil
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar, get_args

from drivers.core.errors import SettingRefused

Kind = Literal["scan", "rig", "analyser", "stage", "receiver", "format", "analysis"]
T = TypeVar("T")

# A class with a `model` name, or an entry point of this group, may be either a stage or a receiver.
_DRIVERS = "drivers"


@dataclass(frozen=True)
class _Added:
    name: str
    thing: Any
    file: Path | None

    def load(self) -> Any:
        return self.thing


_added: dict[tuple[str, str], _Added] = {}  # by kind and lower-case name
_loading: list[Path] = []


def register(kind: Kind, name: str, thing: Any) -> None:
    """Add a scan, rig, analyser, stage, receiver, format or analysis under a name, for the rest of this process.

    A later call with the same kind and name takes its place.
    """
    if kind not in get_args(Kind):
        raise ValueError(f"{kind!r} cannot be registered. Choose from {', '.join(get_args(Kind))}.")
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise ValueError(f"The name of the {kind} must be a line of text, not {name!r}.")
    _added[kind, name.lower()] = _Added(name, thing, _loading[-1] if _loading else None)


class Registry(Generic[T]):
    """The things of one kind, by name in any case.

    A built-in one may be given as "module:attribute", and is then imported at its first use. `adopt` checks the
    short form in which a plug-in is written, and makes it the equal of a built-in one.
    """

    def __init__(
        self, kind: Kind, built_in: Mapping[str, T | str], adopt: Callable[[str, Any], T] = lambda _, thing: thing
    ) -> None:
        self.built_in_names = tuple(built_in)
        self._built_in = {name.lower(): thing for name, thing in built_in.items()}
        self._kinds = (_DRIVERS, kind) if kind in ("stage", "receiver") else (kind,)
        self._adopt = adopt

    def __iter__(self) -> Iterator[T]:
        return (self[name] for name in self.names())

    def __getitem__(self, name: str) -> T:
        built_in, plugin = self.built_in(name), self.plugin(name)
        if plugin is None and built_in is not None:
            return built_in
        if plugin is None:
            raise KeyError(name)
        if built_in is not None:
            raise SettingRefused(f"{name!r} names a built-in {self._kinds[-1]}, so give the plug-in another name.")
        return self._adopt(self._plugins()[name.lower()].name, plugin)

    def names(self) -> list[str]:
        return [*self.built_in_names, *self.plugin_names()]

    def plugin_names(self) -> list[str]:
        return [entry.name for entry in self._plugins().values()]

    def spelled(self, name: str) -> str | None:
        """The name as it was registered, if it was."""
        return next((each for each in self.names() if each.lower() == name.lower()), None)

    def built_in(self, name: str) -> T | None:
        thing = self._built_in.get(name.lower())
        return pkgutil.resolve_name(thing) if isinstance(thing, str) else thing

    def plugin(self, name: str) -> Any:
        """The plug-in as it was written, or None."""
        entry = self._plugins().get(name.lower())
        try:
            return None if entry is None else entry.load()
        except Exception as error:
            raise _load_failure(getattr(entry, "value", name), error) from error

    def _plugins(self) -> dict[str, EntryPoint | _Added]:
        installed = [entry for kind in self._kinds for entry in _installed(kind, tuple(sys.path))]
        added = [entry for (kind, _), entry in _added.items() if kind in self._kinds]
        entries: list[EntryPoint | _Added] = [*installed, *added]
        return {entry.name.lower(): entry for entry in entries}


def require(kind: Kind, name: str, plugin: Any, *attributes: str) -> None:
    if absent := [attribute for attribute in attributes if not hasattr(plugin, attribute)]:
        raise SettingRefused(f"The {kind} plug-in {name!r} lacks {', '.join(absent)}.")


def load_plugin_files(files: Iterable[str | Path]) -> None:
    """Run each file, which calls `register` or defines classes with a `model` name."""
    for given in map(Path, files):
        file = given.resolve()
        # The same in every process, so that workers find the file's functions.
        module_name = f"chansounder_plugin_{zlib.crc32(bytes(file)):08x}"
        spec = importlib.util.spec_from_file_location(module_name, given.absolute())
        if spec is None or spec.loader is None or not file.is_file():
            raise SettingRefused(f"The plug-in {given} is not a Python file. Give the path of a .py file.")
        module = sys.modules[module_name] = importlib.util.module_from_spec(spec)
        _forget(file)
        _loading.append(file)
        try:
            spec.loader.exec_module(module)
        except Exception as error:
            _forget(file)
            raise _load_failure(given, error) from error
        finally:
            _loading.pop()
        for item in vars(module).values():
            defined_here = isinstance(item, type) and item.__module__ == module_name
            if defined_here and isinstance(model := getattr(item, "model", None), str):
                _added[_DRIVERS, model.lower()] = _Added(model, item, file)
        if not any(entry.file == file for entry in _added.values()):
            raise SettingRefused(
                f'The plug-in {given} defines no driver. Give its class a name: model = "my-stage". '
                "For anything else, call chansounder.register."
            )


def plugin_files(kind: Kind) -> list[Path]:
    """The files that another process must load to have the same plug-ins of this kind."""
    return list(dict.fromkeys(entry.file for (each, _), entry in _added.items() if each == kind and entry.file))


def _forget(file: Path) -> None:
    for key in [key for key, entry in _added.items() if entry.file == file]:
        del _added[key]


@functools.cache
def _installed(kind: str, search_path: tuple[str, ...]) -> list[EntryPoint]:
    """Finding them reads every installed package's metadata, so it is done once for each search path."""
    return sorted(entry_points(group=f"chansounder.{kind}"), key=lambda entry: entry.name)


def _load_failure(plugin: str | Path, error: Exception) -> SettingRefused:
    return SettingRefused(f"The plug-in {plugin} failed to load: {type(error).__name__}: {error}")

"""The formats of sweep files, by their extensions."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from acquisition.formats.parsing.headings import Renames
from acquisition.formats.readers import plugin, text
from acquisition.formats.sweeps import Traces
from drivers.core.registry import Registry, require


@dataclass(frozen=True)
class FileFormat:
    extensions: str  # a regular expression, without the dot
    read: Callable[[Path, Renames], Traces] = text.read_by_content


def _read_arrays(path: Path, renames: Renames) -> Traces:
    from acquisition.formats.readers.arrays import read_arrays  # loads SciPy

    return read_arrays(path, renames)


def _adopt(extension: str, read: Any) -> FileFormat:
    require("format", extension, read, "__call__")
    return FileFormat(re.escape(extension), partial(plugin.read_with, extension, read))


# In order of preference, for a folder that holds its sweeps in two forms.
_BUILT_IN = {
    "Touchstone": FileFormat(r"s[0-9]+p|snp|ts", text.read_as_touchstone),
    "SigMF": FileFormat(r"sigmf|sigmf-meta"),
    "CITI": FileFormat(r"cti|citi|cit"),
    "MDIF": FileFormat(r"mdf|mdif"),
    "MATLAB": FileFormat(r"mat", _read_arrays),
    "npz": FileFormat(r"npz", _read_arrays),
    "CSV": FileFormat(r"csv|tsv"),
    "text": FileFormat(r"txt|dat|prn|asc"),
}
FORMATS = Registry[FileFormat]("format", _BUILT_IN, _adopt)


def kind_of(path: Path) -> str | None:
    """The name of a file's format. A plug-in's name is its extension, and it comes first."""
    extension = path.suffix[1:].lower()
    claimed = (name for name in FORMATS.plugin_names() if name.lower() == extension)
    built_in = (name for name, each in _BUILT_IN.items() if re.fullmatch(each.extensions, extension))
    return next(claimed, None) or next(built_in, None)


def read_traces(path: Path, renames: Renames) -> Traces:
    return FORMATS[kind_of(path) or "text"].read(path, renames)

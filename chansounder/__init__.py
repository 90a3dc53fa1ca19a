"""Measure millimetre-wave radio channels and process the sweeps. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from chansounder.base.shadowing import refuse_shadowed_packages
from chansounder.base.version import __version__ as __version__

if TYPE_CHECKING:
    from acquisition.capture.reader import Capture, load
    from acquisition.model_file import load_model
    from chansounder.convert.exporting import export
    from chansounder.convert.importing import import_sweeps
    from chansounder.measuring.run import run
    from chansounder.pipeline.process import process
    from drivers.errors import InstrumentError
    from processing.antennas import Biconical, Horn, Tabulated
    from processing.concatenation import concatenate
    from processing.errors import InputError
    from processing.paths import Paths
    from processing.sage import Classic, estimate, reconstruct

refuse_shadowed_packages()

__all__ = [
    "Biconical",
    "Capture",
    "Classic",
    "Horn",
    "InputError",
    "InstrumentError",
    "Paths",
    "Tabulated",
    "concatenate",
    "estimate",
    "export",
    "import_sweeps",
    "load",
    "load_model",
    "process",
    "reconstruct",
    "run",
]

# Each is imported at its first use, which keeps the command line quick to start.
_HOMES = {
    "acquisition.capture.reader": ("Capture", "load"),
    "acquisition.model_file": ("load_model",),
    "chansounder.convert.exporting": ("export",),
    "chansounder.convert.importing": ("import_sweeps",),
    "chansounder.measuring.run": ("run",),
    "chansounder.pipeline.process": ("process",),
    "drivers.errors": ("InstrumentError",),
    "processing.antennas": ("Biconical", "Horn", "Tabulated"),
    "processing.concatenation": ("concatenate",),
    "processing.errors": ("InputError",),
    "processing.paths": ("Paths",),
    "processing.sage": ("Classic", "estimate", "reconstruct"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'chansounder' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""Measure millimetre-wave radio channels and process the sweeps. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from chansounder.base.shadowing import refuse_shadowed_packages
from chansounder.base.version import __version__ as __version__

if TYPE_CHECKING:
    from acquisition.capture.antenna import Antenna, GainTable
    from acquisition.capture.info import CaptureInfo, Session
    from acquisition.capture.reader import Capture, load
    from acquisition.capture.table import StoredSweeps
    from acquisition.formats.model_file import load_model
    from acquisition.keys.plugin import PluginKeys
    from chansounder.convert.exporting import export
    from chansounder.convert.importing import import_sweeps
    from chansounder.measuring.run import run
    from chansounder.pipeline.outcome import Results
    from chansounder.pipeline.process import process
    from drivers.analysers.protocol import AnalyserSpecs
    from drivers.core.errors import InstrumentError, PassingFault
    from drivers.core.registry import register
    from processing.base.errors import InputError
    from processing.base.notices import Notice
    from processing.concatenation import concatenate
    from processing.concatenation.result import Concatenated
    from processing.corrections.drift import Drift
    from processing.models.channel import Channel, ChannelModel
    from processing.models.graph import Edges, PropagationGraph, Scatterer
    from processing.models.saleh_valenzuela import Cursors, SalehValenzuela
    from processing.models.tail import Tail
    from processing.models.twin_cluster import TwinCluster
    from processing.paths import Paths
    from processing.paths.bench_errors import BenchErrors
    from processing.paths.diffuse import Diffuse
    from processing.sage import Classic, estimate, reconstruct
    from processing.sounding.antennas import Biconical, Horn, Isotropic, Pattern, Tabulated
    from processing.sounding.end import End
    from processing.sounding.sweeps import Sounding

refuse_shadowed_packages()

__all__ = [
    "AnalyserSpecs",
    "Antenna",
    "BenchErrors",
    "Biconical",
    "Capture",
    "CaptureInfo",
    "Channel",
    "ChannelModel",
    "Classic",
    "Concatenated",
    "Cursors",
    "Diffuse",
    "Drift",
    "Edges",
    "End",
    "GainTable",
    "Horn",
    "InputError",
    "InstrumentError",
    "Isotropic",
    "Notice",
    "PassingFault",
    "Paths",
    "Pattern",
    "PluginKeys",
    "PropagationGraph",
    "Results",
    "SalehValenzuela",
    "Scatterer",
    "Session",
    "Sounding",
    "StoredSweeps",
    "Tabulated",
    "Tail",
    "TwinCluster",
    "concatenate",
    "estimate",
    "export",
    "import_sweeps",
    "load",
    "load_model",
    "process",
    "reconstruct",
    "register",
    "run",
]

# Each is imported at its first use, which keeps the command line quick to start.
_HOMES = {
    "acquisition.capture.antenna": ("Antenna", "GainTable"),
    "acquisition.capture.info": ("CaptureInfo", "Session"),
    "acquisition.capture.reader": ("Capture", "load"),
    "acquisition.capture.table": ("StoredSweeps",),
    "acquisition.formats.model_file": ("load_model",),
    "chansounder.convert.exporting": ("export",),
    "chansounder.convert.importing": ("import_sweeps",),
    "chansounder.measuring.run": ("run",),
    "chansounder.pipeline.outcome": ("Results",),
    "chansounder.pipeline.process": ("process",),
    "drivers.core.errors": ("InstrumentError", "PassingFault"),
    "processing.sounding.antennas": ("Biconical", "Horn", "Isotropic", "Pattern", "Tabulated"),
    "processing.paths.bench_errors": ("BenchErrors",),
    "processing.concatenation": ("concatenate",),
    "processing.concatenation.result": ("Concatenated",),
    "processing.paths.diffuse": ("Diffuse",),
    "processing.corrections.drift": ("Drift",),
    "processing.base.errors": ("InputError",),
    "processing.models.channel": ("Channel", "ChannelModel"),
    "processing.models.graph": ("Edges", "PropagationGraph", "Scatterer"),
    "processing.models.saleh_valenzuela": ("Cursors", "SalehValenzuela"),
    "processing.models.tail": ("Tail",),
    "processing.models.twin_cluster": ("TwinCluster",),
    "processing.base.notices": ("Notice",),
    "processing.paths": ("Paths",),
    "processing.sounding.end": ("End",),
    "processing.sounding.sweeps": ("Sounding",),
    "processing.sage": ("Classic", "estimate", "reconstruct"),
    # For plug-ins.
    "acquisition.keys.plugin": ("PluginKeys",),
    "drivers.analysers.protocol": ("AnalyserSpecs",),
    "drivers.core.registry": ("register",),
}


if not TYPE_CHECKING:  # or a type checker would take any misspelt name for one of ours

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'chansounder' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

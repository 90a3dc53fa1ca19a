"""The analysers, by the `model` that a campaign gives."""

from dataclasses import dataclass
from typing import Any

from drivers.analysers.protocol import Analyser, AnalyserModel, AnalyserSpecs
from drivers.core.access import Access
from drivers.core.registry import Registry, require

_STAND_IN = "N5227A"


@dataclass(frozen=True)
class _PluginModel:
    specs: AnalyserSpecs
    plugin: Any

    def __call__(self, address: str, access: Access, timeout_s: float) -> Analyser:
        if access.addresses is not None:  # a simulation. A plug-in opens its address itself, so it is not even made
            return ANALYSERS[_STAND_IN](address, access, timeout_s)
        return self.plugin(address, timeout_s)


def _adopt(name: str, plugin: Any) -> AnalyserModel:
    require("analyser", name, plugin, "specs", *(method for method in vars(Analyser) if not method.startswith("_")))
    return _PluginModel(plugin.specs, plugin)


ANALYSERS = Registry[AnalyserModel]("analyser", {"N5227A": "drivers.analysers.n5227a.analyser:N5227A"}, _adopt)

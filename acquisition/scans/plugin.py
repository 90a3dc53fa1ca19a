"""A lab's own scan: keys and a method that gives poses, made into a full scan."""

import functools
from typing import Any

import numpy as np
from pydantic import create_model

from acquisition.keys.plugin import PluginKeys
from acquisition.keys.section import KeyProblem
from acquisition.scans.scan import Limits, Scan, ScanSection, check_count
from acquisition.scans.table import typical_spacing_m
from drivers.core.errors import SettingRefused
from drivers.motion.pose import AXES, Pose


class _PluginScan(ScanSection):
    def lay_out(self: Any, center: Pose, limits: Limits, center_hz: float) -> Scan:
        poses = np.array(self.poses(center, center_hz), dtype=float)
        if poses.shape[1:] != (len(AXES),) or not len(poses) or not np.isfinite(poses).all():
            raise KeyProblem("a scan must give one or more poses, each of five finite numbers", "kind")
        check_count(len(poses))
        driven = tuple(axis for axis, moved in zip(AXES, (poses != center).any(axis=0), strict=True) if moved)
        return Scan(poses, driven, self.kind, typical_spacing_m(poses[:, :3]))


@functools.cache
def adopt(name: str, plugin: Any) -> type[ScanSection]:
    if not (isinstance(plugin, type) and issubclass(plugin, PluginKeys) and hasattr(plugin, "poses")):
        raise SettingRefused(f"The scan plug-in {name!r} must be a subclass of PluginKeys with a method `poses`.")
    bases: Any = (_PluginScan, plugin)
    return create_model(plugin.__name__, __base__=bases)

"""A uniform rectangular array."""

import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from acquisition.keys.quantities import Step
from acquisition.scans.scan import (
    Limits,
    LinearAxis,
    Scan,
    ScanSection,
    around,
    check_count,
    check_two_axes,
    one_for_both,
    serpentine,
)
from drivers.motion.pose import Pose

Count = Annotated[int, Field(ge=1)]


def _split(shape: Any) -> Any:
    return re.split(r"\s*[xX×]\s*", shape) if isinstance(shape, str) else shape


class UraScan(ScanSection):
    kind: Literal["ura"]
    """A rectangular grid, walked in an S-shape."""
    axes: tuple[LinearAxis, LinearAxis] = ("x", "y")
    """The first runs back and forth."""
    shape: Annotated[tuple[Count, Count], BeforeValidator(_split, json_schema_input_type=tuple[Count, Count] | str)]
    """Positions along each axis, as `[15, 15]` or `15x15`."""
    step: Annotated[tuple[Step, Step], BeforeValidator(one_for_both, json_schema_input_type=Step | tuple[Step, Step])]
    """Spacing, as a length or in wavelengths at band centre; one value, or one for each axis."""

    def lay_out(self, center: Pose, limits: Limits, center_hz: float) -> Scan:
        check_two_axes(self.axes)
        check_count(self.shape[0] * self.shape[1])
        step_m = np.array([step.metres(center_hz) for step in self.step])
        offsets_m = (serpentine(*self.shape) - (np.array(self.shape) - 1) / 2) * step_m
        spacing = " by ".join(dict.fromkeys(f"{step * 1e3:.4g}" for step in step_m))
        description = f"{self.shape[0]} x {self.shape[1]} grid in {' and '.join(self.axes)}, {spacing} mm apart"
        return Scan(around(center, self.axes, offsets_m), self.axes, description, float(step_m.max()))

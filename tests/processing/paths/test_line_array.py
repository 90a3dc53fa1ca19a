from dataclasses import replace

import numpy as np
import pytest

from processing.base.geometry import antenna_axes
from processing.paths.diffuse import Diffuse
from processing.paths.line_array import counted_along, level_arrivals
from tests.support.planted import make_paths

UNKNOWN = np.full(2, np.nan)
# A line along y. Its path comes from azimuth 60, and its diffuse power from azimuths 50 and -20.
ON_A_LINE = replace(
    make_paths([10], np.nan, np.nan),
    cone_deg=np.array([30.0]),
    line_axis=np.array([0.0, 1.0, 0.0]),
    diffuse=Diffuse(np.array([2e-8]), np.ones(1), UNKNOWN, UNKNOWN, np.array([40.0, 110.0]), np.full(2, 0.5)),
)


@pytest.mark.parametrize(("turn_deg", "cones_deg"), [(0.0, [30, 40, 110]), (180.0, [150, 140, 70])])
def test_the_diffuse_power_counts_from_the_same_end_as_the_paths(turn_deg, cones_deg):
    turned = counted_along(ON_A_LINE, antenna_axes(turn_deg, 90.0))
    assert [*turned.cone_deg, *turned.diffuse.cone_deg] == pytest.approx(cones_deg)
    level = level_arrivals(turned, np.array([1.0, 0.0, 0.0]))
    assert [*level.azimuth_deg, *level.diffuse.azimuth_deg] == pytest.approx([60, 50, -20])

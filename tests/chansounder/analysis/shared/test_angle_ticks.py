import numpy as np
import pytest
from matplotlib.figure import Figure

from chansounder.analysis.shared.drawing import label_angle


@pytest.mark.parametrize(
    ("limits_deg", "step_deg"),
    [((58, 107), 10), ((107, 58), 10), ((20, 29), 2), ((89.9, 90.15), 0.05), ((0, 180), 30), ((-180, 180), 60)],
)
def test_angle_ticks_are_round_at_any_range(limits_deg, step_deg):
    axes = Figure().subplots()
    axes.set_ylim(limits_deg)
    label_angle(axes, "y", "zenith_deg")
    steps = axes.get_yticks() / step_deg
    assert steps == pytest.approx(round(steps[0]) + np.arange(len(steps)))
    assert steps[0] * step_deg <= min(limits_deg) + 1e-9
    assert steps[-1] * step_deg >= max(limits_deg) - 1e-9

"""Ticks at round angles. Importing this loads Matplotlib."""

import math
from typing import Any

import numpy as np
from matplotlib.ticker import Locator

_WIDE_STEPS_DEG = (15, 30, 45, 60, 90, 180, 360)


class AngleLocator(Locator):
    """Steps of 1, 2 or 5 times a power of ten up to 10 degrees, and of a circle's usual parts above that."""

    def __init__(self, most_steps: int) -> None:
        self._most_steps = most_steps

    def __call__(self) -> Any:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Any:
        low, high = sorted(self.nonsingular(vmin, vmax))
        least = (high - low) / self._most_steps * (1 - 1e-9)
        decimal = 10.0 ** math.floor(math.log10(least)) * np.array([1, 2, 5, 10])
        step = next(step for step in (*(_WIDE_STEPS_DEG if least > 10 else ()), *decimal) if step >= least)
        return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1.0)

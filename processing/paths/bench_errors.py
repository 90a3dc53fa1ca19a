"""What the estimator found wrong with the bench, in the terms of those who can mend it."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class BenchErrors:
    """The errors of the bench that the estimator fitted. Each figure is 0 where the paths show no such error."""

    phase_wander_deg: float = 0.0
    """RMS over the positions, without the part that rises evenly across the array."""
    stage_error_m: float = 0.0
    """RMS along each axis."""
    slope_db: float = 0.0
    """From the lowest frequency to the highest. It is 0 for a fall no steeper than that of free space."""
    ripple_db: float = 0.0
    """Peak to peak, about the slope."""
    phase_ripple_deg: float = 0.0
    """Peak to peak, about a pure delay."""
    phase_center_travel_m: float = 0.0
    """Peak to peak over the band, without the part that rises evenly with frequency."""
    distortion: float = 0.0
    """The largest share of a path's power that is left beside it once those errors are taken out."""

    frequency_hz: np.ndarray = field(default_factory=lambda: np.empty(0))
    """(2,): the ends of the band."""
    response: np.ndarray = field(default_factory=lambda: np.empty(0))
    """(frequency,), evenly over the band: the gain that all paths share beyond `gain_exponent`. Empty if none."""

    def response_at(self, frequency_hz: np.ndarray) -> np.ndarray | float:
        if not len(self.response):
            return 1.0
        return np.interp(
            frequency_hz, np.linspace(self.frequency_hz[0], self.frequency_hz[1], len(self.response)), self.response
        )

    @property
    def negligible(self) -> bool:
        """Whether no error is large enough to name."""
        return not self._notable()

    def describe(self) -> str:
        """A sentence on the errors that are large enough to name, or nothing."""
        said = [text.format(f"{float(f'{value:.2g}'):g}") for value, text in self._notable()]
        return f"Errors of the bench were fitted and taken out: {'; '.join(said)}." if said else ""

    def _notable(self) -> list[tuple[float, str]]:
        direction = "rises" if self.slope_db > 0 else "falls"
        findings = (
            (self.phase_wander_deg, 0.5, "the phase wandered by {} degrees RMS between positions"),
            (1e3 * self.stage_error_m, 0.005, "the positions are off by {} mm RMS"),
            (abs(self.slope_db), 0.5, f"the response {direction} by {{}} dB over the band"),
            (self.ripple_db, 0.1, "the response has {} dB of ripple"),
            (self.phase_ripple_deg, 1.0, "its phase departs from a pure delay by {} degrees"),
            (1e3 * self.phase_center_travel_m, 0.02, "the phase centre moves by {} mm over the band"),
        )
        return [(value, text) for value, least, text in findings if value >= least]

"""What `concatenate` returns."""

from dataclasses import dataclass
from html import escape

import numpy as np

_SEAMS_SHOWN = 8


@dataclass(frozen=True, eq=False, repr=False)
class Concatenated:
    """A wideband channel, and the offsets that were taken out of each band to make it.

    `ctf` (element, frequency) holds at the rising `frequency_hz` (frequency,), and is NaN in a missing band. Its common
    phase is that of `reference_band`, which means nothing.

    `phase_deg`, `phase_std_deg`, `gain_db` and `timing_s` are (band,), in the order of the input, and NaN for a missing
    band. Phases and their standard deviations are relative to `reference_band`. Gain and timing have mean zero.
    `delay_std_s` is the standard deviation of the shift that the phases' errors give to all delays alike.
    `doubtful_seams` (seam, 2) names the bands on either side of each seam that should not be trusted.
    """

    ctf: np.ndarray
    frequency_hz: np.ndarray
    method: str
    reference_band: int
    phase_deg: np.ndarray
    phase_std_deg: np.ndarray
    gain_db: np.ndarray
    timing_s: np.ndarray
    delay_std_s: float
    doubtful_seams: np.ndarray

    def _rows(self) -> dict[str, str]:
        elements, points = self.ctf.shape
        low_ghz, high_ghz = self.frequency_hz[[0, -1]] / 1e9
        seams = [f"{lower}|{upper}" for lower, upper in self.doubtful_seams[:_SEAMS_SHOWN]]
        if len(self.doubtful_seams) > _SEAMS_SHOWN:
            seams.append(f"and {len(self.doubtful_seams) - _SEAMS_SHOWN} more")
        return {
            "channel": f"{elements} x {points} (element, frequency), {low_ghz:.7g} to {high_ghz:.7g} GHz",
            "bands": f"{len(self.phase_deg)}, {np.isnan(self.phase_deg).sum()} missing, by the method {self.method}",
            "phase uncertainty": f"{np.sqrt(np.nanmean(self.phase_std_deg**2)):.3g} deg RMS, "
            f"relative to band {self.reference_band}; the common phase is unknown",
            "delay uncertainty": f"{self.delay_std_s * 1e9:.3g} ns, common to all paths",
            "doubtful seams": ", ".join(seams) or "none",
        }

    def __repr__(self) -> str:
        return "\n".join(["Concatenated", *(f"  {name + ':':19}{text}" for name, text in self._rows().items())])

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><th>{name}</th><td>{escape(text)}</td></tr>" for name, text in self._rows().items())
        return f"<table><caption>Concatenated</caption>{rows}</table>"

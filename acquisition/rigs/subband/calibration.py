"""From a raw sweep to the wideband CTF: back to back, then the array's matrix, then concatenation."""

from typing import TYPE_CHECKING

import numpy as np

from acquisition.capture.flags import Flag
from processing.base.errors import InputError
from processing.base.notices import CalibrationCode
from processing.concatenation import concatenate
from processing.subband.alignment import without_timing
from processing.subband.back_to_back import system_response
from processing.subband.holes import filled

if TYPE_CHECKING:
    from acquisition.rigs.subband.plan import SubbandPlan

_DOUBTED_MISFIT_DB = -20.0
_UNTRIGGERED_DELAY = 0.04  # of the delay range: leaves room for the paths that come before the strongest


class SubbandCalibration:
    def __init__(self, plan: "SubbandPlan", thru: np.ndarray, known_response: np.ndarray) -> None:
        self._plan = plan
        self._triggered = plan.section.receiver.triggered
        system, self.notes = system_response(np.array([self._timed(sweep) for sweep in thru]), plan.sub_band_hz)
        point = np.rint((plan.sub_band_hz - plan.frequency_hz[0]) / plan.frame.spacing_hz).astype(int)
        self._correction = known_response[point] / system
        self._last: tuple[np.ndarray, np.ndarray, Flag] | None = None
        if (array := plan.array_calibration) is not None and array.misfit_db > _DOUBTED_MISFIT_DB:
            self.notes += (
                CalibrationCode.ARRAY_MISFIT.notice(
                    f"The array's matrix leaves {array.misfit_db:.0f} dB of its measurements unexplained."
                ),
            )
        if not self._triggered:
            delay_ns = _UNTRIGGERED_DELAY / plan.frame.spacing_hz * 1e9
            self.notes += (
                CalibrationCode.RELATIVE_DELAYS.notice(
                    f"With no trigger, delays are relative: the strongest arrival is put at {delay_ns:g} ns."
                ),
            )

    def apply(self, raw: np.ndarray) -> np.ndarray:
        """The CTF (element, frequency). It is zero if too few sub-bands were received to be joined."""
        return self._joined(raw)[0]

    def flags(self, raw: np.ndarray) -> Flag:
        return self._joined(raw)[1]

    def _joined(self, raw: np.ndarray) -> tuple[np.ndarray, Flag]:
        if self._last is None or not np.array_equal(raw, self._last[0]):
            self._last = (raw.copy(), *self._join(raw))
        return self._last[1:]

    def _join(self, raw: np.ndarray) -> tuple[np.ndarray, Flag]:
        plan, options = self._plan, self._plan.section.concatenation.model_dump()
        options["timing_offsets"] |= not self._triggered
        sub_bands = raw * self._correction
        if plan.array_calibration is not None:
            sub_bands = np.tensordot(plan.array_calibration.correction, sub_bands, axes=1)
        sub_bands = self._timed(sub_bands)
        try:
            wide = concatenate(sub_bands, plan.sub_band_hz, **options)
        except InputError:  # the plan is sound, so only the holes can be at fault
            return np.zeros((len(raw), len(plan.frequency_hz)), complex), Flag.MISSING_FRAME
        ctf = filled(wide.ctf, wide.frequency_hz, sub_bands, plan.sub_band_hz)
        flags = Flag.DOUBTFUL_SEAM if len(wide.doubtful_seams) else Flag.NONE
        flags |= Flag.MISSING_FRAME if np.isnan(wide.phase_deg).any() else Flag.NONE
        return ctf if self._triggered else _with_strongest_at(ctf, _UNTRIGGERED_DELAY), flags

    def _timed(self, sub_bands: np.ndarray) -> np.ndarray:
        return sub_bands if self._triggered else without_timing(sub_bands, self._plan.frame.tone_hz)


def _with_strongest_at(ctf: np.ndarray, share: float) -> np.ndarray:
    """The CTF (element, frequency), delayed so that its profile peaks at this share of the delay range."""
    points = ctf.shape[1]
    profile = np.sum(np.abs(np.fft.ifft(ctf * np.hanning(points), 32 * points)) ** 2, axis=0)
    return ctf * np.exp(2j * np.pi * (profile.argmax() / len(profile) - share) * np.arange(points))

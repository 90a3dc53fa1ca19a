"""Back-to-back calibration: CTF = raw / back-to-back x the known response of what was in line."""

from dataclasses import dataclass

import numpy as np

from processing.base.errors import InputError
from processing.base.notices import CalibrationCode, Notice
from processing.corrections.noise import sweep_noise_power

_LEAST_SNR_DB = 20.0
_GOOD_SNR_DB = 35.0
_DEEPEST_NOTCH_DB = 10.0
_MOST_RIPPLE_DB = 2.0
_NOTABLE_RIPPLE_DB = 1.0
_FEWEST_POINTS_FOR_NOISE = 64
_REMEDY = "Join the two cables through the attenuator, with no antennas, and check the connectors."


@dataclass(frozen=True, eq=False)
class ThruCalibration:
    reference: np.ndarray  # (frequency,): the mean back-to-back sweep
    correction: np.ndarray  # (frequency,)
    notes: tuple[Notice, ...]

    def apply(self, raw: np.ndarray) -> np.ndarray:
        """Calibrated CTFs (sweep, frequency) of one or more raw sweeps."""
        return np.atleast_2d(raw) * self.correction


def thru_calibration(frequency_hz: np.ndarray, thru: np.ndarray, known_response: np.ndarray) -> ThruCalibration:
    """Average back-to-back sweeps (sweep, frequency), refusing any that are plainly not those of a thru."""
    thru = np.atleast_2d(thru).astype(complex)
    if thru.shape[1:] != frequency_hz.shape:
        raise InputError(f"The back-to-back sweep has {thru.shape[-1]} points, but the band has {len(frequency_hz)}.")
    reference = thru.mean(axis=0)
    if not np.isfinite(reference).all() or not reference.all():
        raise InputError(f"The back-to-back sweep holds zeros or values that are not numbers. {_REMEDY}")
    notes = _check_noise(thru, reference) + _check_smoothness(frequency_hz, reference)
    return ThruCalibration(reference, known_response / reference, notes)


def _check_noise(thru: np.ndarray, reference: np.ndarray) -> tuple[Notice, ...]:
    if len(thru) > 1:
        noise, least_db, good_db = np.mean(np.var(thru, axis=0, ddof=1)) / len(thru), _LEAST_SNR_DB, _GOOD_SNR_DB
    elif len(reference) >= _FEWEST_POINTS_FOR_NOISE:
        # One sweep cannot tell noise from the repeatable roughness of an uncorrected analyser, so it is judged mildly.
        noise, least_db, good_db = sweep_noise_power(reference), _LEAST_SNR_DB / 2, _GOOD_SNR_DB / 2
    else:
        return ()
    snr_db = 10 * np.log10(np.median(np.abs(reference) ** 2) / max(noise, np.finfo(float).tiny ** 0.5))
    if snr_db < least_db:
        raise InputError(
            f"The back-to-back sweep is near the noise floor: {snr_db:.0f} dB above it, where {least_db:.0f} dB are "
            f"needed. {_REMEDY} If they are right, use a smaller attenuator or more calibration sweeps."
        )
    if snr_db < good_db:
        return (
            CalibrationCode.NOISY.notice(
                f"The back-to-back sweep is only {snr_db:.0f} dB above its noise, which enters every CTF."
            ),
        )
    return ()


def _check_smoothness(frequency_hz: np.ndarray, reference: np.ndarray) -> tuple[Notice, ...]:
    level_db = 20 * np.log10(np.abs(reference))
    ripple_db = level_db - _trend_db(level_db)
    deepest = np.argmin(ripple_db)
    if ripple_db[deepest] < -_DEEPEST_NOTCH_DB:
        raise InputError(
            f"The back-to-back sweep has a notch {-ripple_db[deepest]:.0f} dB deep at "
            f"{frequency_hz[deepest] / 1e9:.6g} GHz, so it is not that of a thru. {_REMEDY}"
        )
    rms_db = float(np.sqrt(np.mean(ripple_db**2)))
    if rms_db > _MOST_RIPPLE_DB:
        raise InputError(f"The back-to-back sweep ripples by {rms_db:.1f} dB RMS, like a radio channel. {_REMEDY}")
    if rms_db > _NOTABLE_RIPPLE_DB:
        return (
            CalibrationCode.RIPPLE.notice(
                f"The back-to-back sweep ripples by {rms_db:.1f} dB RMS, which points to a poor connection."
            ),
        )
    return ()


def _trend_db(level_db: np.ndarray) -> np.ndarray:
    """A running median over a fifth of the band. It follows a slope or a filter's edge, but not a notch."""
    from scipy.ndimage import median_filter

    return median_filter(level_db, size=2 * min(max(len(level_db) // 10, 1), 1000) + 1, mode="nearest")

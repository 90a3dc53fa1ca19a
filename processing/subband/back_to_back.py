"""The system's own response in each sub-band, from back-to-back sweeps that carry random phases too.

Those phases need not be found. Dividing by the system's response leaves the channel with yet another unknown phase in
each band, which concatenation removes along with the first, and it takes the filters' shape out of every seam.
"""

import numpy as np

from processing.base.errors import InputError
from processing.base.notices import CalibrationCode, Notice
from processing.corrections.calibration import thru_calibration
from processing.subband.alignment import phase_aligned

_REFUSED_SNR_DB = 20.0
_DOUBTED_SNR_DB = 40.0
_REFUSED_RIPPLE_DB = 20.0


def system_response(thru: np.ndarray, frequency_hz: np.ndarray) -> tuple[np.ndarray, tuple[Notice, ...]]:
    """The mean (element, band, tone) of the sweeps (sweep, element, band, tone), and any doubts about them."""
    if (silent := np.argwhere(~thru.all(axis=(0, 3)))).size:
        element, band = silent[0] + 1
        raise InputError(
            f"The back-to-back sweeps hold no frame on channel {element} in sub-band {band}. Connect the transmitter "
            "through the attenuator and a splitter to every receiver channel, and calibrate again."
        )
    aligned = phase_aligned(thru.astype(complex))
    mean = aligned.mean(axis=0)
    level_db = 10 * np.log10(np.mean(np.abs(mean) ** 2, axis=2))
    if np.ptp(level_db) > _REFUSED_RIPPLE_DB:
        raise InputError(
            f"The back-to-back level varies by {np.ptp(level_db):.0f} dB over channels and sub-bands. Check that the "
            "antennas are off and that the splitter feeds every channel, and calibrate again."
        )
    # The levels alone tell a thru from a radio channel, by the rules that hold for an analyser's sweep.
    level = 10 ** (level_db / 20)
    doubts = [thru_calibration(frequency_hz.mean(axis=1), each, each).notes for each in level]
    return mean, (*_noise_doubts(aligned / mean), *max(doubts, key=len))


def _noise_doubts(relative: np.ndarray) -> tuple[Notice, ...]:
    if len(relative) == 1:
        return ()
    noise = np.var(relative, axis=0, ddof=1).mean(axis=(1, 2)).max() / len(relative)
    snr_db = -10 * np.log10(max(noise, 1e-30))
    doubt = (
        f"The back-to-back sweeps are only {snr_db:.0f} dB above their noise. "
        "Check the connection, or use less attenuation or more sweeps."
    )
    if snr_db < _REFUSED_SNR_DB:
        raise InputError(doubt)
    return (CalibrationCode.NOISY.notice(doubt),) if snr_db < _DOUBTED_SNR_DB else ()

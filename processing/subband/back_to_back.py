"""The system's own response in each sub-band, from back-to-back sweeps that carry random phases too.

Those phases need not be found. Dividing by the system's response leaves the channel with yet another unknown phase in
each band, which concatenation removes along with the first, and it takes the filters' shape out of every seam.
"""

import numpy as np

from processing.errors import InputError

_REFUSED_SNR_DB = 20.0
_DOUBTED_SNR_DB = 40.0
_REFUSED_RIPPLE_DB = 20.0


def system_response(thru: np.ndarray, tone_hz: np.ndarray, triggered: bool) -> tuple[np.ndarray, tuple[str, ...]]:
    """The mean (element, band, tone) of the sweeps (sweep, element, band, tone), and any doubts about them."""
    if (silent := np.argwhere(~thru.all(axis=(0, 3)))).size:
        element, band = silent[0] + 1
        raise InputError(
            f"The back-to-back sweeps hold no frame on channel {element} in sub-band {band}. Connect the transmitter "
            "through the attenuator and a splitter to every receiver channel, and calibrate again."
        )
    if not triggered:
        thru = np.array([without_timing(sweep, tone_hz) for sweep in thru])
    turn = np.sum(thru * thru[0].conj(), axis=(1, 3), keepdims=True)
    aligned = thru * np.exp(-1j * np.angle(turn))
    mean = aligned.mean(axis=0)
    level_db = 10 * np.log10(np.mean(np.abs(mean) ** 2, axis=2))
    if np.ptp(level_db) > _REFUSED_RIPPLE_DB:
        raise InputError(
            f"The back-to-back level varies by {np.ptp(level_db):.0f} dB over channels and sub-bands. Check that the "
            "antennas are off and that the splitter feeds every channel, and calibrate again."
        )
    if len(thru) == 1:
        return mean, ()
    noise = np.var(aligned / mean, axis=0, ddof=1).mean(axis=(1, 2)).max() / len(thru)
    snr_db = -10 * np.log10(max(noise, 1e-30))
    advice = f"only {snr_db:.0f} dB above their noise. Check the connection, or use less attenuation or more sweeps."
    if snr_db < _REFUSED_SNR_DB:
        raise InputError(f"The back-to-back sweeps are {advice}")
    return mean, (f"The back-to-back sweeps are {advice}",) if snr_db < _DOUBTED_SNR_DB else ()


def without_timing(response: np.ndarray, tone_hz: np.ndarray) -> np.ndarray:
    """Responses (element, band, tone), each band moved to a mean delay of zero: for recordings that start at any time."""
    slope_rad = np.angle(np.sum(response[..., 1:] * response[..., :-1].conj(), axis=(0, 2)))
    return response * np.exp(-1j * np.outer(slope_rad, tone_hz / (tone_hz[1] - tone_hz[0])))

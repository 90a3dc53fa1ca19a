"""Stand-in values for the sub-bands that were not received."""

import numpy as np

from processing.concatenation.bands import measured_bands
from processing.concatenation.survey import survey

_NEIGHBOURS = 48  # tones on each side


def filled(ctf: np.ndarray, frequency_hz: np.ndarray, sub_bands: np.ndarray, sub_band_hz: np.ndarray) -> np.ndarray:
    """`ctf` (element, frequency) with each run of NaN replaced by the value expected from the tones around it.

    The expectation is under the delay profile of the `sub_bands` (element, band, tone) that it was joined from. A hole
    that is left as zeros would ring through the whole delay profile.
    """
    missing = np.isnan(ctf).any(axis=0)
    if not missing.any():
        return ctf
    seen = survey(measured_bands(sub_bands, sub_band_hz)[0])
    result, known = ctf.copy(), np.flatnonzero(~missing)
    for start, stop in np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2):
        at = int(np.searchsorted(known, start))
        around = known[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS]
        covariance = seen.covariance(np.r_[frequency_hz[around], frequency_hz[start:stop]] - frequency_hz[start])
        count = len(around)
        result[:, start:stop] = (
            covariance[count:, :count] @ np.linalg.solve(covariance[:count, :count], ctf[:, around].T)
        ).T
    return result

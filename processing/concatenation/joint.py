"""The joint method: maximum likelihood over long runs of bands, which are then laid end to end."""

from itertools import pairwise

import numpy as np

from processing.concatenation.likelihood import delay_grid, fit_offsets
from processing.concatenation.offsets import Offsets
from processing.concatenation.seams import Steps, chain_phases
from processing.concatenation.survey import Survey

# A run costs the cube of its bands and of its delay cells. Bounding both makes the whole cost linear in the bands.
_MAX_BANDS = 200
_MAX_CELLS = 600
_MIN_BANDS = 4
_MARGIN = 0.06  # the share of its length by which a run reaches into each neighbour


def joint_steps(survey: Survey, *, gain_steps: bool, timing_offsets: bool) -> tuple[Steps, np.ndarray, np.ndarray]:
    """The phase steps, and the timing in s and the logarithm of the gain (band,), both with mean zero."""
    center_hz = survey.bands.center_hz
    count = len(center_hz)
    first_guess = chain_phases(survey)
    step_rad, log_gain, timing_s = np.zeros(count - 1), np.zeros(count), np.zeros(count)
    blocks, known = [], 0
    for first, last in pairwise(_cuts(survey)):
        margin = int(np.ceil(_MARGIN * (last - first)))
        part = slice(max(first - margin, 0), min(last + 1 + margin, count))
        fit = fit_offsets(survey, part, first_guess, gain_steps=gain_steps, timing_offsets=timing_offsets)
        offsets, own = fit.offsets, slice(first - part.start, last + 1 - part.start)
        if known:
            mismatch_s = np.mean(timing_s[part.start : known] - offsets.timing_s[: known - part.start])
            offsets = offsets.retimed(mismatch_s, center_hz[part])
        step_rad[first:last] = np.diff(offsets.phase_rad[own])
        log_gain[first + 1 : last + 1] = log_gain[first] + np.cumsum(np.diff(offsets.log_gain[own]))
        timing_s[first : part.stop], known = offsets.timing_s[own.start :], part.stop
        blocks.append(np.diff(np.diff(fit.covariance_rad2[own, own], axis=0), axis=1))
    whole = Offsets(np.r_[0.0, np.cumsum(step_rad)], timing_s, log_gain).retimed(-timing_s.mean(), center_hz)
    return Steps(np.diff(whole.phase_rad), blocks), whole.timing_s * timing_offsets, log_gain - log_gain.mean()


def _cuts(survey: Survey) -> np.ndarray:
    """The bands at which runs meet, with the first and the last."""
    bands = survey.bands
    count = len(bands.center_hz)
    cells = len(delay_grid(survey, np.ptp(bands.center_hz) + np.ptp(bands.tone_hz))[0])
    runs = int(np.ceil(max(count / _MAX_BANDS, min(cells / _MAX_CELLS, count / _MIN_BANDS))))
    return np.linspace(0, count - 1, runs + 1).round().astype(int)

"""How far the phases of a concatenation can be trusted, judged from the seams once the offsets are taken out."""

from dataclasses import replace

import numpy as np

from processing.concatenation.offsets import Offsets
from processing.concatenation.seams import Seams, Steps, neighbour_seams
from processing.concatenation.survey import Survey

_DOUBTFUL_DEG = 5.0
_DOUBTFUL_MISFIT = 4.0  # times the noise
_DOUBTFUL_KINK = 3.0  # standard deviations
_OUTLYING_KINK = 30.0  # times the median square: the mark of one bad band, and not of jitter


def judged(seen: Survey, offsets: Offsets, steps: Steps) -> tuple[Steps, np.ndarray]:
    """The steps with the uncertainty of any timing jitter added, and which seams (seam,) are doubtful."""
    bands = seen.bands
    seams = neighbour_seams(replace(seen, bands=offsets.aligned(bands)))
    # A band's timing offset turns the phase from its one edge to the other, and all the bands beyond with it.
    jitter_rad2 = (2 * np.pi * np.diff(bands.center_hz)) ** 2 * _jitter_s2(seams)
    jitter_matters = jitter_rad2.sum() / 4 > np.radians(_DOUBTFUL_DEG) ** 2  # the mean variance from the middle
    steps = steps.widened(jitter_rad2)
    doubtful = (
        (steps.variance_rad2 > np.radians(_DOUBTFUL_DEG) ** 2)
        | (seams.misfit > _DOUBTFUL_MISFIT)
        | (np.minimum(seen.weight[:-1], seen.weight[1:]) < 1 / _DOUBTFUL_MISFIT)
        | (bands.gap_tones > len(bands.tone_hz) / 2)
        | (jitter_matters & (seams.kink_s**2 > _DOUBTFUL_KINK**2 * seams.kink_variance_s2))
    )
    return steps, doubtful


def _jitter_s2(seams: Seams) -> float:
    """The variance of the bands' timings, if the kinks at the seams are plainly more than noise. Else zero."""
    square = seams.kink_s**2 / seams.kink_variance_s2
    excess = np.mean(np.minimum(square, _OUTLYING_KINK * np.median(square))) - 1
    if excess < 5 * np.sqrt(2 / len(square)):
        return 0.0
    return float(excess / np.mean(1 / seams.kink_variance_s2) / 2)

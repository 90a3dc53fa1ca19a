"""One wideband channel from narrow sub-bands, each measured with an unknown phase."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from processing.base.errors import InputError
from processing.base.geometry import wrap_deg
from processing.concatenation.bands import Bands, checked, measured_bands, merge
from processing.concatenation.doubts import judged
from processing.concatenation.joint import joint_steps
from processing.concatenation.offsets import Offsets
from processing.concatenation.result import Concatenated
from processing.concatenation.seams import UNKNOWN_PHASE_RAD2, Steps, neighbour_seams
from processing.concatenation.sequential import extrapolation_steps, overlap_steps
from processing.concatenation.survey import survey
from processing.concatenation.timing import blur, first_timings_s

__all__ = ["Concatenated", "Method", "concatenate"]

Method = Literal["joint", "extrapolation", "overlap"]

_MAX_RESTARTS = 4
_NOTABLY_SHARPER = 0.01


@dataclass(frozen=True, eq=False)
class _Solution:
    offsets: Offsets
    steps: Steps
    doubtful: np.ndarray  # (seam,)


def concatenate(
    ctf: ArrayLike,
    frequency_hz: ArrayLike,
    method: Method = "joint",
    *,
    vote: bool = True,
    middle_reference: bool = True,
    gain_steps: bool = False,
    timing_offsets: bool = False,
) -> Concatenated:
    """Find the phase of each sub-band, which all elements share, take it out and join the bands.

    `ctf` is (element, band, tone), or (band, tone) for one antenna, and `frequency_hz` is (band, tone). Bands may come
    in any order, and may overlap or leave gaps. A band that holds NaN, or only zeros, is missing.

    `method` is "joint" (maximum likelihood), or "extrapolation" or "overlap" (Choi 2007). `vote` lets the elements
    outvote a failed extrapolation; without it they are averaged. `middle_reference` starts from the middle band rather
    than the lowest. `gain_steps` and `timing_offsets` make "joint" fit a gain and a sampling delay for each band too.
    """
    if method not in get_args(Method):
        raise InputError(f"There is no concatenation method {method!r}. Use one of {', '.join(get_args(Method))}.")
    if method != "joint" and (gain_steps or timing_offsets):
        raise InputError(f"The method {method!r} fits phases only. Use 'joint' for gain steps and timing offsets.")
    response, frequency = checked(ctf, frequency_hz)
    bands, index = measured_bands(response, frequency)
    reference = len(index) // 2 if middle_reference else 0
    if len(index) == 1:
        solution = _Solution(Offsets.none(1), Steps(np.zeros(0), []), np.zeros(0, bool))
    elif timing_offsets:
        solution = _joint_with_timing(bands, reference, gain_steps)
    elif method == "joint":
        solution = _joint(bands, reference, gain_steps)
    else:
        solution = _sequential(bands, method, reference, vote)
    steps, offsets, doubtful = solution.steps, solution.offsets, np.flatnonzero(solution.doubtful)

    def by_input_band(values: np.ndarray) -> np.ndarray:
        spread = np.full(len(frequency), np.nan)
        spread[index] = values
        return spread

    aligned = np.full_like(response, np.nan)
    aligned[:, index] = offsets.removed_from(bands)
    variance_rad2 = np.minimum(steps.phase_variance_rad2(reference), UNKNOWN_PHASE_RAD2)
    return Concatenated(
        *merge(aligned, frequency),
        method=method,
        reference_band=int(index[reference]),
        phase_deg=by_input_band(wrap_deg(np.degrees(offsets.phase_rad))),
        phase_std_deg=by_input_band(np.degrees(np.sqrt(variance_rad2))),
        gain_db=by_input_band(20 * np.log10(np.e) * offsets.log_gain),
        timing_s=by_input_band(offsets.timing_s),
        delay_std_s=float(np.sqrt(steps.delay_variance_s2(bands.center_hz))),
        doubtful_seams=np.c_[index[doubtful], index[doubtful + 1]],
    )


def _joint(bands: Bands, reference: int, gain_steps: bool, first_timing_s: np.ndarray | None = None) -> _Solution:
    """Timing offsets are fitted if there is a first guess (band,) of them."""
    start = Offsets.none(len(bands.center_hz))
    start = start if first_timing_s is None else replace(start, timing_s=first_timing_s)
    seen = survey(start.aligned(bands))
    steps, timing_s, log_gain = joint_steps(seen, gain_steps=gain_steps, timing_offsets=first_timing_s is not None)
    offsets = Offsets(steps.phase_rad(reference), timing_s, log_gain)
    return _Solution(replace(offsets, timing_s=start.timing_s + timing_s), *judged(seen, offsets, steps))


def _joint_with_timing(bands: Bands, reference: int, gain_steps: bool) -> _Solution:
    """The sharpest result of several starts, started again from itself for as long as that sharpens it."""

    def attempt(first_timing_s: np.ndarray) -> tuple[float, _Solution]:
        solution = _joint(bands, reference, gain_steps, first_timing_s)
        return blur(solution.offsets.aligned(bands)), solution

    least, best = min(map(attempt, first_timings_s(bands)), key=lambda pair: pair[0])
    for _ in range(_MAX_RESTARTS):
        blurred, solution = attempt(best.offsets.timing_s)
        if blurred > least - _NOTABLY_SHARPER:
            break
        least, best = blurred, solution
    return best


def _sequential(bands: Bands, method: Method, reference: int, vote: bool) -> _Solution:
    seen = survey(bands)
    if method == "overlap":
        steps = overlap_steps(seen.bands, neighbour_seams(seen))
    else:
        steps = extrapolation_steps(seen.bands, neighbour_seams(seen), reference, vote)
    offsets = replace(Offsets.none(len(bands.center_hz)), phase_rad=steps.phase_rad(reference))
    return _Solution(offsets, *judged(seen, offsets, steps))

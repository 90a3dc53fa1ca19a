"""The methods that go from seam to seam (Choi 2007, sections 3.2 and 3.3.2)."""

import numpy as np

from processing.base.errors import InputError
from processing.concatenation.bands import SAME_FREQUENCY, Bands
from processing.concatenation.seams import Seams, Steps

_MAX_REACH = 2.5  # tones: a cubic is of no use further out, so wider gaps are bridged by the likelihood


def overlap_steps(bands: Bands, seams: Seams) -> Steps:
    """Compare the tones that neighbours share (Choi (3.12)), summed over tones and elements by their power."""
    shared = np.round(-bands.gap_tones).astype(int)
    shared[np.abs(shared + bands.gap_tones) > SAME_FREQUENCY] = 0
    if (shared <= 0).all():
        raise InputError(
            "The overlap method needs neighbouring bands to share a tone, and these share none. "
            "Use the method 'joint' or 'extrapolation'."
        )
    step_rad = seams.step_rad.copy()
    for seam in np.flatnonzero(shared > 0):
        step_rad[seam] = np.angle(np.vdot(bands.ctf[:, seam, -shared[seam] :], bands.ctf[:, seam + 1, : shared[seam]]))
    return _judged(step_rad, seams)


def extrapolation_steps(bands: Bands, seams: Seams, reference: int, vote: bool) -> Steps:
    """Extrapolate each element's phase across each seam, outwards from band `reference` (Choi (3.28) to (3.42))."""
    phase_rad = np.unwrap(np.angle(bands.ctf), axis=2)
    gap = bands.gap_tones
    upwards = _outwards(phase_rad[:, reference:], gap[reference:], seams.step_rad[reference:])
    downwards = _outwards(phase_rad[:, reference::-1, ::-1], gap[:reference][::-1], -seams.step_rad[:reference][::-1])
    by_element = np.exp(1j * np.c_[-downwards[:, ::-1], upwards])
    counted = np.transpose([trusted_elements(column) for column in by_element.T]) if vote else True
    return _judged(np.angle(np.sum(by_element * counted, axis=0)), seams)


def trusted_elements(phasor: np.ndarray) -> np.ndarray:
    """The vote of Choi's section 3.3.2 C for any number of unit phasors (element,): which of them to average.

    An element that is farther from each other one than any two others are is left out. If there is no such element,
    the closest half is kept. Fewer than three elements cannot outvote each other.
    """
    count = len(phasor)
    if count < 3:
        return np.ones(count, bool)
    distance = np.abs(np.angle(phasor[:, None] * phasor.conj()))
    others = np.arange(count) != distance.sum(axis=1).argmax()
    if distance[~others][:, others].min() >= distance[others][:, others].max():
        return others
    half = (count + 1) // 2
    center = np.sort(distance, axis=1)[:, :half].sum(axis=1).argmin()
    return np.isin(np.arange(count), np.argsort(distance[center])[:half])


def _outwards(phase_rad: np.ndarray, gap_tones: np.ndarray, bridge_rad: np.ndarray) -> np.ndarray:
    """Each element's phase steps (element, seam) to the later bands of `phase_rad` (element, band, tone)."""
    step_rad = np.tile(bridge_rad, (len(phase_rad), 1))
    gap_tones = np.round(gap_tones, 3)
    for gap in np.unique(gap_tones[gap_tones + 1 <= _MAX_REACH]):
        seam = np.flatnonzero(gap_tones == gap)
        target = max(int(np.floor(-gap - 1)) + 1, 0)  # the next band's first tone beyond this band
        step_rad[:, seam] = phase_rad[:, seam + 1, target] - _extrapolate(phase_rad[:, seam], gap + 1 + target)
    return step_rad


def _extrapolate(phase_rad: np.ndarray, reach: float) -> np.ndarray:
    """The phase `reach` tones beyond the last, by whichever rule best predicts the last tone from those before it."""
    best = np.abs(_three_rules(phase_rad[..., :-1], 1.0) - phase_rad[..., -1]).argmin(axis=0)
    return np.choose(best, _three_rules(phase_rad, reach))


def _three_rules(phase_rad: np.ndarray, reach: float) -> np.ndarray:
    """Linear, spline and shape-preserving cubic extrapolation (3, ...) along the last axis."""
    from scipy.interpolate import CubicSpline, PchipInterpolator

    tone = np.arange(phase_rad.shape[-1])
    linear = phase_rad[..., -1] + reach * (phase_rad[..., -1] - phase_rad[..., -2])
    cubics = [rule(tone, phase_rad, axis=-1)(tone[-1] + reach) for rule in (CubicSpline, PchipInterpolator)]
    return np.array([linear, *cubics])


def _judged(step_rad: np.ndarray, seams: Seams) -> Steps:
    """A step's expected squared error is the likeliest step's variance plus the square of its distance from that."""
    variance_rad2 = seams.variance_rad2 + np.angle(np.exp(1j * (step_rad - seams.step_rad))) ** 2
    return Steps(step_rad, list(variance_rad2.reshape(-1, 1, 1)))

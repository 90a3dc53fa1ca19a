"""Paths from a rotated antenna's powers alone, for when phase drifts between pointings or the pattern is unknown."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from processing.base.geometry import SPEED_OF_LIGHT_M_S, angles_deg, unit_vector
from processing.base.notices import EstimateCode, Notice
from processing.directional.powers import OVERSAMPLE, DirectionalPowers, directional_powers
from processing.paths import Paths
from processing.sounding.antennas import Pattern
from processing.statistics.profiles import taper, unwrapped
from processing.statistics.spreads import within_range

_FALSE_ALARMS = 0.01  # how often noise alone puts any peak above the threshold
_BETWEEN_BEAMS_DB = 6.0  # how much a path may gain when it is moved from its pointing to its true direction
_SKIRT_MARGIN = 2.0  # a peak must have this many times the power that stronger paths can leave there
_LONGEST_PHASE_CENTER_M = 0.15  # allowed for when it is unknown
_COARSE_STEP_WIDTHS = 1.3
_TRIALS = np.linspace(-1.0, 1.0, 9)
_ZOOMS = 4


class _Peak(NamedTuple):
    delay_bins: float
    direction: np.ndarray
    power: float
    """With the antenna's gain out."""


def search_peaks(
    ctf: np.ndarray,
    frequency_hz: np.ndarray,
    pointing_deg: np.ndarray,
    pattern: Pattern | None = None,
    *,
    dynamic_range_db: float = 40.0,
    max_paths: int | None = None,
    phase_center_m: float | None = None,
) -> Paths:
    """The peaks of power over delay and angle, in sweeps (pointing, frequency) with pointings (pointing, 2).

    Paths within a beamwidth and two delay cells of each other are one peak. An angle that was not scanned is NaN.
    `phase_center_m` is how far the antenna stands out from its axis of rotation.
    """
    powers = directional_powers(ctf, frequency_hz, pointing_deg, pattern)
    paths = peaks_of_power(powers, dynamic_range_db, max_paths, phase_center_m)
    center_hz = float(np.mean(frequency_hz))
    if not powers.has_delay:
        return replace(paths, center_hz=center_hz)
    facing = (_direction(powers, paths) @ powers.pointings.boresight.T).argmax(axis=1)
    delay_s = paths.delay_s - paths.phase_center_m / SPEED_OF_LIGHT_M_S
    undelayed = ctf[np.any(ctf, axis=1)][facing] * np.exp(2j * np.pi * np.outer(delay_s, frequency_hz - center_hz))
    phase = np.angle(undelayed @ taper("hann", len(frequency_hz)))
    return replace(paths, gain=paths.gain * np.exp(1j * phase), center_hz=center_hz)


def peaks_of_power(
    powers: DirectionalPowers, dynamic_range_db: float, max_paths: int | None, phase_center_m: float | None = None
) -> Paths:
    """The same without phases, from powers with a Hann window. Where they have no delays, nor have the paths."""
    peaks, outside = _find(powers, dynamic_range_db, max_paths, phase_center_m)
    power = np.array([peak.power for peak in peaks])
    kept = np.argsort(-power)[: within_range(power, dynamic_range_db).sum()][:max_paths]
    peaks, power = [peaks[index] for index in kept], power[kept]

    pointings, unknown = powers.pointings, np.full(len(peaks), np.nan)
    direction = np.reshape([peak.direction for peak in peaks], (-1, 3))
    azimuth_deg, zenith_deg = angles_deg(direction)
    received = [peak.power * powers.beam.gain(pointings.axes, peak.direction) for peak in peaks]
    noise_power = powers.noise_power or math.nan
    return Paths(
        _delays_s(powers, peaks, phase_center_m or 0.0) if powers.has_delay else unknown,
        azimuth_deg if pointings.azimuth.turns else unknown,
        zenith_deg if pointings.zenith.turns else unknown,
        np.sqrt(power) + 0j,
        np.full(len(peaks), np.inf),
        snr_db=10 * np.log10(np.array([each.max() for each in received]) / noise_power),
        noise_power=noise_power / powers.noise_gain,
        explained=min(1.0, float(np.sum(received) / powers.received.sum())),
        phase_center_m=phase_center_m or 0.0,
        ambiguity=_ambiguity(powers, phase_center_m),
        warnings=_warnings(powers, outside),
    )


def _delays_s(powers: DirectionalPowers, peaks: list[_Peak], phase_center_m: float) -> np.ndarray:
    """Delays (peak,) at the axis, in the same range as the estimator's."""
    delay_s = np.array([peak.delay_bins for peak in peaks]) * powers.delay_s[1] + phase_center_m / SPEED_OF_LIGHT_M_S
    cell_s = OVERSAMPLE * powers.delay_s[1]
    power = np.array([peak.power for peak in peaks])
    return unwrapped(delay_s / cell_s, power, len(powers.delay_s) // OVERSAMPLE, len(peaks)) * cell_s


def _direction(powers: DirectionalPowers, paths: Paths) -> np.ndarray:
    """Unit vectors (path, 3), with the antenna's own angle for one that was not scanned."""
    angle_deg = np.column_stack([paths.azimuth_deg, paths.zenith_deg])
    return unit_vector(*np.where(np.isnan(angle_deg), powers.pointings.angle_deg[0], angle_deg).T)


def _find(
    powers: DirectionalPowers, dynamic_range_db: float, max_paths: int | None, phase_center_m: float | None
) -> tuple[list[_Peak], int]:
    """The peaks that no stronger one's skirts explain, and how many more lie outside the scan."""
    bins = len(powers.delay_s)
    # Seen from behind, a path comes later by twice the distance from the axis to the phase centre.
    lever_m = _LONGEST_PHASE_CENTER_M if phase_center_m is None else abs(phase_center_m)
    lever_bins = lever_m / SPEED_OF_LIGHT_M_S / powers.delay_s[1] if powers.has_delay else 0.0
    peaks: list[_Peak] = []
    inside: list[_Peak] = []
    delay_bins, direction, power = np.empty(0), np.empty((0, 3)), np.empty(0)
    for pointing, delay in _local_maxima(powers, dynamic_range_db + _BETWEEN_BEAMS_DB):
        axes = powers.pointings.axes[pointing]
        apart = np.abs((delay - delay_bins + bins / 2) % bins - bins / 2) - lever_bins * (1 - direction @ axes[0])
        skirts = math.sqrt(power * powers.beam.most_gain(axes, direction) @ _hann_envelope(apart / OVERSAMPLE) ** 2)
        if powers.power[pointing, delay] <= _SKIRT_MARGIN * (skirts + math.sqrt(powers.noise_power)) ** 2:
            continue
        peak = _refined(powers, pointing, delay)
        peaks.append(peak)
        delay_bins, power = np.append(delay_bins, peak.delay_bins), np.append(power, peak.power)
        direction = np.vstack([direction, peak.direction])
        if powers.pointings.depth_deg(*angles_deg(peak.direction)) > -0.95 * _search_radius_deg(powers):
            inside.append(peak)
        if max_paths is not None and len(inside) >= 2 * max_paths:  # refining changes their order a little
            break
    return inside, len(peaks) - len(inside)


def _local_maxima(powers: DirectionalPowers, range_db: float) -> list[tuple[int, int]]:
    """Pointing and delay bin of each power that stands out of the noise and tops its neighbours, strongest first."""
    power, pointings = powers.power, powers.pointings
    least = max(power.max() * 10 ** (-range_db / 10), powers.noise_power * math.log(power.size / _FALSE_ALARMS))
    radius_deg = max(1.5 * pointings.step_deg, powers.beam.width_deg / 2)
    found = []
    for pointing in np.flatnonzero(power.max(axis=1) > least):
        delay = np.flatnonzero(power[pointing] > least)
        near = np.flatnonzero(pointings.off_axis_deg(pointings.boresight[pointing]) <= radius_deg)
        around = power[near[:, None, None], (delay + np.array([[-1], [0], [1]])) % power.shape[1]]
        found += [(int(pointing), int(each)) for each in delay[power[pointing, delay] >= around.max(axis=(0, 1))]]
    return sorted(found, key=lambda cell: -power[cell])


def _hann_envelope(cells: np.ndarray) -> np.ndarray:
    """The most amplitude that a path leaves this many resolution cells away."""
    cells = np.maximum(cells, 0.0)
    far = np.maximum(cells, 1.5)
    return np.where(cells < 1.5, np.exp(-0.65 * cells**2), 1 / (np.pi * far * (far**2 - 1)))


def _refined(powers: DirectionalPowers, pointing: int, delay: int) -> _Peak:
    """Between the delay bins by a parabola in dB, and between the pointings by fitting the beam to their amplitudes."""
    pointings = powers.pointings
    beside = powers.power[pointing, (delay + np.array([-1, 0, 1])) % len(powers.delay_s)].astype(float)
    before, here, after = np.log(np.maximum(beside, beside[1] * 1e-6))
    shift = (after - before) / (2 * (2 * here - before - after)) if 2 * here > before + after else 0.0
    between_bins = math.exp(shift * (after - before) / 4)

    radius_deg = max(1.5 * pointings.step_deg, 0.75 * powers.beam.width_deg)
    near = pointings.off_axis_deg(pointings.boresight[pointing]) <= radius_deg
    amplitude = np.sqrt(np.maximum(powers.power[near, delay].astype(float) - powers.noise_power, 0.0))
    axes, offsets_deg = pointings.axes[near], _trial_offsets_deg(powers)
    best_deg, limit_deg = np.zeros(2), _search_radius_deg(powers)
    for zoom in range(_ZOOMS):
        tried_deg = np.clip(best_deg + offsets_deg / 4**zoom, -limit_deg, limit_deg)
        direction = _turned(powers, pointing, tried_deg)
        model = np.sqrt(powers.beam.gain(axes, direction[:, None]))
        match, norm = model @ amplitude, np.sum(model**2, axis=1)
        best = int(np.argmax(match**2 / norm))
        best_deg = tried_deg[best]
    return _Peak(delay + shift, direction[best], float(match[best] / norm[best]) ** 2 * between_bins)


def _search_radius_deg(powers: DirectionalPowers) -> float:
    return max(min(powers.pointings.step_deg, powers.beam.width_deg), powers.beam.width_deg / 2)


def _trial_offsets_deg(powers: DirectionalPowers) -> np.ndarray:
    """(trial, 2): to the left and downwards, along the axes that turn."""
    turning = (powers.pointings.azimuth.turns, powers.pointings.zenith.turns)
    trials = np.meshgrid(*(_TRIALS if turns else np.zeros(1) for turns in turning))
    return np.reshape(trials, (2, -1)).T * _search_radius_deg(powers)


def _turned(powers: DirectionalPowers, pointing: int, offset_deg: np.ndarray) -> np.ndarray:
    """Unit vectors (trial, 3) that lie so far from a boresight."""
    pointings = powers.pointings
    if pointings.zenith.turns:
        return unit_vector(offset_deg[:, 0], 90 + offset_deg[:, 1]) @ pointings.axes[pointing]
    azimuth_deg, zenith_deg = pointings.angle_deg[pointing]
    return unit_vector(azimuth_deg + offset_deg[:, 0], zenith_deg)  # a turntable's paths stay on its cone


def _ambiguity(powers: DirectionalPowers, phase_center_m: float | None) -> str:
    pointings = powers.pointings
    if not powers.has_delay:
        remarks = ["Without phase there are no delays or phases, and all paths from one direction are one."]
    else:
        remarks = ["Each phase is that at the pointing nearest the path."]
        if phase_center_m is None:
            remarks.append("Delays hold at the antenna's phase centre as it faces each path, not at its axis.")
    if not (pointings.azimuth.turns and pointings.zenith.turns):
        unseen = "zenith" if pointings.azimuth.turns else "azimuth"
        remarks.append(f"The {unseen} was not scanned, so a path off the scanned one is stronger than reported.")
    return " ".join(remarks)


def _warnings(powers: DirectionalPowers, outside: int) -> tuple[Notice, ...]:
    beam, step_deg = powers.beam, powers.pointings.step_deg
    warnings = []
    if not beam.gain_known:
        warnings.append(
            EstimateCode.GAIN_UNKNOWN.notice(
                "The turning antenna's gain is not given, so the path powers still include it."
            )
        )
    if step_deg > _COARSE_STEP_WIDTHS * beam.width_deg:
        warnings.append(
            EstimateCode.COARSE_POINTINGS.notice(
                f"The steps of {step_deg:.3g}° are wider than the beam of {beam.width_deg:.3g}°, "
                "so paths between the pointings are missed or misjudged."
            )
        )
    if outside:
        warnings.append(
            EstimateCode.OUTSIDE_SCAN.notice(
                f"{outside} peak(s) come from outside the scanned directions, and were left out."
            )
        )
    return tuple(warnings)

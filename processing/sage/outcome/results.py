"""From a finished fit to Paths in physical units."""

from dataclasses import replace
from typing import Any

import numpy as np

from processing.paths import Paths
from processing.paths.bench_errors import BenchErrors
from processing.paths.diffuse import Diffuse
from processing.sage.model.fit import Fit, energy_of
from processing.sage.model.rows import Rows
from processing.sage.outcome.leftover import Leftover
from processing.sage.outcome.remarks import ambiguity, warnings
from processing.sage.outcome.validation import validated
from processing.sage.search.rule import Assessed
from processing.sage.solver.normal import ANGLES, DELAY, MAGNITUDE
from processing.statistics.decay import tail_of
from processing.statistics.levels import SURELY
from processing.statistics.profiles import unwrapped

_OFF_BEAM_DB = 20.0


def describe(
    state: Assessed, rows: Rows, spherical: bool, dynamic_range: float, max_paths: int | None, validate: bool
) -> Paths:
    fit = state.fit
    waves, aperture, band, grid = fit.waves, fit.aperture, fit.measurement.band, fit.measurement.grid
    energy, power_scale = waves.energy, abs(rows.scale) ** 2
    strong = energy >= dynamic_range * energy.max(initial=0)
    unseen = strong & _off_beam(fit, waves.direction)
    size = np.abs(waves.amplitude) / fit.response.norm
    order = np.argsort(-size, kind="stable")
    order, surplus = np.split(order[(strong & ~unseen)[order]], [max_paths or len(waves)])
    without_surplus = fit.having(waves[np.delete(np.arange(len(waves)), surplus)]) if len(surplus) else fit
    left = Leftover.of(without_surplus, dynamic_range * energy.max(initial=0))
    noise = min(left.noise * rows.repeats, rows.scatter)
    cells = np.flatnonzero(left.power)
    arrivals = unwrapped(
        np.r_[waves.delay[order], cells],
        np.r_[energy[order] / fit.residual.size, left.power[cells]],
        band.points,
        len(order),
    )
    delay = waves.delay.copy()
    delay[order], diffuse_delay = arrivals[: len(order)], arrivals[len(order) :]

    bench, exponent, at_center = _bench_errors(state)
    covariance = state.covariance
    # The gain is the amplitude over the response's norm, which depends on the direction.
    of_gain = np.zeros(covariance.shape[:2])
    of_gain[:, MAGNITUDE] = 1
    for group in state.groups:
        of_gain[group.members, ANGLES:] = -group.norm_slope
    gain = rows.scale * at_center * waves.amplitude / (fit.response.norm * np.sqrt(band.points))
    curvature = waves.curvature * (
        waves.curvature > (SURELY - 1) * np.sqrt(covariance[:, -1, -1]) * (aperture.errors is not None)
    )
    curved = (curvature > 0) & spherical
    distance_m = 1 / np.where(curved, curvature, np.nan)
    angles: dict[str, Any] = aperture.directions.angles(waves.direction, covariance[:, ANGLES:-1, ANGLES:-1])
    reported = fit
    if len(order) < len(waves) or ((curvature > 0) & ~curved).any():
        reported = fit.having(replace(waves, curvature=waves.curvature * (curved | (curvature == 0)))[order])

    by_delay = np.argsort(diffuse_delay)
    diffuse_delay, diffuse_power = diffuse_delay[by_delay], left.power[cells][by_delay] * power_scale
    onset, decay = tail_of(diffuse_delay, diffuse_power)
    paths = Paths(
        delay_s=delay * band.cell_s,
        gain=gain * grid.wrap_sign(delay - waves.delay),
        distance_m=np.where(curved, distance_m, np.nan if spherical and not aperture.max_curvature else np.inf),
        delay_std_s=np.sqrt(covariance[:, DELAY, DELAY]) * band.cell_s,
        power_std_db=20 / np.log(10) * np.sqrt(np.einsum("pi,pij,pj->p", of_gain, covariance, of_gain)),
        distance_std_m=np.sqrt(covariance[:, -1, -1]) * distance_m**2,
        curvature_per_m=waves.curvature,
        snr_db=10 * np.log10(energy / fit.level),
        noise_power=noise * power_scale,
        diffuse_power=float(diffuse_power.sum()),
        diffuse_onset_s=onset * band.cell_s,
        diffuse_decay_s=decay * band.cell_s,
        diffuse=_diffuse(fit, left, diffuse_delay * band.cell_s, diffuse_power * _hann_over_center(fit, at_center)),
        explained=max(0.0, 1 - reported.cost / energy_of(fit.measurement.sweeps)) / rows.power,
        validated=validated(fit, order, left.noise) if validate else np.nan,
        bench=bench,
        center_hz=band.center_hz,
        gain_exponent=exponent,
        ambiguity=ambiguity(aperture, band),
        **angles,
    ).select(order)
    explained = (1 - fit.cost / fit.residual.size) / rows.power
    said = warnings(fit, paths, curvature, spherical, int(unseen.sum()), explained, noise / rows.power)
    return replace(paths, warnings=said)


def _hann_over_center(fit: Fit, at_center: complex) -> float:
    """Diffuse power is measured through a Hann window, and stated at band centre as the paths' gains are."""
    window = np.cos(np.pi * fit.measurement.grid.across) ** 4
    return float(abs(at_center) ** 2 / np.average(np.abs(fit.spectrum) ** 2, weights=window))


def _off_beam(fit: Fit, direction: np.ndarray) -> np.ndarray:
    """Directions (direction,) that a turned antenna heard only through its side lobes, which give no gain."""
    pattern = fit.aperture.pattern
    if pattern is None or not fit.aperture.turning:
        return np.zeros(len(direction), bool)
    response = fit.aperture.respond(direction, np.zeros(len(direction)))
    return np.abs(response.weight).max(1, initial=0) * response.norm < 10 ** ((pattern.gain_dbi - _OFF_BEAM_DB) / 20)


def _diffuse(fit: Fit, left: Leftover, delay_s: np.ndarray, received: np.ndarray) -> Diffuse:
    """The diffuse power that arrives, given what was received (delay,) through the pattern."""
    if not len(delay_s):
        return Diffuse()
    aperture, (direction, share) = fit.aperture, left.directions(fit)
    if aperture.pattern is not None:
        parts = np.array_split(direction, 1 + len(direction) * len(aperture) // 300_000)
        gain = np.concatenate([aperture.respond(part, np.zeros(len(part))).norm ** 2 for part in parts]) / len(aperture)
        share = share / gain * (gain > gain.max() * 10 ** (-_OFF_BEAM_DB / 10))
    unknown = np.full(len(share), np.nan)
    angles = aperture.directions.angles(direction, np.ones((len(share), 1, 1)) * np.eye(aperture.directions.rank))
    by_angle = {name: angles.get(name, unknown) for name in ("azimuth_deg", "zenith_deg", "cone_deg")}
    return Diffuse(delay_s, received * share.sum(), share=share / share.sum(), **by_angle)


def _bench_errors(state: Assessed) -> tuple[BenchErrors, float, complex]:
    """The errors, the exponent of frequency that comes nearest to the gain, and the gain at band centre."""
    fit = state.fit
    band, across, errors = fit.measurement.band, fit.measurement.grid.across, fit.aperture.errors
    log, logarithm = fit.gain.log - np.log(fit.gain.rms), np.log(band.frequency_hz / band.center_hz)
    log = log.real + 1j * np.unwrap(np.angle(fit.spectrum))
    # The trend is a power of frequency or a slope in dB, whichever fits better.
    trends = [(np.polyfit(each, log.real, 1), each) for each in (logarithm, across)]
    (slope, middle), along = min(trends, key=lambda trend: np.var(log.real - np.polyval(trend[0], trend[1])))
    exponent = round(float(np.clip(trends[0][0][0], -2.5, 2.5)), 6) + 0.0
    rise, free_space = slope * np.ptp(along), -np.ptp(logarithm)
    at_center = middle + 1j * np.average(log.imag, weights=np.abs(fit.spectrum) ** 2)
    rest = log - at_center - exponent * logarithm
    phase = log.imag - np.polyval(np.polyfit(across, log.imag, 1), across)
    wander = np.zeros(4) if errors is None else np.sqrt(np.linalg.eigvalsh(np.cov(errors[:, 1:].T)))
    bench = BenchErrors(
        phase_wander_deg=0.0 if errors is None else float(np.degrees(errors[:, 0].std())),
        stage_error_m=float(wander[-1] / fit.aperture.wavenumber),
        slope_db=float(20 / np.log(10) * rise * (not free_space - 0.05 < rise < 0.05)),
        ripple_db=float(20 / np.log(10) * np.ptp(log.real - slope * along)),
        phase_ripple_deg=float(np.degrees(np.ptp(phase))),
        phase_center_travel_m=float(np.ptp(fit.gain.travel) / fit.aperture.wavenumber),
        distortion=float((state.distortion / fit.waves.energy).max(initial=0)),
        frequency_hz=band.frequency_hz[[0, -1]],
        response=np.exp(rest).astype(np.complex64) if np.abs(rest).max() > 1e-4 else np.empty(0),
    )
    return bench, exponent, np.exp(at_center)

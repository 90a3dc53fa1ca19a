"""From a finished fit to Paths in physical units, with what the user should know about them."""

from dataclasses import replace
from typing import Any

import numpy as np

from processing.geometry import aperture_m, rayleigh_distance_m
from processing.paths import Paths
from processing.sage.aperture import Aperture
from processing.sage.detect import like_side_lobes
from processing.sage.inputs import Band, spacing_m
from processing.sage.model import Fit, energy_of
from processing.sage.normal import ANGLES, DELAY, MAGNITUDE
from processing.sage.search import Outcome

_EARLY_CELLS = 2.0  # a path this little before zero delay is early, not at the far end of the range
_POOR = 0.6  # of the power above the noise
_OFF_BEAM_DB = 20.0


def wrapped_delay(delay: np.ndarray, points: int) -> np.ndarray:
    early = min(_EARLY_CELLS, points / 100)
    return (delay + early) % points - early


def describe(outcome: Outcome, scale: float, spherical: bool, dynamic_range: float, max_paths: int | None) -> Paths:
    """The paths to report. `scale` is the RMS that the sweeps were divided by."""
    fit, level, tail = outcome.fit, outcome.level, outcome.tail
    waves, aperture, band = fit.waves, fit.aperture, fit.measurement.band
    energy = waves.energy
    covariance = outcome.bound * (level / energy)[:, None, None]
    # The gain is the amplitude over the response's norm, which depends on the direction.
    of_gain = np.zeros(covariance.shape[:2])
    of_gain[:, MAGNITUDE] = 1
    for group in outcome.groups:
        of_gain[group.members, ANGLES:] = -group.norm_slope
    delay = wrapped_delay(waves.delay, band.points)
    gain = scale * waves.amplitude / (fit.response.norm * np.sqrt(band.points) * fit.tilt_norm)
    gain *= fit.measurement.grid.wrap_sign(delay - waves.delay)
    curved = (waves.curvature > 0) & spherical
    distance_m = 1 / np.where(curved, waves.curvature, np.nan)
    angles: dict[str, Any] = aperture.directions.angles(waves.direction, covariance[:, ANGLES:-1, ANGLES:-1])

    strong = energy >= dynamic_range * energy.max(initial=0)
    unseen = strong & _off_beam(fit)
    order = np.argsort(-np.abs(gain), kind="stable")
    order = order[(strong & ~unseen & ~like_side_lobes(fit, waves, waves))[order]][:max_paths]
    reported = fit
    if len(order) < len(waves) or (waves.curvature > 0).sum() > curved.sum():
        reported = fit.having(replace(waves, curvature=waves.curvature * curved)[order])
    paths = Paths(
        delay_s=delay * band.cell_s,
        gain=gain,
        distance_m=np.where(curved, distance_m, np.nan if spherical and not aperture.max_curvature else np.inf),
        delay_std_s=np.sqrt(covariance[:, DELAY, DELAY]) * band.cell_s,
        power_std_db=20 / np.log(10) * np.sqrt(np.einsum("pi,pij,pj->p", of_gain, covariance, of_gain)),
        distance_std_m=np.sqrt(covariance[:, -1, -1]) * distance_m**2,
        curvature_per_m=waves.curvature,
        snr_db=10 * np.log10(energy / level),
        noise_power=tail.noise * scale**2,
        diffuse_power=tail.power * scale**2,
        diffuse_onset_s=float(wrapped_delay(np.array(tail.onset), band.points)) * band.cell_s,
        diffuse_decay_s=tail.decay * band.cell_s,
        explained=max(0.0, 1 - reported.cost / energy_of(fit.measurement.sweeps)),
        center_hz=band.center_hz,
        gain_exponent=fit.exponent,
        ambiguity=ambiguity(aperture, band),
        **angles,
    ).select(order)

    cut_short = len(order) == max_paths
    explained = 1 - fit.cost / fit.residual.size if cut_short else paths.explained
    warnings = [] if spherical else _too_near(fit)
    if unseen.any():
        warnings.append(
            f"{unseen.sum()} path(s) came from where the antenna never pointed, and are left out. "
            "Widen the scan to measure them."
        )
    if spherical and (reported.waves.curvature >= 0.999 * aperture.max_curvature).any() and aperture.max_curvature:
        warnings.append(
            f"A source lies nearer than {1 / aperture.max_curvature:.2g} m, the least distance that this array can "
            "report. Use a smaller window."
        )
    if not aperture.turning and spacing_m(aperture.position_m) > 1.2 * band.wavelength_m:
        warnings.append(
            "The positions are over a wavelength apart, so directions may be those of grating lobes and some paths "
            "false. Measure with a step of at most half a wavelength."
        )
    if not outcome.complete:
        warnings.append(
            f"The search stopped at {len(waves)} paths with more still to find. Reduce dynamic_range_db, "
            "or check the positions and the calibration."
        )
    return replace(paths, warnings=(*warnings, *_poor_fit(paths, explained, tail.noise)))


def ambiguity(aperture: Aperture, band: Band) -> str:
    if aperture.thin_axis is not None:
        depth_m = np.std(aperture.position_m @ aperture.thin_axis)
        return (
            f"This array is nearly planar, with a depth of {1e3 * depth_m:.2g} mm RMS. Only that tells its two sides "
            f"apart, so a weak path may be given as its mirror image. Delays repeat every {1e9 / band.step_hz:.4g} ns."
        )
    lobes = ""
    if aperture.turns_on_the_spot:
        lobes = " A path at the delay of one 20 dB stronger cannot be told from a side lobe, and is left out."
    elif not aperture.turning and (spacing := spacing_m(aperture.position_m) / band.wavelength_m) > 0.505:
        lobes = (
            f" Positions are {spacing:.2g} wavelengths apart, over a half, so a path may be confused with its grating "
            "lobe: only the bandwidth tells them apart."
        )
    return f"{aperture.directions.ambiguity}{lobes} Delays repeat every {1e9 / band.step_hz:.4g} ns."


def _poor_fit(paths: Paths, explained: float, noise_share: float) -> list[str]:
    if not len(paths) and noise_share > 0.9:
        return ["No path stands out from the noise. Check the link, or lower the IF bandwidth."]
    if explained > max(_POOR * (1 - noise_share) - 0.02 * noise_share, 0):
        return []
    return [
        f"The paths explain only {explained:.0%} of the measured power, and noise {noise_share:.0%}. The rest is "
        "diffuse or does not fit the model: check the positions, the calibration and the drift of phase."
    ]


def _off_beam(fit: Fit) -> np.ndarray:
    """Paths (path,) that a turned antenna heard only through its side lobes, which give no direction or gain."""
    pattern = fit.aperture.pattern
    if pattern is None or not fit.aperture.turning:
        return np.zeros(len(fit.waves), bool)
    best = np.abs(fit.response.weight).max(1) * fit.response.norm
    return best < 10 ** ((pattern.gain_dbi - _OFF_BEAM_DB) / 20)


def _too_near(fit: Fit) -> list[str]:
    """A warning when a strong path's source is inside the Rayleigh distance."""
    energy, position_m = fit.waves.energy, fit.aperture.position_m
    curvature = fit.waves.curvature[energy > 0.1 * energy.max(initial=0)].max(initial=0)
    rayleigh_m = rayleigh_distance_m(aperture_m(position_m), fit.measurement.band.center_hz)
    if curvature * rayleigh_m <= 1:
        return []
    shrink = 1 / np.sqrt(curvature * rayleigh_m)
    rank = fit.aperture.directions.rank
    side = max(2, int((len(position_m) ** (1 / max(rank, 1)) - 1) * shrink) + 1)
    return [
        f"The aperture is too large for plane waves: a strong path starts {1 / curvature:.2g} m away, inside the "
        f"Rayleigh distance of {rayleigh_m:.2g} m. Use the spherical wavefront, or a window at most "
        f"{1e3 * shrink * aperture_m(position_m):.0f} mm across (about {side}x{side if rank == 2 else 1} positions)."
    ]

"""What the user should know about a fit: what the geometry leaves open, and what went wrong."""

import numpy as np

from processing.base.geometry import aperture_m, rayleigh_distance_m
from processing.base.notices import EstimateCode, Notice
from processing.paths import Paths
from processing.sage.model.aperture import Aperture
from processing.sage.model.fit import Fit
from processing.sounding.checks import Band, spacing_m

_POOR = 0.6  # of the power above the noise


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


def warnings(
    fit: Fit, paths: Paths, curvature: np.ndarray, spherical: bool, unseen: int, explained: float, noise_share: float
) -> tuple[Notice, ...]:
    """`curvature` (path,) is that of the fit's waves where it is sure, and `unseen` counts the paths off the beam."""
    aperture, band = fit.aperture, fit.measurement.band
    said = [] if spherical else _too_near(fit, curvature)
    if unseen:
        said.append(
            EstimateCode.OUTSIDE_SCAN.notice(
                f"{unseen} path(s) came from where the antenna never pointed, and are left out. "
                "Widen the scan to measure them."
            )
        )
    if spherical and (1 / paths.distance_m >= 0.999 * aperture.max_curvature).any():
        said.append(
            EstimateCode.SOURCE_TOO_NEAR.notice(
                f"A source lies nearer than {1 / aperture.max_curvature:.2g} m, the least distance that this array can "
                "report. Use a smaller window."
            )
        )
    if not aperture.turning and spacing_m(aperture.position_m) > 1.2 * band.wavelength_m:
        said.append(
            EstimateCode.GRATING_LOBES.notice(
                "The positions are over a wavelength apart, so directions may be those of grating lobes and some paths "
                "false. Measure with a step of at most half a wavelength."
            )
        )
    return (*said, *_too_coarse(paths, 1 / band.step_hz), *_poor_fit(paths, explained, noise_share))


def _too_coarse(paths: Paths, range_s: float) -> list[Notice]:
    repeat = f"The frequency step is too coarse: delays repeat every {1e9 * range_s:.4g} ns"
    if paths.delay_s.max(initial=0) > range_s:
        return [
            EstimateCode.DELAYS_UNWRAPPED.notice(
                f"{repeat}, so those at the start of the range were taken as later ones. Use more points to be sure."
            )
        ]
    delay_s, power = paths.diffuse.delay_s, paths.diffuse.power
    total = power.sum() + (np.abs(paths.gain) ** 2).sum()
    if len(delay_s) and power[delay_s > delay_s[0] + 0.8 * range_s].sum() > 0.01 * total:
        return [
            EstimateCode.DELAY_RANGE_FULL.notice(
                f"{repeat}, and the diffuse power fills them. The delay spread may be too low. Use more points."
            )
        ]
    return []


def _poor_fit(paths: Paths, explained: float, noise_share: float) -> list[Notice]:
    if not len(paths) and not paths.diffuse_power:
        return [
            EstimateCode.NO_PATHS.notice(
                "No path stands out from the noise. Check the link, or lower the IF bandwidth."
            )
        ]
    if explained > max(_POOR * (1 - noise_share) - 0.02 * noise_share, 0):
        return []
    return [
        EstimateCode.POOR_FIT.notice(
            f"The paths explain only {explained:.0%} of the measured power, and noise {noise_share:.0%}. The rest "
            "counts as diffuse power. If the channel should have little, check the positions, the calibration and the "
            "drift of phase."
        )
    ]


def _too_near(fit: Fit, curvatures: np.ndarray) -> list[Notice]:
    """A warning when a strong path's source is inside the Rayleigh distance."""
    energy, position_m = fit.waves.energy, fit.aperture.position_m
    curvature = curvatures[energy > 0.1 * energy.max(initial=0)].max(initial=0)
    rayleigh_m = rayleigh_distance_m(aperture_m(position_m), fit.measurement.band.center_hz)
    if curvature * rayleigh_m <= 1:
        return []
    shrink = 1 / np.sqrt(curvature * rayleigh_m)
    rank = fit.aperture.directions.rank
    side = max(2, int((len(position_m) ** (1 / max(rank, 1)) - 1) * shrink) + 1)
    return [
        EstimateCode.NEAR_FIELD.notice(
            f"The aperture is too large for plane waves: a strong path starts {1 / curvature:.2g} m away, inside the "
            f"Rayleigh distance of {rayleigh_m:.2g} m. Use the spherical wavefront, or a window at most "
            f"{1e3 * shrink * aperture_m(position_m):.0f} mm across (about {side}x{side if rank == 2 else 1} "
            "positions)."
        )
    ]

"""The estimator's one entry point."""

from dataclasses import replace
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from processing.antennas import Pattern
from processing.errors import InputError
from processing.geometry import SPEED_OF_LIGHT_M_S
from processing.paths import Paths
from processing.sage import inputs
from processing.sage.classic import Classic, classic_sage
from processing.sage.delay import DelayGrid
from processing.sage.layout import build_aperture
from processing.sage.model import Fit, Measurement, Waves, energy_of
from processing.sage.results import describe
from processing.sage.search import Search
from processing.sage.synthesis import curvature_of, direction_of

_WIDEST_RANGE_DB = 80.0  # single precision and the interpolation of delays are exact to about 90 dB


def estimate(
    ctf: ArrayLike,
    frequency_hz: ArrayLike,
    position_m: ArrayLike | None,
    wavefront: str = "plane",
    max_paths: int | None = None,
    *,
    dynamic_range_db: float = 40.0,
    pattern: Pattern | None = None,
    pointing_deg: ArrayLike | None = None,
    phase_center_m: float | None = None,
    front: ArrayLike | None = None,
    start: Paths | None = None,
    classic: Classic | None = None,
) -> Paths:
    """Find the propagation paths in sweeps taken at several positions or pointings.

    Args:
        ctf: Complex transfer function (position, frequency).
        frequency_hz: Evenly spaced frequencies (frequency,), in any order.
        position_m: Positions (position, 3), in any origin and order. None for an antenna that stays in one place.
        wavefront: "spherical" also reports the distance to each path's source or last scatterer.
        max_paths: Report at most this many, the strongest. By default the data decide.
        dynamic_range_db: Leave out paths that are received this much weaker than the strongest.
        pattern: The moving antenna's pattern, which is then removed from the gains.
        pointing_deg: Azimuth and zenith of its boresight, (2,) or (position, 2).
        phase_center_m: How far its phase centre lies ahead of the position. By default this is estimated when the
            antenna turns, and 0 otherwise.
        front: A vector (3,) on the side of a planar array where the paths are to be reported.
        start: The paths of a neighbouring window, in the same origin, to start from.
        classic: Use the papers' method instead, with these settings and `max_paths` paths (100 by default).
    """
    _check_options(wavefront, max_paths, dynamic_range_db, phase_center_m, pattern, start, classic)
    sweeps, band = inputs.checked_sweeps(ctf, frequency_hz)
    if position_m is None and pointing_deg is None and len(sweeps) > 1:
        raise InputError(f"ctf holds {len(sweeps)} sweeps, so give their positions in position_m.")
    position = inputs.checked_positions(position_m, len(sweeps))
    pointing = inputs.checked_pointing(pointing_deg, len(sweeps))
    inputs.check_spacing(position, band.wavelength_m)
    centroid_m = position.mean(0)

    warnings = []
    measured = sweeps.any(axis=1)
    if not measured.all():
        warnings.append(f"{(~measured).sum()} sweep(s) hold only zeros, and were left out as not measured.")
        sweeps, position, pointing = sweeps[measured], position[measured], pointing[measured]
    aperture = build_aperture(
        position - centroid_m, band.wavelength_m, pattern, pointing, phase_center_m or 0.0, inputs.checked_front(front)
    )
    if pattern is not None and aperture.pattern is None:
        warnings.append("This array gives no full direction, so the gains still include the antenna's pattern.")
    measurement, scale = _normalised(sweeps, band)

    if classic is not None:
        paths = classic_sage(measurement, aperture, scale, max_paths, classic)
    else:
        fit = Fit(measurement, aperture, Waves.none())
        find_phase_center = aperture.turning and phase_center_m is None
        if start is not None and len(start):
            if find_phase_center:
                fit = replace(fit, aperture=replace(aperture, phase_center_m=start.phase_center_m))
            fit = _started(fit, start, centroid_m, pointing[0], scale)
        dynamic_range = 10 ** (-dynamic_range_db / 10)
        outcome = Search(fit, dynamic_range, max_paths, find_phase_center).run()
        paths = describe(outcome, scale, wavefront == "spherical", dynamic_range, max_paths)
        if find_phase_center:
            phase_center_m = outcome.fit.aperture.phase_center_m
    return replace(
        paths, centroid_m=centroid_m, phase_center_m=float(phase_center_m or 0), warnings=(*warnings, *paths.warnings)
    )


def _check_options(
    wavefront: object,
    max_paths: object,
    dynamic_range_db: object,
    phase_center_m: object,
    pattern: object,
    start: object,
    classic: object,
) -> None:
    if wavefront not in ("plane", "spherical"):
        raise InputError(f"wavefront must be 'plane' or 'spherical', not {wavefront!r}.")
    if max_paths is not None and (not isinstance(max_paths, Integral) or int(max_paths) < 1):
        raise InputError(f"max_paths must be a whole number, 1 or more, or None; not {max_paths!r}.")
    if not isinstance(dynamic_range_db, Real) or not 0 < float(dynamic_range_db) <= _WIDEST_RANGE_DB:
        raise InputError(
            f"dynamic_range_db must be above 0 and at most {_WIDEST_RANGE_DB:g}, not {dynamic_range_db!r}."
        )
    if phase_center_m is not None and not (isinstance(phase_center_m, Real) and abs(float(phase_center_m)) < 2):
        raise InputError(f"phase_center_m must be a distance in metres, under 2, not {phase_center_m!r}.")
    if pattern is not None and not hasattr(pattern, "amplitude"):
        raise InputError(f"pattern must be an antenna pattern such as Horn or Tabulated, not {pattern!r}.")
    if start is not None and not isinstance(start, Paths):
        raise InputError("start must be the Paths of an earlier estimate.")
    if classic is not None and not isinstance(classic, Classic):
        raise InputError(f"classic must be a Classic, such as Classic(iterations=30), not {classic!r}.")
    if classic is not None and wavefront == "spherical":
        raise InputError("The papers' method knows only plane waves. Drop either it or the spherical wavefront.")


def _normalised(sweeps: np.ndarray, band: inputs.Band) -> tuple[Measurement, float]:
    """The sweeps in single precision at unit mean power, and the RMS that they had."""
    rough = float(np.abs(sweeps[:: -(-len(sweeps) // 4)]).max())  # keeps any unit within single precision
    single = np.empty(sweeps.shape, np.complex64)
    np.multiply(sweeps, 1 / rough, out=single, casting="same_kind")
    rms = np.sqrt(energy_of(single) / single.size)
    single *= np.float32(1 / rms)
    return Measurement(single, band, DelayGrid(band.points)), float(rough * rms)


def _started(fit: Fit, start: Paths, centroid_m: np.ndarray, pointing_deg: np.ndarray, scale: float) -> Fit:
    """The fit with another window's paths, carried over to this centroid."""
    band, aperture = fit.measurement.band, fit.aperture
    direction = direction_of(start, pointing_deg)
    curvature = np.where(np.isfinite(start.curvature_per_m), start.curvature_per_m, curvature_of(start))
    shift_m = np.nan_to_num(centroid_m - start.centroid_m)
    excess = curvature * (shift_m @ shift_m) - 2 * direction @ shift_m
    stretch = np.sqrt(np.maximum(1 + curvature * excess, 1e-12))
    later_s = excess / (1 + stretch) / SPEED_OF_LIGHT_M_S
    turns = band.center_hz * later_s + np.nan_to_num(band.center_hz - start.center_hz) * start.delay_s
    usable = (
        np.isfinite(turns * start.gain) & (start.gain != 0) & (direction.any(axis=1) | (not aperture.directions.rank))
    )
    direction = aperture.directions.nearest(((direction - np.outer(curvature, shift_m)) / stretch[:, None])[usable])
    curvature = np.minimum(curvature / stretch, aperture.max_curvature)[usable]
    gain = (start.gain / stretch * np.exp(-2j * np.pi * turns))[usable]
    amplitude = gain / scale * aperture.respond(direction, curvature).norm * np.sqrt(band.points)
    waves = Waves((start.delay_s + later_s)[usable] / band.cell_s, direction, curvature, amplitude)
    started = replace(fit, waves=waves, exponent=start.gain_exponent)
    # Paths that explain little here belong to another channel, and would only mislead the search.
    return started if started.cost < (1 - 0.5 * np.nan_to_num(start.explained, nan=0.5)) * fit.residual.size else fit

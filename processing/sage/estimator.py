"""The estimator's one entry point."""

from dataclasses import replace
from functools import partial
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from processing.base.errors import InputError
from processing.base.geometry import SPEED_OF_LIGHT_M_S
from processing.base.notices import EstimateCode
from processing.paths import Paths
from processing.sage.classic import Classic, classic_sage
from processing.sage.model.aperture import THIN_CELLS, Aperture
from processing.sage.model.delay import DelayGrid
from processing.sage.model.fit import BandGain, Fit, Measurement, Waves
from processing.sage.model.rows import Rows
from processing.sage.outcome.results import describe
from processing.sage.search.rounds import Search
from processing.sage.search.rule import Assessed
from processing.sage.solver.normal import ANGLES
from processing.sage.synthesis import curvature_of, direction_of
from processing.sounding import checks
from processing.sounding.antennas import Pattern
from processing.sounding.directions import Sphere
from processing.sounding.sweeps import Sounding
from processing.sounding.view import view_of
from processing.statistics.levels import SURELY
from processing.statistics.profiles import delay_profile

_ONSET_RANGE_DB = 25.0  # clear of the side lobes of a Hann window
_WIDEST_RANGE_DB = 80.0  # single precision and the interpolation of delays are exact to about 90 dB


def estimate(
    ctf: ArrayLike | Sounding,
    frequency_hz: ArrayLike | None = None,
    position_m: ArrayLike | None = None,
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
    validate: bool = False,
) -> Paths:
    """Find the propagation paths in sweeps taken at several positions or pointings.

    Args:
        ctf: Complex transfer function (position, frequency). Or a `Sounding`, which brings its own frequencies,
            positions, pointings, pattern and phase centre.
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
        validate: Also fit again without some positions, to give `validated`. This takes about a tenth longer.
    """
    _check_options(wavefront, max_paths, dynamic_range_db, start, classic)
    if isinstance(ctf, Sounding):
        if any(each is not None for each in (frequency_hz, position_m, pointing_deg, pattern, phase_center_m)):
            raise InputError("A Sounding brings its own frequencies, poses and antennas. Leave those arguments out.")
        sweeps, band = checks.checked_sweeps(ctf.ctf, ctf.frequency_hz)
        end = checks.scanned_end(ctf, band.wavelength_m)
    else:
        sweeps, band = checks.checked_sweeps(ctf, () if frequency_hz is None else frequency_hz)
        end = checks.checked_end(len(sweeps), position_m, pointing_deg, pattern, phase_center_m)
    checks.check_spacing(end.position_m, band.wavelength_m)
    centroid_m, phase_center_m = end.position_m.mean(0), end.phase_center_m

    warnings = []
    measured = np.asarray(sweeps.any(axis=1))
    if not measured.all():
        warnings.append(
            EstimateCode.EMPTY_SWEEPS.notice(
                f"{(~measured).sum()} sweep(s) hold only zeros, and were left out as not measured."
            )
        )
        sweeps, end = sweeps[measured], end.select(measured)
    rows = Rows.of(sweeps, end, centroid_m, band.wavelength_m)
    measurement = Measurement(rows.sweeps, band, DelayGrid(band.points))
    view = partial(view_of, rows.end, band.wavelength_m, checks.checked_front(front))
    aperture = Aperture(**vars(view()))

    if classic is not None:
        paths = classic_sage(measurement, aperture, rows.scale, max_paths, classic)
    else:
        dynamic_range, find_phase_center = 10 ** (-dynamic_range_db / 10), aperture.turning and phase_center_m is None
        profile = delay_profile(rows.sweeps, band.frequency_hz, oversample=measurement.grid.bins_per_cell)
        onset = profile.onset_s(_ONSET_RANGE_DB) / band.cell_s
        while True:
            fit = Fit(measurement, aperture, BandGain.ideal(band), Waves.none())
            if start is not None and len(start):
                if find_phase_center:
                    fit = replace(fit, aperture=replace(aperture, phase_center_m=start.phase_center_m))
                fit = _started(fit, start, centroid_m, end.pointing_deg[0], rows.scale)
            search = Search(fit, dynamic_range, max_paths, find_phase_center, onset)
            search.cleared = start is not None and len(fit.waves) > 20 and start.bench.negligible
            state = search.run(fit)
            if not (dimensions := _dimensions_in_use(state)):
                break
            aperture = Aperture(**vars(view(dimensions)))
            warnings.append(
                (EstimateCode.NEARLY_A_LINE if dimensions == 1 else EstimateCode.NEARLY_A_PLANE).notice(
                    f"The positions stray a little from a {'line' if dimensions == 1 else 'plane'}, but no path shows "
                    "it, so they were taken to lie on one. Check how they were recorded."
                )
            )
        paths = describe(state, rows, wavefront == "spherical", dynamic_range, max_paths, validate)
        if find_phase_center:
            phase_center_m = state.fit.aperture.phase_center_m
        if not search.complete:
            warnings.append(
                EstimateCode.SEARCH_STOPPED.notice(
                    f"The search stopped at {len(state.fit.waves)} paths with more still to find, which count as "
                    "diffuse power. Reduce dynamic_range_db, or check the positions and the calibration."
                )
            )
    if end.pattern is not None and aperture.pattern is None:
        warnings.append(
            EstimateCode.PATTERN_KEPT.notice(
                "This array gives no full direction, so the gains still include the antenna's pattern."
            )
        )
    return replace(
        paths, centroid_m=centroid_m, phase_center_m=float(phase_center_m or 0), warnings=(*warnings, *paths.warnings)
    )


def _dimensions_in_use(state: Assessed) -> int:
    """Those of the array without its thinnest, if that is too thin to resolve anything and no path shows it; else 0."""
    aperture, waves = state.fit.aperture, state.fit.waves
    if aperture.turning or aperture.directions.rank < 2 or not len(waves):
        return 0
    dimensions = 3 if isinstance(aperture.directions, Sphere) else 2
    cells, axes = np.linalg.eigh(replace(aperture, errors=None).resolution)
    thin, width = axes[:, 3 - dimensions], cells[3 - dimensions]
    if width > min(THIN_CELLS, cells[-1] / 4):
        return 0
    variance = state.covariance[:, ANGLES, ANGLES] / state.bound[:, ANGLES, ANGLES] * 1.5 / (np.pi * width) ** 2
    return 0 if ((waves.direction @ thin) ** 2 > SURELY**2 * variance).any() else dimensions - 1


def _check_options(
    wavefront: object, max_paths: object, dynamic_range_db: object, start: object, classic: object
) -> None:
    if wavefront not in ("plane", "spherical"):
        raise InputError(f"wavefront must be 'plane' or 'spherical', not {wavefront!r}.")
    if max_paths is not None and (not isinstance(max_paths, Integral) or int(max_paths) < 1):
        raise InputError(f"max_paths must be a whole number, 1 or more, or None; not {max_paths!r}.")
    if not isinstance(dynamic_range_db, Real) or not 0 < float(dynamic_range_db) <= _WIDEST_RANGE_DB:
        raise InputError(
            f"dynamic_range_db must be above 0 and at most {_WIDEST_RANGE_DB:g}, not {dynamic_range_db!r}."
        )
    if start is not None and not isinstance(start, Paths):
        raise InputError("start must be the Paths of an earlier estimate.")
    if classic is not None and not isinstance(classic, Classic):
        raise InputError(f"classic must be a Classic, such as Classic(iterations=30), not {classic!r}.")
    if classic is not None and wavefront == "spherical":
        raise InputError("The papers' method knows only plane waves. Drop either it or the spherical wavefront.")


def _started(fit: Fit, start: Paths, centroid_m: np.ndarray, pointing_deg: np.ndarray, scale: complex) -> Fit:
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
    shared = replace(start, center_hz=band.center_hz).shared_gain(band.frequency_hz)
    over_band = BandGain(np.log(np.abs(shared)) + 1j * np.unwrap(np.angle(shared)), np.zeros(band.points))
    amplitude = gain / scale * aperture.respond(direction, curvature).norm * np.sqrt(band.points) * over_band.rms
    waves = Waves((start.delay_s + later_s)[usable] / band.cell_s, direction, curvature, amplitude)
    started = replace(fit, waves=waves, gain=over_band)
    # Paths that explain little here belong to another channel, and would only mislead the search.
    return started if started.cost < (1 - 0.5 * np.nan_to_num(start.explained, nan=0.5)) * fit.residual.size else fit

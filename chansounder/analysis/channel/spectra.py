"""Power over angle and delay in the central window: of the paths, and by Bartlett's beamformer."""

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from chansounder.analysis.channel import fading
from chansounder.analysis.shared.common import ANGLES, central_name, require_delays, wavelength_m
from chansounder.analysis.shared.drawing import image, label_angle, legend_above, panels
from chansounder.report.style import BLUE, DIFFUSE_AREA, FIT_LINES, GREY
from chansounder.results.content import Plot, Section, Table
from chansounder.results.findings import Analysis, CaptureResult, Findings, Skipped, Window
from processing.base.geometry import angles_deg, antenna_axes, unit_vector, wrap_deg
from processing.paths import Paths
from processing.sage import reconstruct
from processing.sounding.sweeps import Sounding
from processing.statistics.profiles import frequency_step_hz
from processing.statistics.spectra import bartlett_spectra, power_angle_profile, scattered_spectrum
from processing.statistics.spreads import circular_spread_deg, decibels, first_arrival_s, over_angle

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAME = "Angle spectra"
CHANNELS = ("measured", "reconstructed", "residual")

# A larger window's beams would need a finer grid than a figure shows, at a cost that grows with its size squared.
_WIDEST_WAVELENGTHS = 8.0
_STEPS_DEG = (5.0, 3.0, 2.0)
_STEPS_PER_BEAM = 2.5
_MOST_DELAY_CELLS = 1200


@dataclass(frozen=True, eq=False)
class _Spectrum:
    """Along one angle, towards the strongest direction in the other."""

    angle: str
    angle_deg: np.ndarray
    delay_ns: np.ndarray
    spreads_deg: list[float]
    """Of the measured spectrum, and of that which the paths, the diffuse power and the noise would give."""
    by_angle_db: np.ndarray
    """(channel, angle)"""
    by_delay_db: np.ndarray
    """(channel, angle, delay)"""
    diffuse_db: np.ndarray
    """(angle,): what the beamformer would make of the diffuse power that was reported."""


def _per_capture(result: CaptureResult) -> Findings:
    require_delays(result.setup)
    window, range_db = result.windows[result.central], result.setup.settings.dynamic_range_db
    paths = window.paths
    angles = [name for name in ANGLES if np.isfinite(over_angle(paths, name)[0]).any()]
    if not angles:
        raise Skipped("The sweeps give no directions." if len(paths) else "No path was found in the central window.")
    profiles = {angle: path_profile(paths, angle) for angle in angles}
    tables = [_profile_table(profiles)]
    caption = f"Power of the paths of {central_name(result)} in steps of 1°"
    if result.setup.turning:  # a beamformer would need the same pattern at every position
        if not len(paths):
            raise Skipped("No path was found in the central window.")
        plot = Plot("angle_profiles", caption + ".", partial(_draw_profiles, profiles, [], range_db), len(angles) > 1)
        return Findings(sections=[Section(NAME, [plot])], tables=tables)

    sweeps = _beamformed_sweeps(result, window)
    spectra = _spectra(result, paths, sweeps)
    part = "" if len(sweeps.ctf) == len(window.rows) else f", from its {len(sweeps.ctf)} middle positions"
    peak_db = [float(np.nanmax(spectra[0].by_delay_db[channel], initial=-np.inf)) for channel in (0, 2)]
    residual_db = peak_db[1] - peak_db[0] if np.isfinite(peak_db).all() else math.nan
    plots = [
        Plot(
            "angle_profiles",
            f"{caption}, and Bartlett spectra over all delays{part}. The spectra hold the array's side lobes."
            + " The shaded one is that of the diffuse power." * (paths.diffuse_power > 0),
            partial(_draw_profiles, profiles, spectra, range_db),
            wide=len(angles) > 1,
        ),
        Plot(
            "delay_angle_spectra",
            f"Bartlett spectra of {central_name(result)}{part}: as measured, as its paths reconstruct it, and what is "
            f"left. The residual's peak is at {residual_db:z.0f} dB against the measured one.",
            partial(_draw_spectra, spectra, range_db),
            wide=True,
            height_in=0.6 + 1.5 * len(spectra),
        ),
    ]
    return Findings(
        sections=[Section(NAME, plots)],
        tables=[*tables, _angle_table(spectra), _delay_angle_table(spectra, peak_db[0] - range_db)],
        summary={"residual_peak_db": residual_db},
        methods=["Bartlett spectra steer each frequency separately, with even weights over the array."],
        value={each.angle: each.spreads_deg for each in spectra},
    )


def path_profile(paths: Paths, angle: str) -> tuple[np.ndarray, np.ndarray]:
    """Whole degrees at which paths arrive, and their summed power in dB."""
    degree = np.round(getattr(paths, angle))
    degree = wrap_deg(degree) if angle == "azimuth_deg" else degree
    power = power_angle_profile(degree, np.abs(paths.gain) ** 2, np.arange(-180.5, 181))
    return np.flatnonzero(power) - 180.0, decibels(power[power > 0])


def _beamformed_sweeps(result: CaptureResult, window: Window) -> Sounding:
    rows = window.rows
    if result.grid is not None:
        position_m = result.setup.capture.position_m[rows]
        offset_m = np.abs((position_m - position_m.mean(axis=0)) @ result.grid.axes.T).max(axis=1)
        near = offset_m <= _WIDEST_WAVELENGTHS / 2 * wavelength_m(result)
        rows = rows[near] if result.setup.rank == 2 and near.sum() >= 16 else rows
    return result.setup.read(rows)


def _spectra(result: CaptureResult, paths: Paths, sweeps: Sounding) -> list[_Spectrum]:
    setup = result.setup
    rebuilt = reconstruct(
        paths, sweeps.frequency_hz, sweeps.moving.position_m, setup.pattern, sweeps.moving.pointing_deg
    )
    ctf = np.array([sweeps.ctf, rebuilt, sweeps.ctf - rebuilt], dtype=np.complex64)
    beam_deg = math.degrees(wavelength_m(result) / np.ptp(sweeps.moving.position_m, axis=0).max())
    grids, direction = _directions(paths, setup.front, beam_deg)
    last_s = min(fading.shown_delay_s(result), first_arrival_s(paths) + _MOST_DELAY_CELLS / np.ptp(sweeps.frequency_hz))
    found = bartlett_spectra(
        ctf, sweeps.frequency_hz, sweeps.moving.position_m, direction, last_s, setup.settings.taper
    )
    diffuse = _diffuse_spectrum(result, sweeps, direction, len(found.delay_s))
    noise = np.nan_to_num(paths.noise_power) * len(found.delay_s) / sweeps.ctf.size
    solid_angle = np.sin(np.radians(grids["zenith_deg"] if "zenith_deg" in grids else grids["cone_deg"][:, None]))
    compared = found.by_direction[0] * solid_angle, (found.by_direction[1] + diffuse + noise) * solid_angle
    spectra = []
    for (angle, angle_deg), by_delay, other in zip(
        grids.items(), (found.by_row, found.by_column), (-1, -2), strict=False
    ):
        spreads_deg = [circular_spread_deg(angle_deg, power.sum(other)) for power in compared]
        levels_db = map(decibels, (found.by_direction.max(other), by_delay, diffuse.max(other)))
        spectra.append(_Spectrum(angle, angle_deg, found.delay_s * 1e9, spreads_deg, *levels_db))
    return spectra


def _diffuse_spectrum(result: CaptureResult, sweeps: Sounding, direction: np.ndarray, cells: int) -> np.ndarray:
    """Of the diffuse power in the first delay cells, as it was received, towards unit vectors (..., 3)."""
    paths, pattern = result.windows[result.central].paths, result.setup.pattern
    diffuse = paths.diffuse
    if not len(diffuse.share):
        return np.zeros(direction.shape[:-1])
    share = diffuse.share
    if np.isfinite(paths.line_axis).all():
        source = np.outer(np.cos(np.radians(diffuse.cone_deg)), paths.line_axis)
    else:
        source = unit_vector(diffuse.azimuth_deg, diffuse.zenith_deg)
        if pattern is not None:
            share = share * np.abs(pattern.amplitude(source @ antenna_axes(*sweeps.moving.pointing_deg[0]).T)) ** 2
    points = len(sweeps.frequency_hz)
    cell = np.rint(diffuse.delay_s * frequency_step_hz(sweeps.frequency_hz) * points) % points
    power = paths.diffuse_power * np.average(cell < cells, weights=diffuse.power) * share / share.sum()
    return scattered_spectrum(source, power, sweeps.moving.position_m, paths.center_hz, direction)


def _directions(paths: Paths, front: np.ndarray | None, beam_deg: float) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The angles that the array tells apart, and their unit vectors (first angle, second angle, 3)."""
    if np.isfinite(paths.line_axis).all():
        cone_deg = np.linspace(0, 180, 1 + 180 * math.ceil(min(4.0, _STEPS_PER_BEAM / beam_deg)))
        return {"cone_deg": cone_deg}, (np.cos(np.radians(cone_deg))[:, None] * paths.line_axis)[:, None]
    step = next((step for step in _STEPS_DEG if step * _STEPS_PER_BEAM <= beam_deg), _STEPS_DEG[-1])
    azimuth_deg, zenith_deg = np.arange(-180, 180, step), np.arange(0, 180 + step, step)
    if front is not None and abs(front[2]) > 0.999:
        zenith_deg = zenith_deg[(90 - zenith_deg) * front[2] >= 0]
    elif front is not None and abs(front[2]) < 0.02:
        azimuth_deg = np.round(angles_deg(front)[0]) % 360 + np.arange(-90, 90 + step, step)
        azimuth_deg -= 360 * (azimuth_deg[0] >= 180)
    return {"azimuth_deg": azimuth_deg, "zenith_deg": zenith_deg}, unit_vector(azimuth_deg[:, None], zenith_deg)


def _profile_table(profiles: dict[str, tuple[np.ndarray, np.ndarray]]) -> Table:
    rows = [
        {"angle": angle.removesuffix("_deg"), "angle_deg": angle_deg, "power_db": power_db}
        for angle, profile in profiles.items()
        for angle_deg, power_db in zip(*profile, strict=True)
    ]
    return Table.of_rows("angle_profiles", "Power of the central window's paths in steps of one degree.", rows)


def _angle_table(spectra: list[_Spectrum]) -> Table:
    parts = [
        _columns(each, each.angle_deg, each.by_angle_db) | {"diffuse_db": each.diffuse_db.round(2)} for each in spectra
    ]
    return _stacked("angle_spectra", "Bartlett spectra of the central window, over all delays.", parts)


def _delay_angle_table(spectra: list[_Spectrum], floor_db: float) -> Table:
    parts = []
    for each in spectra:
        angle, delay = np.nonzero((each.by_delay_db >= floor_db).any(axis=0))
        power_db = each.by_delay_db[:, angle, delay]
        parts.append(_columns(each, each.angle_deg[angle], power_db, delay_ns=each.delay_ns[delay]))
    return _stacked("delay_angle_spectra", "Bartlett spectra of the central window, within the dynamic range.", parts)


def _columns(
    spectrum: _Spectrum, angle_deg: np.ndarray, power_db: np.ndarray, **more: np.ndarray
) -> dict[str, np.ndarray]:
    return {
        "angle": np.full(len(angle_deg), spectrum.angle.removesuffix("_deg")),
        "angle_deg": wrap_deg(angle_deg) if spectrum.angle == "azimuth_deg" else angle_deg,
        **more,
        **{f"{channel}_db": values.astype(float).round(2) for channel, values in zip(CHANNELS, power_db, strict=True)},
    }


def _stacked(name: str, caption: str, parts: list[dict[str, np.ndarray]]) -> Table:
    return Table(name, caption, {column: np.concatenate([part[column] for part in parts]) for column in parts[0]})


def _draw_profiles(
    profiles: dict[str, tuple[np.ndarray, np.ndarray]], spectra: list[_Spectrum], range_db: float, figure: "Figure"
) -> None:
    peaks_db = [power_db.max(initial=-np.inf) for _, power_db in profiles.values()] + [
        np.nanmax(s.by_angle_db) for s in spectra
    ]
    floor_db = max(peaks_db) - range_db - 5
    all_axes = panels(figure, len(profiles), sharey=True)
    for axes, (angle, (angle_deg, power_db)) in zip(all_axes, profiles.items(), strict=True):
        low, high = -180.0 * (angle == "azimuth_deg"), 180.0
        for spectrum in (each for each in spectra if each.angle == angle):
            low, high = (
                (spectrum.angle_deg[0], spectrum.angle_deg[-1]) if np.ptp(spectrum.angle_deg) < 270 else (low, high)
            )
            for channel, values_db in zip(CHANNELS, spectrum.by_angle_db, strict=True):
                axes.plot(spectrum.angle_deg, values_db, label=channel.capitalize(), **FIT_LINES[channel])
            if np.isfinite(spectrum.diffuse_db).any():
                axes.fill_between(spectrum.angle_deg, floor_db, spectrum.diffuse_db, **DIFFUSE_AREA)
        angle_deg = np.where(angle_deg < low - 90, angle_deg + 360, angle_deg)
        axes.vlines(angle_deg, floor_db, power_db, color=GREY, linewidth=0.3, zorder=1)
        axes.plot(angle_deg, power_db, "o", color=BLUE, markersize=2.5, label="Paths")
        axes.set(xlim=(low, high), ylim=(floor_db, max(peaks_db) + 3))
        label_angle(axes, "x", angle)
        axes.grid()
    all_axes[0].set_ylabel("Power (dB)")
    legend_above(figure, all_axes, 5 if len(profiles) > 1 else 3)


def _draw_spectra(spectra: list[_Spectrum], range_db: float, figure: "Figure") -> None:
    grid = figure.subplots(len(spectra), len(CHANNELS), sharex=True, sharey="row", squeeze=False)
    top_db = float(np.nanmax(spectra[0].by_delay_db))
    scale = {"vmin": top_db - range_db, "vmax": top_db, "interpolation": "antialiased"}
    for row, spectrum in zip(grid, spectra, strict=True):
        for axes, power_db in zip(row, spectrum.by_delay_db, strict=True):
            power_db = np.nan_to_num(power_db.T, nan=top_db - range_db)
            drawn = image(axes, spectrum.delay_ns, spectrum.angle_deg, power_db, **scale)
        label_angle(row[0], "y", spectrum.angle)
    for top, bottom, channel in zip(grid[0], grid[-1], CHANNELS, strict=True):
        top.set_title(channel.capitalize())
        bottom.set_xlabel("Delay (ns)")
    figure.colorbar(drawn, ax=grid, label="Power (dB)", aspect=15 * len(spectra), pad=0.015)


SPECTRA = Analysis(NAME, per_capture=_per_capture)

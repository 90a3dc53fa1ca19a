"""A rotated antenna's power over angle and delay, and what an omnidirectional one would have received."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from chansounder.analysis.rotated import figures
from chansounder.analysis.shared.common import peak_gains_dbi
from chansounder.base.notices import AnalysisCode
from chansounder.results.content import Plot, Section, Table
from chansounder.results.findings import Analysis, CaptureResult, Findings, Skipped
from processing.base.errors import InputError
from processing.base.geometry import SPEED_OF_LIGHT_M_S, angles_deg, wrap_deg
from processing.base.notices import Notice
from processing.directional.omni import Omni, omnidirectional
from processing.directional.peaks import peaks_of_power
from processing.directional.pointings import Levels, Pointings
from processing.directional.powers import DirectionalPowers, directional_powers
from processing.directional.spectra import AngleSpectra, angle_spectra
from processing.statistics.spreads import decibels, delay_spread_s

NAME = "Rotated antenna"

_MOST_RIPPLE_DB = 1.0
_MOST_AT_EDGE = 0.1  # of the power
_STILL_RAD = 1.0  # a stage that moves less than this much phase is not scanning


def _per_capture(result: CaptureResult) -> Findings:
    powers = _powers(result)
    omni, spectra = omnidirectional(powers), angle_spectra(powers)
    if math.isnan(omni.power):
        raise Skipped("No signal stands out from the noise.")
    summary = _summary(result, powers, omni)
    view = figures.ScanPicture(
        powers, spectra, omni, result.windows[result.central].paths, result.setup.settings.dynamic_range_db
    )
    return Findings(
        sections=[Section(NAME, [_overview(result, powers, omni, summary), *_plots(view), *_lobes(result, powers)])],
        tables=_tables(powers, spectra, omni),
        summary=summary,
        warnings=[*_sampling_warnings(powers, omni), *_coverage_warnings(result, powers, omni)],
        methods=[
            "For the rotated antenna, the omnidirectional profile is the sum of the directional ones, weighted so that "
            "the overlapping beams add up to 0 dBi over the scanned directions."
        ],
        value=omni.profile,
    )


def _powers(result: CaptureResult) -> DirectionalPowers:
    setup, info = result.setup, result.setup.capture.info
    if not setup.turning:
        raise Skipped("The antenna does not turn.")
    capture = setup.capture
    moved_m = np.ptp(capture.commanded_position_m[result.rows], axis=0).max()
    if capture.elements > 1 or 2 * np.pi * moved_m * capture.frequency_hz.mean() / SPEED_OF_LIGHT_M_S > _STILL_RAD:
        raise Skipped("The sweeps come from several places, not from one antenna that turns on the spot.")
    sweeps = setup.read(result.rows)
    pattern = None if info.moving_antenna is None else info.moving_antenna.pattern()
    # Delays then hold at the axis of rotation, as the paths' do.
    ahead_s = result.windows[result.central].paths.phase_center_m / SPEED_OF_LIGHT_M_S
    ctf = sweeps.ctf * np.exp(-2j * np.pi * sweeps.frequency_hz * ahead_s).astype(np.complex64)
    try:
        return directional_powers(
            ctf, sweeps.frequency_hz, sweeps.moving.pointing_deg, pattern, info.has_phase, setup.settings.taper
        )
    except InputError as error:
        raise Skipped(str(error)) from error


def _summary(result: CaptureResult, powers: DirectionalPowers, omni: Omni) -> dict[str, float]:
    info, beam = result.setup.capture.info, powers.beam
    best = int(np.argmax(powers.received))
    azimuth_deg, zenith_deg = powers.pointings.angle_deg[best]
    summary = {
        "omni_power_db": float(decibels(omni.power)),
        "best_beam_power_db": float(decibels(powers.received[best] - powers.noise_power / powers.noise_gain)),
        "best_beam_azimuth_deg": float(wrap_deg(azimuth_deg)),
        "best_beam_zenith_deg": float(zenith_deg),
        "beamwidth_deg": beam.width_deg,
    }
    if beam.gain_known and info.calibrated:
        fixed_dbi, _ = peak_gains_dbi(result)
        summary["omni_path_loss_db"] = fixed_dbi - summary["omni_power_db"]
        summary["best_beam_path_loss_db"] = fixed_dbi + beam.pattern.gain_dbi - summary["best_beam_power_db"]
    if omni.profile is not None:
        range_db = result.setup.settings.dynamic_range_db
        for name, profile in (("omni", omni.profile), ("best_beam", powers.of_pointing(best))):
            summary[f"{name}_delay_spread_ns"] = 1e9 * delay_spread_s(*profile.arrivals(range_db))
    return summary


def _overview(result: CaptureResult, powers: DirectionalPowers, omni: Omni, summary: dict[str, float]) -> str:
    beam, pointings = powers.beam, powers.pointings
    gain = f" and the gain of {beam.pattern.gain_dbi:.3g} dBi" if beam.gain_known else ", but with its unknown gain"
    origin = ", as the strongest wave traces it" if beam.measured else ""
    sentences = [
        f"The antenna pointed {len(pointings)} times: {_extent(pointings)}.",
        f"Its beam is {beam.width_deg:.3g}° wide{origin}.",
        f"Without the beams' overlap{gain}, the omnidirectional power is {summary['omni_power_db']:.1f} dB.",
        f"A single path counts {omni.ripple_db[0]:+z.1f} to {omni.ripple_db[1]:+z.1f} dB in it, by where it falls "
        "between the pointings.",
    ]
    if "omni_path_loss_db" in summary:
        sentences.append(
            f"The path loss is {summary['omni_path_loss_db']:.1f} dB over the scanned directions, and "
            f"{summary['best_beam_path_loss_db']:.1f} dB in the best beam alone."
        )
    if np.isfinite(pointings.depth_deg(np.zeros(1), np.zeros(1))[0]) or not pointings.zenith.turns:
        sentences.append("What arrives from outside the scanned directions is not counted.")
    if not result.setup.capture.info.has_phase:
        sentences.append("Without phase there are no delays, and the noise stays in the powers.")
    return " ".join(sentences)


def _extent(pointings: Pointings) -> str:
    def span(name: str, levels: Levels) -> str:
        first, last = (f"{angle_deg:z.4g}°" for angle_deg in levels.angle_deg[[0, -1]].round(1))
        return f"{name} {first} to {last} in steps of {levels.step_deg:.3g}°" if levels.turns else f"{name} {first}"

    return f"{span('azimuth', pointings.azimuth)}, {span('zenith', pointings.zenith)}"


def _sampling_warnings(powers: DirectionalPowers, omni: Omni) -> Iterator[Notice]:
    pointings, (low_db, high_db) = powers.pointings, omni.ripple_db
    if high_db - low_db > 2 * _MOST_RIPPLE_DB:
        yield (
            AnalysisCode.SPARSE_POINTINGS.notice(
                f"The pointings lie too far apart for the beam: a path counts {low_db:+.1f} to {high_db:+.1f} dB in "
                "the omnidirectional power. Scan in steps of one beamwidth or less."
            )
        )
    missing = int(np.isnan(pointings.to_map(powers.received)).sum())
    if missing and pointings.on_grid:
        yield (
            AnalysisCode.POINTINGS_MISSING.notice(
                f"The grid of pointings lacks {missing} of them. Neighbours make up for a single one, but not for a "
                "wider gap, whose power is missing from the omnidirectional figures."
            )
        )


def _coverage_warnings(result: CaptureResult, powers: DirectionalPowers, omni: Omni) -> Iterator[Notice]:
    pointings = powers.pointings
    low = "so the omnidirectional power may be too low, and the path loss too high."
    if not pointings.full_circle:
        yield AnalysisCode.PARTIAL_CIRCLE.notice(f"The scan does not go all round in azimuth, {low}")
    share = omni.weight * np.maximum(powers.received - powers.noise_power / powers.noise_gain, 0)
    at_edge = pointings.depth_deg(*pointings.angle_deg.T) < pointings.step_deg / 4
    if at_edge[np.argmax(powers.received)] and share[at_edge].sum() > _MOST_AT_EDGE * share.sum():
        yield AnalysisCode.STRONGEST_AT_EDGE.notice(f"The strongest pointing is on the edge of the scan, {low}")
    if (ray_m := result.ray_m(result.central)) is not None:
        outside_deg = pointings.outside_deg(*map(float, angles_deg(ray_m)))
        if ray_m.any() and outside_deg > powers.beam.width_deg / 4:
            yield AnalysisCode.SOURCE_OUTSIDE_SCAN.notice(
                f"The other antenna lies {outside_deg:.0f}° outside the scanned directions, {low}"
            )


def _plots(view: figures.ScanPicture) -> list[Plot]:
    pointings = view.powers.pointings
    both = pointings.azimuth.turns and pointings.zenith.turns
    gain = "The antenna's gain is removed" if view.powers.beam.gain_known else "The antenna's gain is included"
    marks = " Circles are the paths." if len(view.paths) else ""
    grey = " Grey was not measured." if np.isnan(view.spectra.by_direction).any() else ""
    plots = []
    if view.omni.profile is not None:
        caption = (
            "Power delay profiles: omnidirectional, of the strongest pointing, and of the strongest one that is two "
            f"beamwidths or more from it. {gain}."
        )
        plots.append(Plot("directional_pdp", caption, partial(figures.draw_profiles, view), wide=True))
        angle, other = ("azimuth", "zenith") if pointings.azimuth.turns else ("zenith", "azimuth")
        caption = f"Power over delay and {angle}{f', summed over {other}' if both else ''}. {gain}.{marks}"
        plots.append(Plot(f"delay_{angle}_map", caption, partial(figures.draw_delay_map, view), wide=True))
    if both:
        caption = f"Power angle spectrum: the power of all delays at each pointing. {gain}.{marks}{grey}"
        plots.append(Plot("power_angle_spectrum", caption, partial(figures.draw_spectrum, view), wide=True))
    caption = (
        "Power azimuth profile (PAP) and power elevation profile (PEP), each summed over the other angle."
        if both
        else "Power against the scanned angle."
    )
    plots.append(
        Plot("directional_profiles", f"{caption} {gain}.{marks}", partial(figures.draw_angles, view), wide=both)
    )
    return plots


def _lobes(result: CaptureResult, powers: DirectionalPowers) -> list[Table]:
    """Sweeps without phase give no paths, but they do give the directions that power comes from."""
    if powers.has_delay:
        return []
    lobes = peaks_of_power(powers, result.setup.settings.dynamic_range_db, result.setup.settings.max_paths)
    columns = {"azimuth_deg": lobes.azimuth_deg, "zenith_deg": lobes.zenith_deg, "power_db": lobes.power_db}
    return [Table("directional_lobes", "The peaks of the power angle spectrum. Each may hold several paths.", columns)]


def _tables(powers: DirectionalPowers, spectra: AngleSpectra, omni: Omni) -> list[Table]:
    pointings = powers.pointings
    azimuth_deg, zenith_deg = pointings.angle_deg.T
    columns = {
        "azimuth_deg": wrap_deg(azimuth_deg),
        "zenith_deg": zenith_deg,
        "power_db": decibels(powers.received) - powers.beam.pattern.gain_dbi,
        "omni_weight_db": decibels(omni.weight),
    }
    tables = [Table("power_angle_spectrum", "The power at each pointing.", columns)]
    for name, levels, power in (
        ("azimuth", pointings.azimuth, spectra.by_azimuth),
        ("zenith", pointings.zenith, spectra.by_zenith),
    ):
        if levels.turns:
            angle_deg = wrap_deg(levels.angle_deg) if name == "azimuth" else levels.angle_deg
            columns = {f"{name}_deg": angle_deg, "power_db": decibels(power)}
            tables.append(Table(f"directional_{name}_profile", f"The rotated antenna's power over {name}.", columns))
    if omni.profile is not None:
        best = powers.of_pointing(int(np.argmax(powers.received)))
        columns = {
            "delay_ns": omni.profile.delay_s * 1e9,
            "omni_power_db": omni.profile.power_db,
            "best_beam_power_db": best.power_db - powers.beam.pattern.gain_dbi,
        }
        tables.append(Table("directional_pdp", "The rotated antenna's power delay profiles.", columns))
    return tables


DIRECTIONAL = Analysis(NAME, per_capture=_per_capture)

"""The bands of each site drawn over one another (Huang et al. 2017, figures 3, 7, 8 and 15)."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from chansounder.analysis.channel import correlation, fading
from chansounder.analysis.channel.spectra import path_profile
from chansounder.analysis.link import line_of_sight
from chansounder.analysis.shared import common
from chansounder.analysis.shared.drawing import label_angle, legend_above, panels, series_style
from chansounder.analysis.shared.quantities import LABELS, window_quantities
from chansounder.results.content import Plot, Section
from chansounder.results.findings import Analysis, CaptureResult, Findings, Skipped

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAME = "Bands at each site"

Curves = dict[tuple[str, str], tuple[np.ndarray, np.ndarray]]
"""By the labels of the x and y axes."""

_APDP = "Delay (ns)", "APDP (dB)"
_PAP = common.ANGLES["azimuth_deg"], "Path power (dB)"
_MARKS: dict[tuple[str, str], dict[str, Any]] = {_APDP: {"marker": "", "linewidth": 0.6}, _PAP: {"linestyle": ""}}


def _curves(result: CaptureResult) -> Curves:
    curves: Curves = {}
    findings, central = result.findings, result.windows[result.central].paths
    if fading.NAME in findings and len(central):
        profile = findings[fading.NAME].value
        kept = profile.delay_s <= fading.shown_delay_s(result)
        floor_db = np.nanmax(profile.power_db) - result.setup.settings.dynamic_range_db
        power_db = np.where(profile.power_db >= floor_db, profile.power_db, np.nan)
        curves[_APDP] = profile.delay_s[kept] * 1e9, power_db[kept]
    curves[_PAP] = path_profile(central, "azimuth_deg")
    if correlation.NAME in findings:
        longest = max(reversed(findings[correlation.NAME].value), key=lambda curve: curve.separation_m[-1])
        curves[f"Separation, {longest.name} (cm)", "Envelope correlation"] = (
            longest.separation_m * 100,
            longest.envelope,
        )
    if common.sliding_axes(result):
        along, axis = common.longest_axis(result)
        line, quantities = common.central_line(result, axis), window_quantities(result)
        place, place_cm = f"Window centre, {along} (cm)", 100 * common.along_m(result, axis)[line]
        if line_of_sight.NAME in findings:
            azimuth_deg = np.asarray(findings[line_of_sight.NAME].window_columns["los_azimuth_deg"])[line]
            known = np.isfinite(azimuth_deg)
            curves[place, "Direct path's azimuth (°)"] = place_cm[known], np.unwrap(azimuth_deg[known], period=360)
        for name in ("delay_spread_ns", "azimuth_spread_deg"):
            curves[place, LABELS[name]] = place_cm, quantities[name][line]
    return {labels: curve for labels, curve in curves.items() if np.isfinite(curve[1]).any()}


def _across_captures(results: Sequence[CaptureResult]) -> Findings:
    sites: dict[str, list[tuple[str, CaptureResult]]] = {}
    for band, members in common.by_band(results, common.has_paths).items():
        for member in members:
            sites.setdefault(member.setup.capture.info.site, []).append((band, member))
    plots = []
    for number, (site, labelled) in enumerate(sites.items(), 1):
        measured = common.told_apart(labelled)
        bands = {band: _curves(member) for band, member in measured.items()} if len(measured) > 1 else {}
        if labels := list(dict.fromkeys(each for curves in bands.values() for each in curves)):
            draw, height_in = partial(_draw, labels, bands), 0.5 + 1.7 * -(-len(labels) // 3)
            plots.append(
                Plot(f"bands_at_site_{number}", f"The bands at site {site}.", draw, len(labels) > 1, height_in)
            )
    if not plots:
        raise Skipped("No site has paths in more than one band.")
    return Findings(sections=[Section(NAME, plots)])


def _draw(labels: list[tuple[str, str]], bands: dict[str, Curves], figure: "Figure") -> None:
    all_axes = panels(figure, len(labels))
    for axes, panel in zip(all_axes, labels, strict=True):
        for number, (band, curves) in enumerate(bands.items()):
            if panel in curves:
                marks = _MARKS.get(panel, {"markevery": 0.15, "linewidth": 0.8})
                axes.plot(*curves[panel], label=f" {band}", markersize=2.5, **series_style(number) | marks)
        axes.set(xlabel=panel[0], ylabel=panel[1])
        if panel == _PAP:
            label_angle(axes, "x", "azimuth_deg", 4)
        axes.grid()
    legend_above(figure, all_axes, 7 if len(labels) > 1 else 3)


OVERLAYS = Analysis(NAME, across_captures=_across_captures)

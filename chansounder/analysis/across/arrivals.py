"""The shape of power and arrivals over delay and azimuth, over all the sites of each band (Choi 2007, section 5.4)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from chansounder.analysis.across.distributions import Samples, cdf_plot, fit_rows, fit_table
from chansounder.analysis.shared.common import bandwidth_hz, by_band, has_paths
from chansounder.analysis.shared.drawing import label_angle, legend_above, panels, series_style
from chansounder.report.style import BLACK
from chansounder.results.content import Plot, Section, Table
from chansounder.results.findings import Analysis, CaptureResult, Findings, Skipped
from processing.base.geometry import wrap_deg
from processing.paths import Paths
from processing.statistics.decay import TwoSlopes, delay_spectrum, fit_two_slopes
from processing.statistics.distributions import LEAST_SAMPLES
from processing.statistics.spectra import angle_spectrum_widths_deg, power_angle_profile
from processing.statistics.spreads import (
    channel_within,
    decibels,
    first_arrival_s,
    over_angle,
    over_delay,
    within_range,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NAME = "Delay and azimuth spectra"

_DELAY_BINS = 30
_AZIMUTH_EDGES_DEG = np.arange(-185.0, 186.0, 10.0)
_LABELS = {"excess_delay_ns": "Excess delay of a path (ns)", "relative_azimuth_deg": "Azimuth from the strongest (°)"}


@dataclass(frozen=True, eq=False)
class _Spectra:
    """Shares of the power in each bin that holds any."""

    delay_s: np.ndarray
    by_delay: np.ndarray
    slopes: TwoSlopes
    azimuth_deg: np.ndarray
    by_azimuth: np.ndarray
    gaussian_deg: float
    laplacian_deg: float


def _over_excess_delay(paths: Paths) -> np.ndarray:
    """Rows (2, arrival): delay after the first arrival, and share of the power. The paths come first."""
    delay_s, power = over_delay(paths)
    return np.array([np.maximum(delay_s - first_arrival_s(paths), 0), power / power.sum()])


def _over_relative_azimuth(paths: Paths) -> np.ndarray:
    """The same for the azimuth from the strongest path."""
    azimuth_deg, power = over_angle(paths, "azimuth_deg")
    return np.array([wrap_deg(azimuth_deg - azimuth_deg[power[: len(paths)].argmax()]), power / power.sum()])


def _pooled(sites: list[CaptureResult], shares_of: Callable[[Paths], np.ndarray]) -> np.ndarray:
    """Each site counts alike, whatever its path loss and its number of windows."""
    parts = []
    for site in sites:
        range_db = site.setup.settings.stated_range_db
        each = [shares_of(channel_within(window.paths, range_db)) for window in site.windows if len(window.paths)]
        parts.append(np.hstack(each) / [[1], [len(each) * len(sites)]])
    return np.hstack(parts)


def _spectra(sites: list[CaptureResult]) -> _Spectra:
    delay_s, power = _pooled(sites, _over_excess_delay)
    bin_s = max(delay_s.max() * (1 + 1e-9) / _DELAY_BINS, 1 / bandwidth_hz(sites[0]))
    centres_s, shares = delay_spectrum(delay_s, power, bin_s)
    # A weaker bin holds a path that only a few windows saw, and would drag a fit in dB down with it.
    kept = within_range(shares, sites[0].setup.settings.dynamic_range_db)
    by_delay = centres_s[kept], shares[kept]
    azimuth_deg, power = _pooled(sites, _over_relative_azimuth)
    known = np.isfinite(azimuth_deg)
    by_azimuth = power_angle_profile(azimuth_deg, power, _AZIMUTH_EDGES_DEG)
    by_azimuth = np.r_[by_azimuth[0] + by_azimuth[-1], by_azimuth[1:-1]]  # both ends are the bin at 180 degrees
    centres_deg = _AZIMUTH_EDGES_DEG[:-2] + 5
    widths_deg = angle_spectrum_widths_deg(azimuth_deg[known], power[known])
    filled = by_azimuth > 0
    return _Spectra(*by_delay, fit_two_slopes(*by_delay), centres_deg[filled], by_azimuth[filled], *widths_deg)


def _path_samples(sites: list[CaptureResult]) -> dict[str, Samples]:
    """From one window a site, since the others see the same paths. The paths that set the zeros are left out."""
    seen = [paths for site in sites if len(paths := site.windows[site.central].paths)]
    delay_ns = np.concatenate([[], *(np.sort(paths.delay_s - paths.delay_s.min())[1:] * 1e9 for paths in seen)])
    azimuth_deg = np.concatenate([[], *(wrap_deg(paths.azimuth_deg[1:] - paths.azimuth_deg[0]) for paths in seen)])
    return {
        name: Samples(values, np.ones(len(values), bool))
        for name, values in zip(_LABELS, (delay_ns, azimuth_deg), strict=True)
        if np.isfinite(values).sum() >= LEAST_SAMPLES
    }


def _across_captures(results: Sequence[CaptureResult]) -> Findings:
    heard = by_band(results, has_paths)
    samples = {band: found for band, sites in heard.items() if (found := _path_samples(sites))}
    if not samples:
        raise Skipped(f"No band has more than {LEAST_SAMPLES} paths.")
    spectra = {band: _spectra(sites) for band, sites in heard.items() if band in samples}
    fits = [
        {"band": band} | row
        for band, found in samples.items()
        for name, each in found.items()
        for row in fit_rows(name, each.fits())
    ]
    curves = {
        label: by_group
        for name, label in _LABELS.items()
        if (by_group := {band: found[name] for band, found in samples.items() if name in found})
    }
    with_azimuth = any(len(each.azimuth_deg) for each in spectra.values())
    caption = (
        "Share of the power, diffuse power included, over excess delay and over azimuth from the strongest path, with "
        "every site weighted alike. Lines: two exponential decays, and a Laplacian."
    )
    blocks: list[Plot | Table] = [
        Plot("delay_azimuth_spectra", caption, partial(_draw, spectra, with_azimuth), wide=with_azimuth),
        _fit_table(spectra),
        cdf_plot("arrival_distributions", "When and whence the paths of each site's central window arrive.", curves),
    ]
    tables = [*_spectrum_tables(spectra), fit_table("arrival_distributions", "Delays and azimuths of paths.", fits)]
    return Findings(sections=[Section(NAME, blocks)], tables=[table for table in tables if len(table)])


def _fit_table(spectra: dict[str, _Spectra]) -> Table:
    rows = [
        {
            "band": band,
            "early_decay_ns": each.slopes.early_decay_s * 1e9,
            "break_ns": each.slopes.break_s * 1e9,
            "late_decay_ns": each.slopes.late_decay_s * 1e9,
            "early_level_db": each.slopes.early_level_db,
            "late_level_db": each.slopes.late_level_db,
            "rms_error_db": each.slopes.rms_error_db,
            "gaussian_sigma_deg": each.gaussian_deg,
            "laplacian_sigma_deg": each.laplacian_deg,
        }
        for band, each in spectra.items()
    ]
    caption = "The two-slope delay spectrum, which needs six bins that fall, and the width of the azimuth spectrum."
    return Table.of_rows("spectrum_fits", caption, rows)


def _spectrum_tables(spectra: dict[str, _Spectra]) -> list[Table]:
    def table(name: str, column: str, curves: dict[str, tuple[np.ndarray, np.ndarray]]) -> Table:
        rows = [
            {"band": band, column: place, "share_db": share_db}
            for band, (places, share) in curves.items()
            for place, share_db in zip(places, decibels(share), strict=True)
        ]
        return Table.of_rows(name, "Share of the power in each bin that holds any.", rows)

    by_delay = {band: (each.delay_s * 1e9, each.by_delay) for band, each in spectra.items()}
    by_azimuth = {band: (each.azimuth_deg, each.by_azimuth) for band, each in spectra.items()}
    return [
        table("delay_spectrum", "excess_delay_ns", by_delay),
        table("azimuth_spectrum", "relative_azimuth_deg", by_azimuth),
    ]


def _draw(spectra: dict[str, _Spectra], with_azimuth: bool, figure: "Figure") -> None:
    all_axes = panels(figure, 1 + with_azimuth, sharey=True)
    for number, (band, each) in enumerate(spectra.items()):
        style = series_style(number)
        all_axes[0].plot(each.delay_s * 1e9, decibels(each.by_delay), linestyle="", label=f" {band}", **style)
        for side in (each.delay_s < each.slopes.break_s, each.delay_s > each.slopes.break_s):
            all_axes[0].plot(each.delay_s[side] * 1e9, each.slopes.power_db(each.delay_s[side]), color=style["color"])
        if len(each.azimuth_deg):
            _draw_azimuths(all_axes[1], each, style)
    lowest_db = min(decibels(np.r_[each.by_delay, each.by_azimuth]).min() for each in spectra.values())
    all_axes[0].set(xlabel="Excess delay (ns)", ylabel="Share of the power (dB)", ylim=(lowest_db - 3, 2))
    all_axes[0].plot([], [], color=BLACK, label="Fit")
    if with_azimuth:
        label_angle(all_axes[1], "x", "azimuth_deg")
        all_axes[1].set(xlabel=_LABELS["relative_azimuth_deg"], xlim=(-188, 188))
    for axes in all_axes:
        axes.grid()
    legend_above(figure, all_axes, 6 if with_azimuth else 3)


def _draw_azimuths(axes: "Axes", spectra: _Spectra, style: dict[str, Any]) -> None:
    axes.plot(spectra.azimuth_deg, decibels(spectra.by_azimuth), linestyle="", **style)
    if spectra.laplacian_deg > 0:
        edges = _AZIMUTH_EDGES_DEG * math.sqrt(2) / spectra.laplacian_deg
        share = np.diff(-0.5 * np.sign(edges) * np.expm1(-np.abs(edges)))
        axes.plot(_AZIMUTH_EDGES_DEG[:-1] + 5, decibels(share), color=style["color"])


ARRIVALS = Analysis(NAME, across_captures=_across_captures)

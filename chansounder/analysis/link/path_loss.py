"""Path loss with the antennas' gains removed, and its growth with distance over the sites of each band."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from chansounder.analysis.link import line_of_sight
from chansounder.analysis.rotated import directional
from chansounder.analysis.shared.common import by_band, center_hz, distance_m, peak_gains_dbi, summary_of
from chansounder.analysis.shared.drawing import first_column, legend_above, panels, plain_log_x
from chansounder.base.notices import AnalysisCode
from chansounder.report.style import BLACK, BLUE, GREY, VERMILION
from chansounder.results.content import Plot, Section, Table
from chansounder.results.findings import Analysis, CaptureResult, Findings, Setup, Skipped, is_described
from processing.paths import Paths
from processing.statistics.path_loss import (
    PathLossFit,
    fit_close_in,
    fit_floating_intercept,
    free_space_loss_db,
    path_loss_db,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAME = "Path loss"
FIT_NAME = "Path loss over distance"

_MOST_GAIN_OVER_FREE_SPACE_DB = 10.0  # a corridor guides waves, and can come near it
_ALL, _CLEAR, _OBSTRUCTED = "all", "direct path strongest", "direct path weak or absent"
_CLOSE_IN, _FLOATING = "close-in", "floating intercept"


class _Band(NamedTuple):
    center_hz: float
    distance_m: np.ndarray
    loss_db: np.ndarray
    groups: dict[str, np.ndarray]
    """Masks (site,)."""

    def fits(self, group: str) -> dict[str, PathLossFit]:
        sites = self.distance_m[self.groups[group]], self.loss_db[self.groups[group]]
        return {_CLOSE_IN: fit_close_in(*sites, self.center_hz), _FLOATING: fit_floating_intercept(*sites)}


def require_calibration(setup: Setup) -> None:
    if not setup.capture.info.calibrated:
        raise Skipped("The sweeps are not calibrated, so their level includes the cables and instruments.")


def noise_power(setup: Setup, paths: Paths) -> float:
    """What to take off a window's mean power. NaN if the estimator looked and found nothing but noise."""
    if setup.method != "none" and not len(paths) and not paths.diffuse_power > 0:
        return math.nan
    return paths.noise_power if math.isfinite(paths.noise_power) else 0.0


def _per_capture(result: CaptureResult) -> Findings:
    require_calibration(result.setup)
    info = result.setup.capture.info
    loss_db, basis = _window_losses_db(result, *peak_gains_dbi(result))
    if np.isnan(loss_db).all():
        raise Skipped("No signal stands out from the noise." if not result.setup.turning else basis)
    # A window that hears nothing but noise has a loss above the range, and must not drop out of the mean.
    measured = np.array([window.measured_power > 0 for window in result.windows])
    ranked_db = np.where(np.isnan(loss_db) & measured, np.inf, loss_db)
    site_db = -10 * math.log10(np.nanmean(10 ** (-ranked_db / 10)))
    apart_m = distance_m(result)
    free_db = float(free_space_loss_db(apart_m, center_hz(result))) if apart_m > 0 else math.nan
    text = f"The path loss is {site_db:.1f} dB, {basis}"
    if not (is_described(info.fixed_antenna) and is_described(info.moving_antenna)):
        text += " The capture does not give a gain for both antennas: any that is not given is still in this figure."
    if math.isfinite(free_db):
        text += f" Free space over the same {apart_m:.2f} m loses {free_db:.1f} dB."
    too_strong = AnalysisCode.LOSS_TOO_LOW.notice(
        f"The path loss is {free_db - site_db:.0f} dB below that of free space, which is more than echoes explain. "
        "Check the calibration's attenuator, the antennas' gains and the site's coordinates."
    )
    return Findings(
        warnings=[too_strong] if free_db - site_db > _MOST_GAIN_OVER_FREE_SPACE_DB else [],
        sections=[Section(NAME, [text])],
        window_columns={"path_loss_db": loss_db},
        ranked_columns={"path_loss_db": ranked_db},
        summary={"distance_m": apart_m, "path_loss_db": site_db, "free_space_loss_db": free_db},
        methods=[f"Path loss is {basis}"],
    )


def _window_losses_db(result: CaptureResult, fixed_dbi: float, moving_dbi: float) -> tuple[np.ndarray, str]:
    """The losses (window,), and the end of a sentence that says how they were found."""
    setup, windows = result.setup, result.windows
    omni_db = float(summary_of(result, directional.NAME, "omni_path_loss_db"))
    if math.isfinite(omni_db) and len(windows) == 1:
        return np.array([omni_db]), "from the power summed over all pointings, without either antenna's gain."
    if setup.pattern is not None and (setup.turning or setup.rank > 1):
        basis = (
            "from the sum of the paths and the diffuse power, without the moving antenna's pattern and the fixed "
            f"antenna's peak gain of {fixed_dbi:.3g} dBi."
        )
        return np.array([fixed_dbi - window.statistics.total_power_db for window in windows]), basis
    if setup.turning:
        return np.full(len(windows), np.nan), "The antenna turns, and its pattern is not known."
    gain_dbi = fixed_dbi + moving_dbi
    loss_db = [path_loss_db(window.measured_power, gain_dbi, noise_power(setup, window.paths)) for window in windows]
    gains = f", with the antennas' peak gains ({gain_dbi:.3g} dBi) taken out" if gain_dbi else ""
    return np.array(loss_db), f"from the mean power over frequency and position{gains}."


def _across_captures(results: Sequence[CaptureResult]) -> Findings:
    placed = by_band(results, lambda site: distance_m(site) > 0 and NAME in site.findings)
    bands = {name: _band(sites) for name, sites in placed.items() if len(sites) > 1}
    if not bands:
        raise Skipped("A fit over distance needs two or more calibrated sites in one band, with their `tx` and `rx`.")
    rows = [
        {"band": name, "sites": group, "site_count": int(mask.sum()), "model": model, **asdict(fit)}
        for name, band in bands.items()
        for group, mask in band.groups.items()
        for model, fit in band.fits(group).items()
    ]
    caption = (
        "Loss = intercept + 10 × exponent × log10(distance / 1 m). The close-in model takes free space at 1 m as its "
        "intercept and needs two sites; the floating intercept needs three. Shadowing is the RMS error."
    )
    plot = Plot(
        "path_loss",
        "Path loss of each site, with the fits over all of a band's sites and their exponents n.",
        partial(_draw, bands),
        wide=len(bands) > 1,
        height_in=0.5 + 2.0 * -(-len(bands) // 4),
    )
    narrow = [name for name, band in bands.items() if band.distance_m.max() < 2 * band.distance_m.min()]
    doubt = f"In {', '.join(narrow)} the distances span less than a factor of two, too little to trust an exponent."
    blocks: list[str | Plot | Table] = [plot, Table.of_rows("path_loss_fits", caption, rows)]
    if narrow:
        blocks.append(doubt)
    return Findings(sections=[Section(FIT_NAME, blocks)])


def _band(sites: list[CaptureResult]) -> _Band:
    states = np.array([summary_of(site, line_of_sight.NAME, "direct_path", "") for site in sites])
    clear = states == line_of_sight.STRONGEST
    obstructed = ~clear & (states != "")
    groups = {_ALL: np.ones(len(sites), bool)}
    if clear.any() and obstructed.any():
        groups |= {_CLEAR: clear, _OBSTRUCTED: obstructed}
    loss_db = np.array([summary_of(site, NAME, "path_loss_db") for site in sites])
    return _Band(center_hz(sites[0]), np.array([distance_m(site) for site in sites]), loss_db, groups)


def _draw(bands: dict[str, _Band], figure: "Figure") -> None:
    all_axes = panels(figure, len(bands), 4, sharey=True)
    for axes, (name, band) in zip(all_axes, bands.items(), strict=True):
        span_m = np.array([min(1.0, band.distance_m.min() / 1.2), band.distance_m.max() * 1.3])
        axes.plot(span_m, free_space_loss_db(span_m, band.center_hz), ":", color=GREY, label="Free space")
        for (model, fit), style in zip(band.fits(_ALL).items(), ((BLUE, "-"), (VERMILION, "--")), strict=True):
            if math.isfinite(fit.exponent):
                # A floating intercept means nothing outside the distances measured.
                over_m = span_m if model == _CLOSE_IN else np.percentile(band.distance_m, [0, 100])
                axes.plot(over_m, fit.loss_db(over_m), style[1], color=style[0], label=model.capitalize())
                height = 0.93 if model == _CLOSE_IN else 0.85
                axes.text(0.04, height, f"n = {fit.exponent:z.2f}", color=style[0], size=8, transform=axes.transAxes)
        hollow = band.groups.get(_OBSTRUCTED, ~band.groups[_ALL])
        for mask, face, label in ((~hollow, BLACK, "Site"), (hollow, "white", "Obstructed site")):
            if mask.any():
                axes.plot(
                    band.distance_m[mask], band.loss_db[mask], "o", color=BLACK, markerfacecolor=face, label=label
                )
        axes.set(title=name, xlabel="Distance (m)", xlim=tuple(span_m))
        plain_log_x(axes)
        axes.grid()
    for axes in first_column(all_axes):
        axes.set_ylabel("Path loss (dB)")
    legend_above(figure, all_axes, 5 if len(bands) > 1 else 2)


PATH_LOSS = Analysis(NAME, per_capture=_per_capture)
PATH_LOSS_FIT = Analysis(FIT_NAME, across_captures=_across_captures)

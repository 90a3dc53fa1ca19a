"""Distributions of the statistics over the windows of each site, and over the sites of each band."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from chansounder.analysis.shared.common import by_band, told_apart
from chansounder.analysis.shared.drawing import first_column, legend_above, panels
from chansounder.analysis.shared.quantities import LABELS, LARGE_SCALE, describe, ranked_quantities
from chansounder.report.style import COLOURS
from chansounder.results.content import Plot, Section, Table
from chansounder.results.findings import Analysis, CaptureResult, Findings, Skipped
from processing.statistics.correlation import cross_correlation
from processing.statistics.distributions import (
    FAMILIES,
    LEAST_SAMPLES,
    DistributionFit,
    empirical_cdf,
    fit_distribution,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

NAME = "Distributions"
SIGNIFICANCE = 0.05

_DRAWN = (*LARGE_SCALE, "mean_excess_delay_ns", "coherence_bandwidth_90_mhz")
_FIT_CAPTION = (
    "Maximum-likelihood fits. Location and scale are the mean and standard deviation (normal), the same of log10 "
    "(lognormal), zero and the mean (exponential), or the median and mean absolute deviation (Laplacian). A p-value "
    f"under {SIGNIFICANCE} rejects the family; it needs {LEAST_SAMPLES} independent samples."
)
_DECIBEL_FAMILIES = ("normal", "laplacian")  # a level in dB is a logarithm already, with no true zero
_MOST_FITS_NAMED = 2  # more would cover the curves
_LINE_STYLES = ("-", "-.", (0, (5, 1, 1, 1, 1, 1)))


class Samples(NamedTuple):
    """Values (sample,), infinite where out of range, and a mask of those that share no sweep."""

    values: np.ndarray
    independent: np.ndarray
    families: Sequence[str] = FAMILIES

    def fits(self) -> list[DistributionFit]:
        """Those that exist, the closest first."""
        fits = [fit_distribution(self.values, family, self.independent) for family in self.families]
        return sorted((fit for fit in fits if math.isfinite(fit.ks_distance)), key=lambda fit: fit.ks_distance)


def fit_rows(quantity: str, fits: list[DistributionFit]) -> list[dict[str, Any]]:
    return [{"quantity": quantity, **vars(fit), "closest": fit is fits[0]} for fit in fits]


def fit_table(name: str, about: str, rows: list[dict[str, Any]]) -> Table:
    return Table.of_rows(name, f"{about} {_FIT_CAPTION}", rows)


def _samples(results: Sequence[CaptureResult]) -> dict[str, Samples]:
    """The windows of these captures together, for each quantity that any of them has."""
    independent = np.concatenate([result.layout.independent for result in results])
    each = [ranked_quantities(result) for result in results]
    pooled = {name: np.concatenate([quantities[name] for quantities in each]) for name in LABELS}
    return {
        name: Samples(values, independent, _DECIBEL_FAMILIES if name.endswith("_db") else FAMILIES)
        for name, values in pooled.items()
        if np.isfinite(values).any()
    }


def _fits(samples: dict[str, Samples]) -> dict[str, list[DistributionFit]]:
    """Counts are left out, since their ties void the test."""
    return {name: each.fits() for name, each in samples.items() if not name.endswith("_count")}


def _correlation_rows(samples: dict[str, Samples]) -> list[dict[str, Any]]:
    rows = []
    for first, second in combinations([name for name in LARGE_SCALE if name in samples], 2):
        found = cross_correlation(samples[first].values, samples[second].values, samples[second].independent)
        if math.isfinite(found.coefficient):
            rows.append({"first": first, "second": second, **vars(found)})
    return rows


def _out_of_range(groups: Iterable[dict[str, Samples]]) -> list[str]:
    """What a reader must know of statistics that only some windows give."""
    beyond = {name for samples in groups for name, each in samples.items() if np.isinf(each.values).any()}
    labels = [label for name, label in LABELS.items() if name in beyond]
    note = (
        f"In some windows these lie beyond what can be measured: {'; '.join(labels)}. Medians and cumulative curves "
        "count those windows. Means, deviations, fits and correlations cover only the others, and so are biased."
    )
    return [note] if labels else []


def _tables(scope: str, groups: Mapping[str, dict[str, Samples]], key: str | None) -> list[Table]:
    """Moments, fits and cross-correlations. `key` names the column that tells the groups apart."""
    moments, fits, correlations = [], [], []
    for group, samples in groups.items():
        tag = {} if key is None else {key: group}
        moments += [tag | describe(name, each.values) for name, each in samples.items()]
        fits += [tag | row for name, found in _fits(samples).items() for row in fit_rows(name, found)]
        correlations += [tag | row for row in _correlation_rows(samples)]
    over = "the site's windows" if key is None else "the windows of all of a band's sites"
    about = f"Pearson's coefficient over {over}. Its 95% interval counts only windows that do not overlap."
    tables = [
        Table.of_rows(f"{scope}_statistics", f"Each statistic over {over}.", moments),
        fit_table(f"{scope}_distributions", f"Distributions over {over}.", fits),
        Table.of_rows(f"{scope}_cross_correlation", about, correlations),
    ]
    return [table for table in tables if len(table)]


def _per_capture(result: CaptureResult) -> Findings:
    samples = _samples([result])
    if not samples:
        raise Skipped("The windows gave no statistics.")
    tables = _tables("site", {"": samples}, None)
    if len(result.windows) == 1:
        return Findings(tables=tables)
    section = Section("Statistics over the windows", [tables[0], *_out_of_range([samples])])
    return Findings(sections=[section], tables=tables[1:])


def _across_captures(results: Sequence[CaptureResult]) -> Findings:
    sites = by_band(results)
    bands = {band: _samples(members) for band, members in sites.items()}
    if not any(_drawable(samples) for samples in bands.values()):
        raise Skipped(f"A distribution needs {LEAST_SAMPLES} windows or sites in one band that give a statistic.")
    plots = [_plot("distributions", "over all the windows of each band", bands)]
    for number, (band, members) in enumerate(sites.items(), 1):
        named = told_apart([(member.setup.capture.info.site, member) for member in members])
        by_site = {site: _samples([member]) for site, member in named.items()}
        if len(members) > 1 and any(map(_drawable, by_site.values())):
            plots.append(_plot(f"distributions_band_{number}", f"over the windows of each site in {band}", by_site))
    tables = _tables("band", bands, "band")
    closest = [
        {"band": band} | {key: value for key, value in fit_rows(name, fits)[0].items() if key != "closest"}
        for band, samples in bands.items()
        for name, fits in _fits({name: samples[name] for name in LARGE_SCALE if name in samples}).items()
        if fits
    ]
    shown = [fit_table("closest_distributions", "The closest family for each band.", closest)] if closest else []
    shown += [table for table in tables if table.name.endswith("correlation")]
    return Findings(
        sections=[Section(NAME, [*plots, *_out_of_range(bands.values()), *shown])],
        tables=[table for table in tables if table not in shown],
        methods=[
            "Distributions were fitted by maximum likelihood, and tested by the Kolmogorov-Smirnov distance on windows "
            "that do not overlap, with Lilliefors's correction for the fitted parameters."
        ],
    )


def _drawable(samples: dict[str, Samples]) -> list[str]:
    return [name for name in _DRAWN if name in samples and np.isfinite(samples[name].values).sum() >= LEAST_SAMPLES]


def _plot(name: str, over: str, groups: dict[str, dict[str, Samples]]) -> Plot:
    drawable = {group: _drawable(samples) for group, samples in groups.items()}
    curves = {
        LABELS[quantity]: {group: groups[group][quantity] for group in groups if quantity in drawable[group]}
        for quantity in _DRAWN
        if any(quantity in names for names in drawable.values())
    }
    return cdf_plot(name, f"Cumulative distributions {over}.", curves)


def cdf_plot(name: str, about: str, curves: dict[str, dict[str, Samples]]) -> Plot:
    """One panel for each label, with one curve for each group."""
    caption = (
        f"{about} Dashed: the closest fitted family. A panel of one or two curves names it, with its location and "
        "scale (of log10, for a lognormal) and an asterisk if the test rejects it."
    )
    return Plot(name, caption, partial(_draw, curves), len(curves) > 1, 0.6 + 1.8 * -(-len(curves) // 3))


def _draw(curves: dict[str, dict[str, Samples]], figure: "Figure") -> None:
    groups = list(dict.fromkeys(group for by_group in curves.values() for group in by_group))
    all_axes = panels(figure, len(curves), sharey=True)
    for axes, (label, by_group) in zip(all_axes, curves.items(), strict=True):
        fitted = []
        for group, samples in by_group.items():
            _draw_steps(axes, samples.values, group, groups.index(group))
            fits = samples.fits()
            fitted += [(_draw_fit(axes, samples.values, fit, groups.index(group)), _name(fit)) for fit in fits[:1]]
        if 0 < len(fitted) <= _MOST_FITS_NAMED:
            axes.legend(*zip(*fitted, strict=True), fontsize=7, handlelength=1.2, labelspacing=0.2, borderpad=0.2)
        axes.set(xlabel=label, ylim=(0, 1))
        axes.locator_params("x", nbins=4)
        axes.grid()
    for axes in first_column(all_axes):
        axes.set_ylabel("Cumulative probability")
    legend_above(figure, all_axes, 7 if len(curves) > 1 else 3)


def _of_all(share: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """A cumulative share of the samples in range, as one of them all."""
    return (np.isneginf(samples).sum() + share * np.isfinite(samples).sum()) / np.count_nonzero(~np.isnan(samples))


def _draw_steps(axes: "Axes", samples: np.ndarray, group: str, number: int) -> None:
    values, share = empirical_cdf(samples)
    colour, dashes = COLOURS[number % len(COLOURS)], _LINE_STYLES[number // len(COLOURS) % len(_LINE_STYLES)]
    label = f" {group}"  # Matplotlib leaves out a label that starts with an underscore
    share = _of_all(np.r_[0, share], samples)
    axes.step(np.r_[values[0], values], share, where="post", color=colour, linestyle=dashes, label=label)


def _draw_fit(axes: "Axes", samples: np.ndarray, fit: DistributionFit, number: int) -> "Line2D":
    low, high = np.percentile(samples[np.isfinite(samples)], [0, 100])
    margin = 0.2 * (high - low) if high - low < 180 else 0.0  # angles end at 180 degrees
    grid = np.linspace(max(low - margin, 0.0) if low >= 0 else low - margin, high + margin, 100)
    share = _of_all(fit.cdf(grid), samples)
    return axes.plot(grid, share, "--", color=COLOURS[number % len(COLOURS)], linewidth=0.7)[0]


def _name(fit: DistributionFit) -> str:
    """The location is given to as many decimals as two digits of the scale take."""
    decimals = min(4, max(0, 1 - math.floor(math.log10(fit.scale))))
    numbers = f"{fit.location:z.{decimals}f}, {fit.scale:.{decimals}f}".replace("-", "−")
    return f"{fit.family.capitalize()} ({numbers}){'*' if fit.p_value < SIGNIFICANCE else ''}"


DISTRIBUTIONS = Analysis(NAME, per_capture=_per_capture, across_captures=_across_captures)

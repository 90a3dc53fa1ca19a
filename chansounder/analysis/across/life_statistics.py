"""How long and how wide the spatially stationary clusters of each band live (Chen et al. 2017, section IV)."""

from collections.abc import Sequence

import numpy as np

from chansounder.analysis.across.distributions import Samples, cdf_plot, fit_rows, fit_table
from chansounder.analysis.array import lives
from chansounder.analysis.shared.common import by_band, sliding_axes, wavelength_m
from chansounder.results.content import Section
from chansounder.results.findings import Analysis, CaptureResult, Findings, Skipped
from processing.statistics.distributions import LEAST_SAMPLES

NAME = "Life distances"

_AREA = "life_area_square_wavelengths"
_LABELS = {f"life_{along}_wavelengths": f"Life distance along {along} (wavelengths)" for along in "xyz"}
_LABELS[_AREA] = "Life region (square wavelengths)"


def _sizes(result: CaptureResult) -> dict[str, np.ndarray]:
    """Without the clusters of one window, which have no extent, and those that outlast the array."""
    stationary, layout = result.findings[lives.NAME].value.stationary, result.layout
    distance_m = np.array([life.distance_m for life in stationary])
    whole = distance_m >= (np.array(layout.shape) - 1.5) * layout.step_m
    sizes = {
        f"life_{along}_wavelengths": distance_m[(distance_m[:, axis] > 0) & ~whole[:, axis], axis]
        / wavelength_m(result)
        for along, axis in sliding_axes(result).items()
    }
    if len(sizes) == 2:
        areas_m2 = [life.area_m2 for life in stationary if 1 < len(life.windows) < len(layout)]
        sizes[_AREA] = np.array(areas_m2) / wavelength_m(result) ** 2
    return sizes


def _across_captures(results: Sequence[CaptureResult]) -> Findings:
    curves: dict[str, dict[str, Samples]] = {}
    rows = []
    for band, sites in by_band(results, lambda site: lives.NAME in site.findings).items():
        sizes = [_sizes(site) for site in sites]
        for name, label in _LABELS.items():
            values = np.concatenate([each.get(name, []) for each in sizes])
            if len(values) >= LEAST_SAMPLES:
                # Lives are whole numbers of steps. The test would reject any smooth family for those ties alone.
                samples = Samples(values, np.zeros(len(values), bool), ("lognormal", "exponential"))
                curves.setdefault(label, {})[band] = samples
                rows += [{"band": band} | row for row in fit_rows(name, samples.fits())]
    if not curves:
        raise Skipped(f"No band has {LEAST_SAMPLES} stationary clusters that outlast a window and end on the array.")
    caption = "Lives of the stationary clusters, without those of one window and those that span the whole array."
    tables = [fit_table("life_distributions", "Lives of the stationary clusters.", rows)] if rows else []
    return Findings(sections=[Section(NAME, [cdf_plot("life_distributions", caption, curves)])], tables=tables)


LIFE_STATISTICS = Analysis(NAME, across_captures=_across_captures)

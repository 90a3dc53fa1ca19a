"""One table that sets all the sites and bands side by side."""

from collections.abc import Sequence

import numpy as np

from chansounder.analysis.shared.common import bandwidth_hz, by_band, center_hz, distance_m, median
from chansounder.analysis.shared.quantities import LARGE_SCALE, ranked_quantities
from chansounder.results.content import Section, Table
from chansounder.results.findings import Analysis, CaptureResult, Findings

NAME = "Comparison"

_OF_WINDOWS = (*LARGE_SCALE, "coherence_bandwidth_90_mhz", "decay_rate_db_per_ns", "cluster_count")
_OF_SITES = ("envelope_correlation_distance_m", "capacity_bps_per_hz", "rate_gbps")


def _row(band: str, result: CaptureResult) -> dict[str, float | str]:
    summary = {name: value for found in result.findings.values() for name, value in found.summary.items()}
    quantities = ranked_quantities(result)
    return {
        "capture": result.name,
        "band": band,
        "site": result.setup.capture.info.site,
        "center_ghz": center_hz(result) / 1e9,
        "bandwidth_ghz": bandwidth_hz(result) / 1e9,
        "distance_m": distance_m(result),
        "direct_path": summary.get("direct_path", ""),
        "path_loss_db": summary.get("path_loss_db", np.nan),
        **{name: median(quantities[name]) for name in _OF_WINDOWS},
        **{name: summary.get(name, np.nan) for name in _OF_SITES},
    }


def _across_captures(results: Sequence[CaptureResult]) -> Findings:
    rows = [_row(band, site) for band, sites in by_band(results).items() for site in sites]
    caption = "Every band and site. Statistics of windows are their medians."
    table = Table.of_rows("comparison", caption, rows)
    return Findings(sections=[Section("Bands and sites", [table])]) if len(rows) > 1 else Findings(tables=[table])


COMPARISON = Analysis(NAME, across_captures=_across_captures)

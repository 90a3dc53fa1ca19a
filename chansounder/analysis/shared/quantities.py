"""The statistics of a window that are mapped, summarised and fitted."""

import math

import numpy as np

from chansounder.analysis.shared.common import in_range, median, ranked_k_factor_db, statistic
from chansounder.results.content import Column
from chansounder.results.findings import CaptureResult

LABELS = {
    "delay_spread_ns": "RMS delay spread (ns)",
    "azimuth_spread_deg": "Azimuth spread (°)",
    "zenith_spread_deg": "Zenith spread (°)",
    "cone_spread_deg": "Cone spread (°)",
    "k_factor_db": "K-factor (dB)",
    "mean_excess_delay_ns": "Mean excess delay (ns)",
    "linear_azimuth_spread_deg": "Linear azimuth spread (°)",
    "linear_zenith_spread_deg": "Linear zenith spread (°)",
    "profile_delay_spread_ns": "Delay spread of the APDP (ns)",
    "moment_k_factor_db": "K-factor by moments (dB)",
    "coherence_bandwidth_50_mhz": "Coherence bandwidth, 0.5 (MHz)",
    "coherence_bandwidth_90_mhz": "Coherence bandwidth, 0.9 (MHz)",
    "decay_rate_db_per_ns": "Decay rate (dB/ns)",
    "path_loss_db": "Path loss (dB)",
    "capacity_bps_per_hz": "Capacity (bit/s/Hz)",
    "cluster_count": "Clusters",
    "time_cluster_count": "Time clusters",
    "lobe_count": "Spatial lobes",
}
# The large-scale parameters, as channel models call them.
LARGE_SCALE = ("delay_spread_ns", "azimuth_spread_deg", "zenith_spread_deg", "cone_spread_deg", "k_factor_db")


def window_quantities(result: CaptureResult) -> dict[str, np.ndarray]:
    """Values (window,) for each key of LABELS. They are NaN where an analysis was skipped."""
    return {name: in_range(values) for name, values in ranked_quantities(result).items()}


def ranked_quantities(result: CaptureResult) -> dict[str, np.ndarray]:
    """The same, with an infinity for each value that is above or below the range."""
    added: dict[str, Column] = {"k_factor_db": ranked_k_factor_db(result)}
    for found in result.findings.values():
        added |= {**found.window_columns, **found.ranked_columns}

    return {name: np.asarray(added[name], float) if name in added else statistic(result, name) for name in LABELS}


def describe(name: str, values: np.ndarray) -> dict[str, float | str]:
    """A table's row on ranked values. The logarithms, which channel models list, need positive ones."""
    known = values[np.isfinite(values)]
    row: dict[str, float | str] = {"quantity": name, "samples": len(known)}
    row["mean"], row["std"] = mean_and_std(known)
    lowest, highest = in_range(np.array([np.nanmin(values), np.nanmax(values)])).tolist()
    row |= {"min": lowest, "median": median(values), "max": highest}
    positive = (known > 0).all() and not name.endswith("_db")
    row["log10_mean"], row["log10_std"] = mean_and_std(np.log10(known) if positive else known[:0])
    row["out_of_range"] = int(np.isinf(values).sum())
    return row


def mean_and_std(values: np.ndarray) -> tuple[float, float]:
    """Of the finite values. The sample standard deviation needs two."""
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else math.nan, float(known.std(ddof=1)) if len(known) > 1 else math.nan

"""How alike the impulse responses at two positions are, against the distance between them."""

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from chansounder.analysis.shared.common import require_delays, wavelength_m
from chansounder.analysis.shared.drawing import legend_above
from chansounder.report.style import COLOURS, GREY
from chansounder.results.content import Plot, Section, Table
from chansounder.results.findings import Analysis, CaptureResult, Findings, Skipped
from processing.spatial.windows import Grid
from processing.statistics.correlation import correlation_distance_m, spatial_correlation
from processing.statistics.profiles import delay_profile, impulse_response, quick_oversample

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAME = "Spatial correlation"
LEVEL = 0.5

_MOST_LINES = 7
_MOST_SAMPLES = 1 << 22


@dataclass(frozen=True, eq=False)
class AxisCorrelation:
    """Curves (separation,) along one axis (3,) of the grid."""

    name: str
    axis: np.ndarray
    separation_m: np.ndarray
    response: np.ndarray
    """Magnitude of the coefficient between complex impulse responses."""
    envelope: np.ndarray
    """The coefficient between their magnitudes."""


def _per_capture(result: CaptureResult) -> Findings:
    require_delays(result.setup)
    grid = result.grid
    if result.setup.turning:
        raise Skipped("The antenna turns, so its sweeps differ by more than their place.")
    if grid is None:
        raise Skipped("The positions do not form a line or a rectangular grid.")
    curves = [_along(result, grid, axis) for axis in range(len(grid.names))]
    if not any(np.isfinite(curve.response).any() for curve in curves):
        raise Skipped("No signal stands out from the noise.")

    distances: list[dict[str, Any]] = [
        {
            "along": curve.name,
            "correlation_distance_m": correlation_distance_m(curve.separation_m, curve.response, LEVEL),
            "envelope_correlation_distance_m": correlation_distance_m(curve.separation_m, curve.envelope, LEVEL),
            "longest_separation_m": float(curve.separation_m[-1]),
        }
        for curve in curves
    ]
    rows = [
        {
            "along": curve.name,
            "separation_m": separation_m,
            "separation_wavelengths": separation_m / wavelength_m(result),
            "correlation": response,
            "envelope_correlation": envelope,
        }
        for curve in curves
        for separation_m, response, envelope in zip(curve.separation_m, curve.response, curve.envelope, strict=True)
    ]
    about = "Correlation between the impulse responses at two positions, and between their envelopes."
    caption = f"Where the correlation first falls to {LEVEL}. A dash means beyond the longest separation."
    blocks: list[Plot | Table] = [
        Plot("spatial_correlation", about, partial(_draw, curves, wavelength_m(result)), height_in=2.8),
        Table.of_rows("correlation_distance", caption, distances, shows_empty=True),
    ]
    summary = {
        name: min((row[name] for row in distances if math.isfinite(row[name])), default=math.nan)
        for name in ("correlation_distance_m", "envelope_correlation_distance_m")
    }
    return Findings(
        sections=[Section(NAME, blocks)],
        tables=[Table.of_rows("spatial_correlation", about, rows)],
        summary=summary,
        methods=[
            "Spatial correlation is Pearson's coefficient over delay, with the noise gated out, averaged over all "
            f"pairs of positions on up to {_MOST_LINES} lines of the grid."
        ],
        value=curves,
    )


def _along(result: CaptureResult, grid: Grid, axis: int) -> AxisCorrelation:
    index, settings = grid.index[:, [1 - axis, axis]], result.setup.settings
    points = len(result.setup.capture.frequency_hz)
    lines = np.unique(index[:, 0])
    count = min(len(lines), _MOST_LINES, max(1, _MOST_SAMPLES // (grid.shape[axis] * points)))
    chosen = np.isin(index[:, 0], lines[((np.arange(count) + 0.5) * len(lines) / count).astype(int)])
    sweeps = result.setup.read(result.rows[chosen])
    options: dict[str, Any] = {"window": settings.taper, "oversample": 2 * quick_oversample(2 * points)}
    cir = impulse_response(sweeps.ctf, sweeps.frequency_hz, **options)[1]
    # Noise differs from sweep to sweep, and would make a weak channel seem to decorrelate at once.
    cir *= delay_profile(sweeps.ctf, sweeps.frequency_hz, **options).signal(settings.dynamic_range_db)
    cir /= np.abs(cir).max() or 1.0
    response, envelope = (spatial_correlation(samples, index[chosen]) for samples in (cir, np.abs(cir)))
    separation_m = np.arange(len(response)) * grid.step_m[axis]
    return AxisCorrelation(grid.names[axis], grid.axes[axis], separation_m, response, envelope)


def _draw(curves: list[AxisCorrelation], wave_m: float, figure: "Figure") -> None:
    axes = figure.subplots()
    for curve, colour in zip(curves, COLOURS, strict=False):
        axes.plot(curve.separation_m * 100, curve.response, color=colour, label=f"Complex, along {curve.name}")
        axes.plot(curve.separation_m * 100, curve.envelope, "--", color=colour, label=f"Envelope, along {curve.name}")
    axes.axhline(LEVEL, color=GREY, linewidth=0.6, linestyle=":")
    axes.margins(x=0)
    axes.set(xlabel="Separation (cm)", ylabel="Correlation coefficient", ylim=(min(0, axes.get_ylim()[0]), 1.02))
    wave_cm = wave_m * 100
    top = axes.secondary_xaxis("top", functions=(lambda cm: np.divide(cm, wave_cm), lambda n: np.multiply(n, wave_cm)))
    top.set_xlabel("Separation (wavelengths)")
    axes.grid()
    legend_above(figure, [axes], 2)


CORRELATION = Analysis(NAME, per_capture=_per_capture)

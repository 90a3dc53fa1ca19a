"""Draw channels from a fitted model, and measure them as the capture was measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from acquisition.campaign.processing import ProcessingSection
from chansounder.analysis.channel.correlation import AxisCorrelation
from chansounder.analysis.rotated.figures import shown_delays
from chansounder.analysis.shared.common import folded_deg, median
from chansounder.analysis.shared.drawing import panels
from chansounder.report.style import BLACK, BLUE, GREEN, VERMILION
from chansounder.results.content import Table
from processing.models.channel import Channel, ChannelModel
from processing.paths import Paths
from processing.paths.diffuse import Diffuse
from processing.statistics.correlation import spatial_correlation
from processing.statistics.profiles import DelayProfile, delay_profile, impulse_response
from processing.statistics.spreads import PathStatistics, decibels, delay_spread_s, path_statistics

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A graph's draws are slow, but differ little: its scatterers stay where they are.
_DRAWS = {"saleh-valenzuela": 40, "graph": 4, "twin-cluster": 40}
_STYLES = {"saleh-valenzuela": (VERMILION, "--"), "graph": (BLUE, "-."), "twin-cluster": (GREEN, ":")}
_MOST_POWER_ERROR_DB, _MOST_SPREAD_RATIO = 3.0, 1.5
_LINE_DRAWS = 12
_PROFILE_POSITIONS = 4
_RINGING_FREQUENCIES = 50


@dataclass(frozen=True, eq=False)
class Measured:
    """The central window."""

    profile: DelayProfile
    """Oversampled twice, without the antennas' peak gains."""
    paths: Paths
    frequency_hz: np.ndarray
    offset_m: np.ndarray
    """(position, 3), from its centre."""
    correlation: AxisCorrelation | None
    front: np.ndarray | None
    settings: ProcessingSection


@dataclass(frozen=True, eq=False)
class Compared:
    title: str
    model: ChannelModel
    power: np.ndarray
    """(draw, delay), without noise."""
    statistics: list[dict[str, float]]
    correlation: np.ndarray
    """(separation,), the mean of some draws."""


def compare(title: str, model: ChannelModel, measured: Measured) -> Compared:
    frequency_hz, window = measured.frequency_hz, measured.settings.taper
    spots_m = measured.offset_m[np.random.default_rng(0).integers(len(measured.offset_m), size=_PROFILE_POSITIONS)]
    line_m, index = _ruler(measured.correlation)
    powers, statistics, correlations = [], [], []
    for number in range(_DRAWS[model.model]):
        place_m = np.vstack([spots_m, line_m]) if number < _LINE_DRAWS else spots_m
        region_m = np.array([place_m.min(axis=0), place_m.max(axis=0)])
        rng = np.random.default_rng([number, measured.settings.seed])
        channel = model.draw(rng, np.array(model.far_end_m), region_m)
        ctf, on_line = np.split(channel.ctf(frequency_hz, place_m), [len(spots_m)])
        powers.append(delay_profile(ctf, frequency_hz, window=window, oversample=2).power)
        # No ray is cut, since those of a tail are each below the range that their sum is within.
        found = path_statistics(_as_seen(_rays(channel, frequency_hz), measured), math.inf)
        statistics.append(_statistics(powers[-1] + measured.profile.noise_power, found, measured))
        if len(on_line):
            correlations.append(spatial_correlation(impulse_response(on_line, frequency_hz, window=window)[1], index))
    mean = np.ma.masked_invalid(correlations).mean(axis=0).filled(np.nan) if correlations else np.empty(0)
    return Compared(title, model, np.array(powers), statistics, mean)


def _rays(channel: Channel, frequency_hz: np.ndarray) -> Paths:
    """A graph's scatterers ring on after their single bounce. That power is diffuse, and comes from where they are."""
    center_hz = float(frequency_hz.mean())
    paths = channel.paths(center_hz)
    if channel.spectrum is None:
        return paths
    some_hz = frequency_hz[:: -(-len(frequency_hz) // _RINGING_FREQUENCIES)]
    ringing = np.sqrt(np.mean(np.abs(channel.spectrum(some_hz) - 1) ** 2, axis=1))
    late = replace(channel, strength=channel.strength * ringing).paths(center_hz)
    power = np.abs(late.gain) ** 2
    diffuse = Diffuse(late.delay_s, power, late.azimuth_deg, late.zenith_deg, late.cone_deg, power / power.sum())
    return replace(paths, diffuse=diffuse)


def _ruler(curve: AxisCorrelation | None) -> tuple[np.ndarray, np.ndarray]:
    """Few positions (position, 3) that between them have every measured separation, and their places on the line."""
    if curve is None:
        return np.empty((0, 3)), np.empty((0, 2), int)
    last = len(curve.separation_m) - 1
    stride = max(1, math.isqrt(last))
    step = np.union1d(np.arange(stride), np.arange(last, -1, -stride))
    along_m = curve.separation_m[step] - curve.separation_m[-1] / 2
    return np.outer(along_m, curve.axis), np.column_stack([np.zeros_like(step), step])


def _as_seen(paths: Paths, measured: Measured) -> Paths:
    """Folded to a planar array's front, and without the zeniths that a turntable lacks."""

    def seen(part: Paths | Diffuse) -> dict[str, Any]:
        if not np.isfinite(measured.paths.zenith_deg).any():
            return {"zenith_deg": np.full(len(part.zenith_deg), np.nan)}
        if measured.front is None:
            return {}
        azimuth_deg, zenith_deg = folded_deg(part.azimuth_deg, part.zenith_deg, measured.front)
        return {"azimuth_deg": azimuth_deg, "zenith_deg": zenith_deg}

    return replace(paths, diffuse=replace(paths.diffuse, **seen(paths.diffuse)), **seen(paths))


def _statistics(power: np.ndarray, found: PathStatistics, measured: Measured) -> dict[str, float]:
    profile = measured.profile
    delay_s, signal = replace(profile, power=power).arrivals(measured.settings.dynamic_range_db)
    return {
        "power_db": float(decibels(signal.sum() / len(power) / profile.noise_gain)),
        "delay_spread_ns": 1e9 * delay_spread_s(delay_s, signal),
        "azimuth_spread_deg": found.azimuth_spread_deg,
        "zenith_spread_deg": found.zenith_spread_deg,
        "k_factor_db": found.k_factor_db,
    }


def comparison_table(measured: Measured, compared: Sequence[Compared]) -> Table:
    found = path_statistics(measured.paths, measured.settings.stated_range_db)
    rows: list[dict[str, float | str]] = [
        {"channel": "Measured", **_statistics(measured.profile.power, found, measured)}
    ]
    for each in compared:
        columns = {name: np.array([draw[name] for draw in each.statistics]) for name in each.statistics[0]}
        spread_ns = columns["delay_spread_ns"][np.isfinite(columns["delay_spread_ns"])]
        low_ns, high_ns = np.quantile(spread_ns, [0.1, 0.9]) if len(spread_ns) else (math.nan, math.nan)
        more = {"low_delay_spread_ns": low_ns, "high_delay_spread_ns": high_ns, "draws": len(each.statistics)}
        rows.append({"channel": each.title, **{name: median(values) for name, values in columns.items()}, **more})
    caption = (
        "The central window, and the medians of each model's draws. Low and high are the 10% and 90% points. Power and "
        "delay spread are the APDP's. The rest come from the paths and the diffuse power together."
    )
    return Table.of_rows("model_comparison", caption, rows)


def misfits(table: Table) -> list[str]:
    """A sentence for each model whose channels are plainly unlike the measurement, which is the table's first row."""
    title, power_db, spread_ns = (table.columns[name] for name in ("channel", "power_db", "delay_spread_ns"))
    return [
        f"{title[row]} describes this channel poorly: its draws have a delay spread of {spread_ns[row]:.3g} ns against "
        f"the measured {spread_ns[0]:.3g} ns, and a power of {power_db[row]:.1f} dB against {power_db[0]:.1f} dB."
        for row in range(1, len(table))
        if abs(power_db[row] - power_db[0]) > _MOST_POWER_ERROR_DB
        or max(spread_ns[row], spread_ns[0]) > _MOST_SPREAD_RATIO * min(spread_ns[row], spread_ns[0])
    ]


def draw_comparison(measured: Measured, compared: Sequence[Compared], figure: "Figure") -> None:
    count = len(compared) + (measured.correlation is not None)
    all_axes = panels(figure, count)
    for axes, each in zip(all_axes, compared, strict=False):
        _draw_profiles(axes, measured, each)
    if measured.correlation is not None:
        _draw_correlation(all_axes[-1], measured.correlation, compared)
    for letter, axes in zip("abcd", all_axes if count > 1 else [], strict=False):
        axes.set_title(f"({letter}) {axes.get_title()}")


def _draw_profiles(axes: "Axes", measured: Measured, each: Compared) -> None:
    profile, range_db = measured.profile, measured.settings.dynamic_range_db
    shown, colour = shown_delays(profile, range_db), _STYLES[each.model.model][0]
    delay_ns = profile.delay_s[shown] * 1e9
    one_db, mean_db = (
        decibels(power[shown] + profile.noise_power) for power in (each.power[0], each.power.mean(axis=0))
    )
    axes.plot(delay_ns, profile.power_db[shown], color=BLACK, linewidth=0.7, label="Measured")
    axes.plot(delay_ns, one_db, color=colour, linewidth=0.6, alpha=0.45, label="One draw", zorder=1.5)
    axes.plot(delay_ns, mean_db, "--", color=colour, label=f"Mean of {len(each.power)}")
    top_db = float(np.nanmax(profile.power_db))
    low_db = max(top_db - range_db - 15, float(decibels(profile.noise_power)) - 5)
    axes.set(
        title=each.title, xlabel="Delay (ns)", ylabel="Power (dB)", xlim=(0, delay_ns[-1]), ylim=(low_db, top_db + 6)
    )
    axes.grid()
    axes.legend(loc="upper right")


def _draw_correlation(axes: "Axes", curve: AxisCorrelation, compared: Sequence[Compared]) -> None:
    axes.plot(curve.separation_m * 100, curve.response, color=BLACK, label="Measured")
    for each in compared:
        colour, style = _STYLES[each.model.model]
        axes.plot(curve.separation_m * 100, each.correlation, style, color=colour, linewidth=1.2, label=each.title)
    axes.margins(x=0)
    axes.set(
        title=f"Spatial correlation along {curve.name}",
        xlabel="Separation (cm)",
        ylabel="Correlation coefficient",
        ylim=(0, 1.02),
    )
    axes.grid()
    axes.legend(ncols=2, columnspacing=0.8)

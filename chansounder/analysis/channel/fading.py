"""Delay profiles of the sweeps themselves, coherence bandwidth, decay rate and the K-factor by moments."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from chansounder.analysis.shared.common import in_blocks, in_range, median, require_delays, taper_name
from chansounder.report.style import BLUE, GREY, VERMILION
from chansounder.results.content import Plot, Section, Table
from chansounder.results.findings import Analysis, CaptureResult, Findings, Setup
from processing.paths import Paths
from processing.sounding.sweeps import Sounding
from processing.statistics.decay import decay_rate_db_per_s
from processing.statistics.fading import coherence_bandwidth_hz, moment_k_factor_db, power_moments
from processing.statistics.profiles import (
    DelayProfile,
    delay_profile,
    delay_profiles,
    impulse_response,
    quick_oversample,
)
from processing.statistics.spreads import channel_within, decibels, delay_spread_s, over_delay

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAME = "Delay and fading"

_OVERSAMPLE = 2
_BLOCK_SAMPLES = 1 << 21


@dataclass(frozen=True, eq=False)
class _Fading:
    moments: np.ndarray
    """(2,): the window's means of |H|^2 and |H|^4."""
    of_paths: dict[str, float]


def _per_window(setup: Setup, sweeps: Sounding, paths: Paths) -> _Fading:
    require_delays(setup)
    frequency_hz, channel = sweeps.frequency_hz, channel_within(paths, setup.settings.stated_range_db)
    (delay_s, power), span_hz = over_delay(channel), float(np.ptp(frequency_hz))
    flattening = np.abs(paths.shared_gain(frequency_hz)) ** -2.0

    def coherence_mhz(level: float) -> float:
        shift_hz = coherence_bandwidth_hz(delay_s, power, level, span_hz)
        return math.inf if len(power) and math.isnan(shift_hz) else shift_hz / 1e6

    of_paths = {
        "coherence_bandwidth_50_mhz": coherence_mhz(0.5),
        "coherence_bandwidth_90_mhz": coherence_mhz(0.9),
        "decay_rate_db_per_ns": decay_rate_db_per_s(channel.delay_s, np.abs(channel.gain) ** 2) / 1e9,
    }
    return _Fading(power_moments(sweeps.ctf, flattening).mean(axis=0), of_paths)


def _window_row(setup: Setup, fading: _Fading, profile: DelayProfile) -> dict[str, float]:
    range_db = setup.settings.dynamic_range_db
    arrivals = profile.arrivals(range_db)
    fades = len(arrivals[0]) and not setup.turning  # a turning beam changes the power without any fading
    mean_power, mean_squared_power = fading.moments
    noise_power = profile.noise_power / profile.noise_gain
    k_factor_db = moment_k_factor_db(mean_power, mean_squared_power, noise_power) if fades else math.nan
    return {
        "profile_mean_excess_delay_ns": profile.mean_excess_delay_s(range_db) * 1e9,
        "profile_delay_spread_ns": delay_spread_s(*arrivals) * 1e9,
        "moment_k_factor_db": math.inf if k_factor_db > range_db else k_factor_db,
        **fading.of_paths,
    }


def _window_profiles(result: CaptureResult) -> Iterator[DelayProfile]:
    """Each window's APDP. Neighbours share most of their sweeps, so they are transformed together."""
    setup, frequency_hz = result.setup, result.setup.capture.frequency_hz
    oversample = quick_oversample(len(frequency_hz))
    for members in _batches([window.rows for window in result.windows], _BLOCK_SAMPLES // len(frequency_hz)):
        rows = np.unique(np.concatenate(members))
        places = [np.searchsorted(rows, each) for each in members]
        ctf = setup.read(rows).ctf
        yield from delay_profiles(ctf, frequency_hz, places, window=setup.settings.taper, oversample=oversample)


def _batches(members: list[np.ndarray], most_rows: int) -> Iterator[list[np.ndarray]]:
    """Runs of windows, each of which ends once it holds this many different rows."""
    first, held = 0, set[int]()
    for end, rows in enumerate(members, 1):
        held.update(rows.tolist())
        if len(held) >= most_rows or end == len(members):
            yield members[first:end]
            first, held = end, set()


def _per_capture(result: CaptureResult) -> Findings:
    rows = [
        _window_row(result.setup, window.values[NAME], profile)
        for window, profile in zip(result.windows, _window_profiles(result), strict=True)
    ]
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    summary = {name: median(values) for name, values in columns.items()}
    settings, window = result.setup.settings, taper_name(result)
    oversample = quick_oversample(_OVERSAMPLE * len(result.setup.capture.frequency_hz)) * _OVERSAMPLE
    average = average_profile(result, result.rows, result.setup.settings.taper, oversample)
    response = _impulse_response(result, average)
    caption = (
        "Power delay profile (PDP) of the sweep nearest the middle, and the average (APDP) of the whole capture, "
        f"with a {window} window."
    )
    plot = Plot("delay_profiles", caption, partial(_draw, response, average, settings.dynamic_range_db))
    caption = (
        f"Dispersion and fading{': medians over the windows' if len(rows) > 1 else ''}. The profile's figures come "
        "from the APDP alone. Coherence bandwidths are at correlations of 50% and 90%; a dash means "
        f"that the correlation never falls so far in the band{', in half of the windows or more' * (len(rows) > 1)}."
    )
    shown = Table.of_rows("fading", caption, [summary], shows_empty=True)
    return Findings(
        sections=[Section(NAME, [plot, shown])],
        tables=[response],
        window_columns={name: in_range(values) for name, values in columns.items()},
        ranked_columns=columns,
        summary=summary,
        methods=[
            f"Impulse responses are inverse Fourier transforms with a {window} window. The coherence bandwidth "
            "is the smallest shift at which the channel's frequency correlation falls to 0.5 or 0.9, the decay rate is "
            "the slope of the path powers from the strongest on, and the K-factor by moments follows Greenstein et al."
        ],
        value=average,
    )


def average_profile(result: CaptureResult, rows: np.ndarray, window: str, oversample: float) -> DelayProfile:
    """The APDP of these rows, which need not fit into memory."""
    frequency_hz, total = result.setup.capture.frequency_hz, np.zeros(())
    for block in in_blocks(result, rows, _BLOCK_SAMPLES):
        profile = delay_profile(result.setup.read(block).ctf, frequency_hz, window=window, oversample=oversample)
        total = total + profile.power * len(block)
    return replace(profile, power=total / len(rows), sweep_count=len(rows))


def shown_delay_s(result: CaptureResult) -> float:
    """How far figures run in delay: a little beyond the last arrival, or over the whole range if there is none."""
    profile: DelayProfile = result.findings[NAME].value
    return _last_delay_s(profile, result.setup.settings.dynamic_range_db)


def _last_delay_s(profile: DelayProfile, range_db: float) -> float:
    delay_s = profile.arrivals(range_db)[0]
    last_s = 1.1 * delay_s[-1] + 10 * profile.resolution_s if len(delay_s) else math.inf
    return float(min(last_s, profile.delay_s[-1]))


def _impulse_response(result: CaptureResult, average: DelayProfile) -> Table:
    position_m, settings = result.setup.capture.position_m[result.rows], result.setup.settings
    middle = np.linalg.norm(position_m - position_m.mean(axis=0), axis=1).argmin()
    sweep = result.setup.read(result.rows[[middle]])
    oversample = len(average.power) / len(sweep.frequency_hz)
    delay_s, (cir,) = impulse_response(sweep.ctf, sweep.frequency_hz, window=settings.taper, oversample=oversample)
    kept = delay_s <= _last_delay_s(average, settings.dynamic_range_db)
    columns = {
        "delay_ns": delay_s * 1e9,
        "pdp_db": decibels(np.abs(cir).astype(float) ** 2),
        "phase_deg": np.angle(cir, deg=True),
        "apdp_db": average.power_db,
    }
    caption = "Impulse response of the sweep nearest the middle, and the APDP of all sweeps."
    return Table("impulse_response", caption, {name: values[kept] for name, values in columns.items()})


def _draw(response: Table, average: DelayProfile, range_db: float, figure: "Figure") -> None:
    axes, columns = figure.subplots(), response.columns
    axes.plot(columns["delay_ns"], columns["pdp_db"], color=GREY, linewidth=0.5, label="PDP")
    axes.plot(columns["delay_ns"], columns["apdp_db"], color=BLUE, label="APDP")
    peak_db, noise_db = float(decibels(average.power.max())), float(decibels(average.noise_power))
    if math.isfinite(peak_db):
        axes.set_ylim(peak_db - range_db - 15, peak_db + 8)
    if noise_db > peak_db - range_db - 15:
        axes.axhline(noise_db, color=VERMILION, linestyle="--", linewidth=0.8, label="Noise")
    axes.set(xlabel="Delay (ns)", ylabel="Power (dB)", xlim=(0, columns["delay_ns"][-1] or None))
    axes.legend(loc="upper right", ncols=3, columnspacing=1)
    axes.grid()


FADING = Analysis(NAME, per_window=_per_window, per_capture=_per_capture)

"""The central window's key figures against estimates that do not rest on its paths."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chansounder.analysis.channel import spectra
from chansounder.analysis.channel.fading import average_profile
from chansounder.analysis.link import path_loss
from chansounder.analysis.rotated import directional
from chansounder.analysis.shared.common import peak_gains_dbi, summary_of
from chansounder.base.notices import AnalysisCode
from chansounder.report.wording import cell, heading, split_unit
from chansounder.results.findings import Analysis, CaptureResult, Findings, Skipped
from processing.base.geometry import SPEED_OF_LIGHT_M_S
from processing.statistics.path_loss import path_loss_db
from processing.statistics.profiles import DelayProfile
from processing.statistics.spreads import decibels, delay_spread_s, path_statistics

NAME = "Cross-checks"

_MOST_RATIO = 1.2  # between two spreads
_MOST_ERROR_DB = 2.0
_NEAR_CUT_DB = 3.0  # an arrival this near to a cut may fall on either side of it
_WIDEST_SPREAD_DEG = 100.0  # wider ones rest on a mean phasor so short that chance moves them


class _Doubt(NamedTuple):
    column: str
    brief: str
    finding: str


def _per_capture(result: CaptureResult) -> Findings:
    if result.setup.method == "none":
        raise Skipped("The sweeps hold no phase, so they give no delays.")
    if math.isnan(result.windows[result.central].statistics.total_power_db):
        raise Skipped("No signal stands out from the noise.")
    doubts = [*_of_delay_spread(result), *_of_angle_spreads(result), *_of_power(result)]
    where = "" if len(result.windows) == 1 else f" in the central window (number {result.central})"
    return Findings(
        doubts={doubt.column: doubt.brief + (" in the central window" if where else "") for doubt in doubts},
        warnings=[
            AnalysisCode.FIGURE_IN_DOUBT.notice(
                f"{heading(split_unit(doubt.column)[0])} is in doubt{where}: {doubt.finding}. {_remedy(result)}"
            )
            for doubt in doubts
        ],
    )


def _remedy(result: CaptureResult) -> str:
    if result.setup.method != "sage":
        return "This method lists paths only, and leaves out any diffuse power."
    return "Look at the residual in the report, and check the positions, the calibration and the frequency step."


def _profile(result: CaptureResult) -> DelayProfile | None:
    """The APDP through the same antennas as the paths, if there is one."""
    setup, rows = result.setup, result.windows[result.central].rows
    if setup.turning:
        found = result.findings.get(directional.NAME)
        return found.value if found is not None and len(result.windows) == 1 else None
    return None if setup.pattern is not None else average_profile(result, rows, "hann", oversample=2)


def _of_delay_spread(result: CaptureResult) -> Iterator[_Doubt]:
    window, range_db = result.windows[result.central], result.setup.settings.dynamic_range_db
    profile = _profile(result)
    if profile is None or not (signal := profile.signal(range_db)).any():
        return
    # The paths reach further into the noise than a profile does, so both are also cut where the profile ends.
    reach_db = float(np.ptp(decibels(profile.power[signal])))
    shorter_db = max(reach_db - _NEAR_CUT_DB, 1.0)
    seen_s = [delay_spread_s(*profile.arrivals(each_db)) for each_db in (range_db, shorter_db)]
    stated_s = [window.statistics.delay_spread_s, path_statistics(window.paths, shorter_db).delay_spread_s]
    # A profile also holds the window's own width, and the time that a wave takes to cross the array.
    across_m = np.linalg.norm(result.setup.capture.position_m[window.rows].std(axis=0))
    blur_s = profile.resolution_s + across_m / SPEED_OF_LIGHT_M_S
    if min(seen_s) > _MOST_RATIO * math.hypot(max(stated_s), blur_s) or min(stated_s) > _MOST_RATIO * max(seen_s):
        seen, stated = (f"{cell('spread_ns', 1e9 * each[0])} ns" for each in (seen_s, stated_s))
        yield _Doubt(
            "delay_spread_ns", f"the delay profile gives {seen}", f"it is {stated}, but the delay profile gives {seen}"
        )


def _of_angle_spreads(result: CaptureResult) -> Iterator[_Doubt]:
    """A beam widens every spread, so the channel as reported is seen through the same beam."""
    found = result.findings.get(spectra.NAME)
    for angle, (seen_deg, expected_deg) in ((found and found.value) or {}).items():
        narrower_deg, wider_deg = sorted(np.fmin([seen_deg, expected_deg], _WIDEST_SPREAD_DEG))
        if wider_deg > _MOST_RATIO * narrower_deg:
            yield _Doubt(
                angle.replace("_deg", "_spread_deg"),
                f"the beamformed spectrum is {'wider' if seen_deg > expected_deg else 'narrower'}",
                f"the beamformed spectrum has a spread of {seen_deg:.0f} degrees, where the channel as reported would "
                f"give {expected_deg:.0f} through the same beam",
            )


def _of_power(result: CaptureResult) -> Iterator[_Doubt]:
    setup, window = result.setup, result.windows[result.central]
    paths, frequency_hz = window.paths, setup.capture.frequency_hz
    if setup.turning:
        measured_db = (
            float(summary_of(result, directional.NAME, "omni_power_db")) if len(result.windows) == 1 else np.nan
        )
    else:
        measured_db = -path_loss_db(window.measured_power, 0.0, path_loss.noise_power(setup, paths))
    # Gains hold at band centre, and the measured power is a mean over the band.
    over_band_db = decibels(np.mean(np.abs(paths.shared_gain(frequency_hz)) ** 2))
    excess_db = float(window.statistics.total_power_db + over_band_db - measured_db)
    column = "k_factor_db"
    if setup.pattern is not None and not setup.turning and setup.rank > 1:
        # Without the pattern the power may be any amount higher, but never lower than with the peak gain taken out.
        column, excess_db = "path_loss_db", min(excess_db + peak_gains_dbi(result)[1], 0.0)
    if abs(excess_db) > _MOST_ERROR_DB:
        words = f"the measured power is {abs(excess_db):.1f} dB {'lower' if excess_db > 0 else 'higher'}"
        yield _Doubt(column, f"{words} than the channel's", f"{words} than the paths and the diffuse power add up to")


CHECKS = Analysis(NAME, per_capture=_per_capture)

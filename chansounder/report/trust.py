"""How far a capture's results can be trusted: what was checked, and the warnings that follow from it."""

from collections import defaultdict

import numpy as np

from acquisition.common.wording import counted
from chansounder.base.notices import AnalysisCode
from chansounder.report.bench import bench_sentence, unseen_errors
from chansounder.report.wording import cell
from chansounder.results.findings import CaptureResult
from processing.base.geometry import SPEED_OF_LIGHT_M_S, aperture_m, rayleigh_distance_m
from processing.base.notices import EstimateCode, Notice
from processing.spatial.windows import plane_wave_window

_DETECTION_MARGIN = 8.0  # a path is found once its SNR passes ln(samples) plus this
_LATE_SHARE = 0.9  # of the delay range
_SPACING_SLACK = 1.02


def link_distance_m(result: CaptureResult) -> float:
    """From the central window to the fixed antenna, or NaN."""
    ray_m = result.ray_m(result.central)
    return np.nan if ray_m is None else float(np.linalg.norm(ray_m))


def reached_range_db(result: CaptureResult) -> float:
    """How far under the strongest path one can be found before noise hides it, at most the range that was set."""
    window, settings = result.windows[result.central], result.setup.settings
    paths, samples = window.paths, len(window.rows) * len(result.setup.capture.frequency_hz)
    if not len(paths) or not paths.noise_power > 0:
        return np.nan
    share = np.fmax(paths.explained, paths.validated)  # plane waves explain little of a source that is very near
    strongest = window.measured_power * share * 10 ** ((paths.power_db[0] - window.statistics.power_db) / 10)
    weakest = paths.noise_power * (np.log(samples) + _DETECTION_MARGIN) / samples
    return float(np.clip(10 * np.log10(max(strongest / weakest, 1.0)), 0.0, settings.dynamic_range_db))


def trust_figures(result: CaptureResult) -> dict[str, float]:
    frequency_hz = result.setup.capture.frequency_hz
    span_hz = float(np.ptp(frequency_hz)) or np.nan
    return {
        "dynamic_range_db": reached_range_db(result),
        "delay_resolution_ns": 1e9 / span_hz,
        "delay_range_ns": 1e9 * (len(frequency_hz) - 1) / span_hz,
    }


def trust_remarks(result: CaptureResult) -> list[str]:
    """Limits that are no fault of the measurement, but that a reader of its figures must know."""
    setup, drift = result.setup, result.setup.capture.drift
    remarks = [result.windows[result.central].paths.ambiguity.strip()]
    if setup.method in ("sage", "classic") and setup.rank == 2 and not setup.turning:
        remarks.append("Angle spreads are those of the channel as reported, all on one side of the array.")
    if setup.method != "none":
        antennas = "both antennas" if setup.pattern is None else "the fixed antenna, but not the moving one"
        remarks.append(f"Path powers include {antennas}.")
    if setup.method == "sage":
        remarks.append("Standard errors cover noise, diffuse power and the errors of the bench that the paths show.")
    remarks += [bench_sentence(result), unseen_errors(result)]
    if drift is not None and drift.correctable:
        done = "corrected" if setup.settings.drift_correction else "not corrected, as asked"
        done = done if drift.significant else "was too small to correct"
        remarks.append(f"Drift was measured at a reference position, and {done}.")
    elif drift is None and setup.capture.stored_poses > 1:
        remarks.append("Drift during the scan was not measured.")
    if not result.layout.independent.all():
        remarks.append(
            f"The windows overlap, and amount to {counted(result.layout.independent.sum(), 'separate one')}."
        )
    return [remark for remark in remarks if remark]


def trust_warnings(result: CaptureResult) -> list[Notice]:
    too_large = _too_large(result)
    of_windows = [each for each in _of_windows(result) if not (too_large and EstimateCode.NEAR_FIELD.matches(each))]
    return [*too_large, *of_windows, *_too_sparse(result), *_noise_limited(result), *_impossible_delays(result)]


def _of_windows(result: CaptureResult) -> list[Notice]:
    """The estimator's warnings. Those with one code count as one."""
    kinds: dict[str, dict[int, Notice]] = defaultdict(dict)
    for number, window in enumerate(result.windows):
        for notice in window.paths.warnings:
            kinds[notice.code][number] = notice
    if len(result.windows) == 1:
        return [texts[0] for texts in kinds.values()]
    shown = [(texts, result.central if result.central in texts else min(texts)) for texts in kinds.values()]
    return [
        texts[n].prefixed(f"In {len(texts)} of {len(result.windows)} windows, such as window {n}: ")
        for texts, n in shown
    ]


def _too_large(result: CaptureResult) -> list[Notice]:
    setup, distance_m = result.setup, link_distance_m(result)
    center_hz = float(setup.capture.frequency_hz.mean())
    position_m = setup.capture.commanded_position_m[result.windows[result.central].rows]
    rayleigh_m = rayleigh_distance_m(aperture_m(position_m), center_hz)
    if setup.method not in ("sage", "classic") or setup.settings.wavefront != "plane" or not distance_m < rayleigh_m:
        return []
    remedy = "`--wavefront spherical`"
    if result.grid is not None:
        remedy += ", or `--window {}x{}` or smaller".format(*plane_wave_window(result.grid, center_hz, distance_m))
    return [
        EstimateCode.NEAR_FIELD.notice(
            f"The aperture is too large for plane waves: the other antenna is {distance_m:.3g} m away, inside the "
            f"Rayleigh distance of {rayleigh_m:.3g} m. Use {remedy}."
        )
    ]


def _too_sparse(result: CaptureResult) -> list[Notice]:
    setup = result.setup
    if result.grid is None or not setup.rank or setup.method not in ("sage", "classic"):
        return []
    # The steps between windows do not count, such as those between the poses of a sub-band sounder's array.
    spanned = np.ptp(result.grid.index[np.isin(result.rows, result.windows[result.central].rows)], axis=0) > 0
    step = float(result.grid.step_m[spanned].max(initial=0.0) * setup.capture.frequency_hz.mean() / SPEED_OF_LIGHT_M_S)
    if step <= 0.5 * _SPACING_SLACK:
        return []
    return [
        AnalysisCode.WIDE_SPACING.notice(
            f"Positions are {step:.2f} wavelengths apart, which is more than a half. A path may be reported in the "
            "direction of a grating lobe."
        )
    ]


def _noise_limited(result: CaptureResult) -> list[Notice]:
    reached_db, asked_db = reached_range_db(result), result.setup.settings.dynamic_range_db
    if not reached_db < asked_db - 3:
        return []
    return [
        AnalysisCode.NOISE_LIMITED.notice(
            f"Noise hides paths more than {reached_db:.0f} dB under the strongest, so the spreads do not cover the "
            f"{asked_db:g} dB asked for. To compare captures, set `--dynamic-range` to what all of them reach."
        )
    ]


def _impossible_delays(result: CaptureResult) -> list[Notice]:
    """Signs that echoes have wrapped around the delay range, or that the calibration or the site is wrong."""
    paths, figures = result.windows[result.central].paths, trust_figures(result)
    delay_ns, range_ns = paths.delay_s * 1e9, figures["delay_range_ns"]
    direct_ns = np.nan if result.setup.relative_delays else 1e9 * link_distance_m(result) / SPEED_OF_LIGHT_M_S
    if not np.isfinite(delay_ns).any() or result.setup.method == "classic":
        return []
    wrapped = f"Delays repeat every {range_ns:.4g} ns"
    if direct_ns > range_ns:
        return [
            AnalysisCode.DIRECT_PATH_WRAPPED.notice(
                f"{wrapped}, less than the direct path's {direct_ns:.4g} ns, so all are too short by whole periods."
            )
        ]
    # The allowance is for antennas' phase centres, and for sites measured with a tape.
    if result.setup.capture.info.calibrated and delay_ns.min() < direct_ns - 1.0 - 2 * figures["delay_resolution_ns"]:
        return [
            AnalysisCode.PATH_TOO_EARLY.notice(
                f"A path at {cell('delay_ns', delay_ns.min())} ns is earlier than the site's positions allow "
                f"({direct_ns:.4g} ns). {wrapped}, so it may be a late echo, which spoils the delay spread: use more "
                "points. Otherwise check the positions and the adapters' delay."
            )
        ]
    if delay_ns.max() > range_ns:
        said = f"{wrapped}, so those at the start of the range were taken as later ones. Use more points to be sure."
        # The other methods say so themselves.
        return [EstimateCode.DELAYS_UNWRAPPED.notice(said)] if result.setup.method == "power" else []
    if len(paths) > 1 and delay_ns.max() > _LATE_SHARE * range_ns:
        return [
            AnalysisCode.PATH_NEAR_RANGE_END.notice(
                f"{wrapped}, and paths reach {delay_ns.max():.4g} ns. Later ones would appear as early ones."
            )
        ]
    return []

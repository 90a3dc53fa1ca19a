"""The methods paragraphs, written from what the captures hold and from the settings that were really used."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import zip_longest

import numpy as np

from acquisition.capture.antenna import Antenna
from acquisition.common.wording import counted
from acquisition.keys.quantities import format_frequency
from chansounder.base.version import __version__
from chansounder.report.wording import listed
from chansounder.results.findings import CaptureResult, Findings
from processing.base.geometry import aperture_m
from processing.spatial.windows import window_shape


def methods_text(results: Sequence[CaptureResult], across: Iterable[Findings]) -> list[str]:
    """Three paragraphs: the measurement, the estimation of paths, and the analyses."""
    pooled = [sentence for found in across for sentence in found.methods]
    paragraphs = [
        _for_all(results, _measurement),
        _for_all(results, _estimation),
        [*_for_all(results, _analyses), *pooled, f"All processing was done with chansounder {__version__}."],
    ]
    return [" ".join(dict.fromkeys(paragraph)) for paragraph in paragraphs]


def _for_all(results: Sequence[CaptureResult], sentences_of: Callable[[CaptureResult], list[str]]) -> list[str]:
    """Each sentence once, with the bands or captures that it holds for unless that is all of them."""
    holders: dict[str, list[CaptureResult]] = defaultdict(list)
    for row in zip_longest(*map(sentences_of, results)):  # so that like sentences stand together
        for result, sentence in zip(results, row, strict=True):
            if sentence is not None and result not in holders[sentence]:
                holders[sentence].append(result)
    return [_whom(some, results) + sentence for sentence, some in holders.items()]


def _whom(some: Sequence[CaptureResult], results: Sequence[CaptureResult]) -> str:
    if len(some) == len(results):
        return ""
    bands = list(dict.fromkeys(result.setup.capture.info.band for result in some))
    if sum(result.setup.capture.info.band in bands for result in results) == len(some):
        return f"Band{'s' * (len(bands) > 1)} {listed(bands, len(bands))}: "
    return f"{listed([result.name for result in results if result in some], len(some))}: "


def _analyses(result: CaptureResult) -> list[str]:
    return [sentence for found in result.findings.values() for sentence in found.methods]


def describe_sweep(result: CaptureResult) -> str:
    frequency_hz = result.setup.capture.frequency_hz
    low, high = (format_frequency(float(f"{value:.7g}")) for value in frequency_hz[[0, -1]])
    return f"{counted(len(frequency_hz), 'point')} from {low} to {high}"


def describe_array(result: CaptureResult) -> str:
    capture, grid = result.setup.capture, result.grid
    places = len(np.unique(capture.commanded_position_m[result.rows], axis=0))
    pointings = len(np.unique(capture.commanded_pointing_deg[result.rows], axis=0))
    if pointings > 1:
        return counted(pointings, "pointing") + (f" at {counted(places, 'position')}" if places > 1 else "")
    if places == 1:
        return "one position"
    if grid is None:
        across_mm = 1e3 * aperture_m(capture.commanded_position_m[result.rows])
        kind = {"cube": " on a hollow cube", "circle": " on a circle"}.get(capture.info.scan.get("kind", ""), "")
        return f"{counted(places, 'position')}{kind} within a box of {across_mm:.0f} mm diagonal"
    steps = " by ".join(dict.fromkeys(f"{1e3 * step:.4g}" for step in grid.step_m[: len(grid.names)]))
    shape = "line along" if len(grid.names) == 1 else f"grid of {grid.shape[0]} × {grid.shape[1]} in"
    return f"{counted(places, 'position')} on a {shape} {listed(grid.names)}, {steps} mm apart"


def _antenna(antenna: Antenna | None, has_beam: bool = False) -> str:
    antenna = antenna or Antenna()
    if has_beam and antenna.kind == "isotropic":
        return "of unknown pattern" + (f" ({antenna.gain_dbi:.3g} dBi)" if antenna.gain_dbi else " and gain")
    kind = {"horn": "a horn", "biconical": "biconical", "table": "given by a table of gains"}.get(antenna.kind)
    width = "" if antenna.beamwidth_deg is None else f", {antenna.beamwidth_deg:g}° beamwidth"
    return f"{kind or 'taken as isotropic'} ({antenna.gain_dbi:.3g} dBi{width})"


def _measurement(result: CaptureResult) -> list[str]:
    capture, info = result.setup.capture, result.setup.capture.info
    sentences = ["The data are simulated."] if info.simulated else []
    identities = dict.fromkeys(name for session in info.sessions for name in session.instruments.values())
    if identities:
        sentences.append(f"The instruments identified themselves as: {'; '.join(identities)}.")
    settings = [
        f"{label} {wording(info.settings[key])}"
        for key, label, wording in (
            ("if_bandwidth", "IF bandwidth", format_frequency),
            ("power", "power", "{:g} dBm".format),
            ("averages", "averaging factor", str),
        )
        if isinstance(info.settings.get(key), int | float)
    ]
    sweep = describe_sweep(result) + (f" ({', '.join(settings)})" if settings else "")
    sentences.append(f"Sweeps of {sweep} were taken at {describe_array(result)}.")
    if info.moving_antenna is not None or info.fixed_antenna is not None:
        moving, fixed = ("receiving", "transmitting")[:: 1 if info.moves == "rx" else -1]
        by_power = result.setup.turning and result.setup.method in ("power", "none")
        sentences.append(
            f"The {moving} antenna, at which angles are given, was {_antenna(info.moving_antenna, by_power)}, "
            f"and the {fixed} antenna {_antenna(info.fixed_antenna)}."
        )
    sentences.append(calibration_sentence(result))
    if result.setup.settings.drift_correction and capture.drift is not None and capture.drift.significant:
        sentences.append("Drift was measured on repeated visits to one position, interpolated in time and removed.")
    if dropped := len(capture.flags) - len(result.rows):
        sentences.append(f"Flagged sweeps, {dropped} in all, were left out.")
    return sentences


def calibration_sentence(result: CaptureResult) -> str:
    capture = result.setup.capture
    if not capture.info.calibrated:
        return "No back-to-back calibration was applied, so delays and powers include whatever the sweeps do."
    if capture.thru is None:
        return "The sweeps were taken as calibrated already."
    known = capture.known_response
    loss_db = 0.0 if known is None else -10 * np.log10(np.mean(np.abs(known) ** 2))
    through = f" through a known loss of {loss_db:.1f} dB" if abs(loss_db) >= 0.05 else ""
    return f"Each sweep was calibrated with a back-to-back measurement{through}, which leaves the antennas in."


def _estimation(result: CaptureResult) -> list[str]:
    setup, settings = result.setup, result.setup.settings
    if setup.method == "none":
        return ["The sweeps hold no phase, so no paths were estimated."]
    most = "" if settings.max_paths is None else f", and at most the {settings.max_paths} strongest"
    kept = f"Paths within {settings.dynamic_range_db:g} dB of the strongest were kept{most}."
    counted_paths = "the paths that were kept"
    if setup.method == "power":
        sentences = ["Paths were found as the peaks of the power over pointing and delay.", kept]
    elif setup.method == "classic":
        counted_paths = f"the paths within {settings.dynamic_range_db:g} dB of the strongest"
        step_s = settings.delay_step_s or 0.1 / np.ptp(setup.capture.frequency_hz)
        sentences = [
            f"{settings.max_paths or 100} plane waves were fitted by SAGE with a narrowband array model, in "
            f"{settings.iterations} iterations on a grid of {settings.angle_step_deg:g}° and {1e9 * step_s:.3g} ns."
        ]
    else:
        sentences = [
            f"Paths were estimated by SAGE with a wideband array model and {settings.wavefront} wavefronts, refined "
            "off the grid. Their number was found from the data, against the noise and the diffuse power. The "
            "errors of the bench were fitted with them, and what they leave above the noise is diffuse power.",
            kept,
        ]
        counted_paths += " and the diffuse power together"
    if setup.pattern is not None:
        sentences.append("The moving antenna's pattern was taken out of the path powers.")
    return [
        *sentences,
        *_windows(result),
        f"Spreads and the K-factor are those of {counted_paths}, weighted by power. "
        "Angle spreads are circular (3GPP TR 38.901, Annex A) unless they are named linear. The "
        "K-factor is the strongest path over all other power.",
    ]


def _windows(result: CaptureResult) -> list[str]:
    settings, grid, count = result.setup.settings, result.grid, len(result.windows)
    if count > 1 and not result.setup.capture.info.phase_coherent and result.setup.method != "power":
        return ["Each pose was processed alone, and the median over the poses is given."]
    if settings.window is None or grid is None:
        return []
    rows, columns = window_shape(grid, settings.window)
    size = f"{rows} × {columns}" if len(grid.names) == 2 else str(rows)
    if count == 1:
        return [f"One window of {size} positions was used."]
    layout = result.layout
    steps = [f"{1e3 * layout.step_m[axis]:.4g} mm along {grid.names[axis]}" for axis in layout.sliding_axes]
    return [
        f"A window of {size} positions slid in steps of {listed(steps)}, which gave {count:,} windows.",
        "A capture's figures are medians over its windows.",
    ]

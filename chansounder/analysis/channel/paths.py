"""Each capture's first section: the paths of its central window, and how well they account for the sweeps."""

import csv
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from acquisition.common.wording import counted
from chansounder.analysis.shared.common import folded_deg, in_blocks, taper_name
from chansounder.analysis.shared.tables import path_columns
from chansounder.report import style
from chansounder.report.trust import trust_figures, trust_warnings
from chansounder.report.wording import heading
from chansounder.results.content import Plot, Section, Table
from chansounder.results.findings import Analysis, CaptureResult, Findings
from processing.paths import Paths
from processing.sage import reconstruct
from processing.sounding.sweeps import Sounding
from processing.statistics.profiles import DelayProfile, delay_profile
from processing.statistics.spreads import channel_within, decibels, over_delay

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ROWS_LISTED = 10
_SAMPLES_AT_ONCE = 1_000_000
_DELAYS_WANTED = 1600
_LISTED = ("delay_ns", "azimuth_deg", "zenith_deg", "cone_deg", "power_db", "phase_deg", "distance_m", "snr_db")
_ERRORS = ("delay_std_ns", "azimuth_std_deg", "zenith_std_deg", "cone_std_deg")


def _findings(result: CaptureResult) -> Findings:
    window = result.windows[result.central]
    where = "" if len(result.windows) == 1 else f" of the central window (number {result.central})"
    blocks: list[str | Plot | Table] = []
    if result.setup.capture.info.has_phase:
        curves = _profiles(result)
        caption = f"Average power delay profile{where}, with a {taper_name(result)} window."
        if "residual_db" in curves:
            caption += " The residual is the measurement less the sweeps reconstructed from the paths."
            if result.setup.rank and result.setup.settings.wavefront == "plane":
                caption += " It includes the curvature of near wavefronts, which plane waves leave out."
        if "diffuse_db" in curves:
            caption += " The shaded part counts as diffuse power."
        range_db = result.setup.settings.dynamic_range_db
        delay_s = over_delay(channel_within(window.paths, result.setup.settings.stated_range_db))[0]
        draw = partial(_draw_profiles, curves=curves, delay_s=delay_s, range_db=range_db)
        if np.isfinite(curves["measured_db"]).any():  # sweeps of zeros have no level
            blocks.append(Plot("apdp", caption, draw, wide=True))
        saved = Table("apdp", "The average power delay profiles of the central window", curves)
    else:
        curves = _spectrum(result)
        blocks.append(Plot("power_spectrum", f"Mean power{where}.", partial(_draw_spectrum, curves=curves)))
        saved = Table("power_spectrum", "The mean power of the central window over frequency", curves)
    if len(window.paths):
        blocks += _path_blocks(result, where)
    else:
        spreads = "The spreads are the diffuse power's." if window.paths.diffuse_power > 0 else "Nor are there spreads."
        blocks.append(f"There are no paths{where.replace(' of ', ' in ')}, so there is no K-factor. {spreads}")
    return Findings([Section("Paths", blocks)], [saved], summary=trust_figures(result), warnings=trust_warnings(result))


def _profiles(result: CaptureResult) -> dict[str, np.ndarray]:
    setup, window = result.setup, result.windows[result.central]
    oversample = int(np.clip(_DELAYS_WANTED // len(setup.capture.frequency_hz), 2, 16))
    sums: dict[str, np.ndarray] = {}
    for rows in in_blocks(result, window.rows, _SAMPLES_AT_ONCE):
        sweeps = setup.read(rows)
        ctfs = {"measured": sweeps.ctf}
        if setup.method != "power" and len(window.paths):
            ctfs["reconstructed"] = _reconstructed(result, sweeps)
            ctfs["residual"] = sweeps.ctf - ctfs["reconstructed"]
        for name, ctf in ctfs.items():
            profile = delay_profile(ctf, sweeps.frequency_hz, window=setup.settings.taper, oversample=oversample)
            sums[name] = sums.get(name, 0.0) + profile.power * len(rows) / len(window.rows)
    if window.paths.diffuse_power > 0:
        sums["diffuse"] = _diffuse_profile(window.paths, profile)
    return {"delay_ns": profile.delay_s * 1e9} | {f"{name}_db": decibels(power) for name, power in sums.items()}


def _diffuse_profile(paths: Paths, profile: DelayProfile) -> np.ndarray:
    """The diffuse power (delay,) as it was received, at the profile's scale and wrapped into its range."""
    diffuse, cells = paths.diffuse, round(len(profile.power) * profile.delay_s[1] / profile.resolution_s)
    power = np.bincount(np.rint(diffuse.delay_s / profile.resolution_s).astype(int) % cells, diffuse.power, cells)
    power *= paths.diffuse_power / power.sum() * cells * profile.noise_gain
    return power[np.rint(profile.delay_s / profile.resolution_s).astype(int) % cells]


def _reconstructed(result: CaptureResult, sweeps: Sounding) -> np.ndarray:
    paths, pattern = result.windows[result.central].paths, result.setup.pattern
    ctf = reconstruct(paths, sweeps.frequency_hz, sweeps.moving.position_m, pattern, sweeps.moving.pointing_deg)
    return ctf.astype(np.complex64)


def _spectrum(result: CaptureResult) -> dict[str, np.ndarray]:
    rows = result.windows[result.central].rows
    blocks = in_blocks(result, rows, _SAMPLES_AT_ONCE)
    power = np.sum([np.sum(np.abs(result.setup.read(block).ctf) ** 2, axis=0) for block in blocks], axis=0)
    power_db = decibels(power / len(rows))
    return {"frequency_ghz": result.setup.capture.frequency_hz / 1e9, "power_db": power_db}


def _draw_spectrum(figure: "Figure", curves: dict[str, np.ndarray]) -> None:
    axes = figure.subplots()
    axes.plot(*curves.values(), marker="o" if len(curves["power_db"]) < 30 else "")
    axes.set(xlabel="Frequency (GHz)", ylabel="Power (dB)")
    axes.grid()


def _draw_profiles(figure: "Figure", curves: dict[str, np.ndarray], delay_s: np.ndarray, range_db: float) -> None:
    axes, delay_ns, measured_db = figure.subplots(), curves["delay_ns"], curves["measured_db"]
    last_ns = 1e9 * np.nanmax(delay_s, initial=0.0)
    end_ns = min(delay_ns[-1], max(1.25 * last_ns, last_ns + delay_ns[-1] / 20)) if last_ns else delay_ns[-1]
    shown = slice(np.searchsorted(delay_ns, end_ns) + 1)
    for name, look in style.FIT_LINES.items():
        if f"{name}_db" in curves:
            axes.plot(delay_ns[shown], curves[f"{name}_db"][shown], label=name.capitalize(), **look)
    top_db = np.nanmax(measured_db)
    floor_db = max(np.nanquantile(curves.get("residual_db", measured_db), 0.1), top_db - range_db - 15)
    if "diffuse_db" in curves:
        axes.fill_between(delay_ns[shown], floor_db - 8, curves["diffuse_db"][shown], **style.DIFFUSE_AREA)
    if len(delay_s) and top_db - range_db > floor_db:
        axes.axhline(top_db - range_db, color=style.GREY, linewidth=0.7, linestyle=":", label="Dynamic range")
    axes.set(xlabel="Delay (ns)", ylabel="Power (dB)", xlim=(0, end_ns), ylim=(floor_db - 8, top_db + 4))
    axes.grid()
    if len(axes.lines) > 1:
        figure.legend(loc="outside upper center", ncols=5, columnspacing=1.0, borderaxespad=0.1)


def _path_blocks(result: CaptureResult, where: str) -> list[str | Plot | Table]:
    window = result.windows[result.central]
    columns = path_columns([window])
    known = [name for name in ("delay_ns", "azimuth_deg", "cone_deg", "zenith_deg") if np.isfinite(columns[name]).any()]
    truth = _true_paths(result)
    rings = " Rings mark the simulated room's true paths." if truth else ""
    blocks: list[str | Plot | Table] = []
    pairs = [(known[0], other) for other in known[1:]] or [(name, "power_db") for name in known]
    for across, up in pairs:
        subjects = [name.rpartition("_")[0] for name in (across, up)]
        caption = f"The {counted(len(window.paths), 'path')}{where} in {' and '.join(subjects)}."
        draw = partial(_draw_paths, columns=columns, truth=truth, across=across, up=up)
        blocks.append(Plot(f"paths_{'_'.join(subjects)}", caption + rings * (up in truth), draw))
    spherical = result.setup.settings.wavefront == "spherical"
    strongest = {
        name: columns[name][:_ROWS_LISTED] for name in (*_LISTED, *_ERRORS) if spherical or name != "distance_m"
    }
    caption = f"The strongest paths{where}, with the standard errors that are known. paths.csv lists all."
    return [*blocks, Table("strongest_paths", caption, strongest)]


def _true_paths(result: CaptureResult) -> dict[str, np.ndarray]:
    """What a simulated run saved beside the capture, within the dynamic range and on the array's front side."""
    capture, front = result.setup.capture, result.setup.front
    names = ("delay_ns", "azimuth_deg", "zenith_deg", "power_db")
    try:
        with capture.path.with_name(f"{capture.name}_true_paths.csv").open(encoding="utf-8", newline="") as file:
            values = np.array([[float(row[name]) for name in names] for row in csv.DictReader(file)])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    if not capture.info.simulated or not len(values):
        return {}
    values = values[values[:, 3] >= values[:, 3].max() - result.setup.settings.dynamic_range_db]
    if front is not None:
        values[:, 1], values[:, 2] = folded_deg(values[:, 1], values[:, 2], front)
    return dict(zip(names, values.T, strict=True))


def _draw_paths(
    figure: "Figure", columns: dict[str, np.ndarray], truth: dict[str, np.ndarray], across: str, up: str
) -> None:
    axes = figure.subplots()
    x, y, power_db = (columns[name][::-1] for name in (across, up, "power_db"))  # the strongest on top
    if up in truth:
        axes.scatter(truth[across], truth[up], 48, "none", edgecolors=style.GREY, linewidths=0.5, label="True")
    if up == "power_db":
        bottom_db = power_db.min() - 10
        axes.vlines(x, bottom_db, y, linewidth=0.8)
        axes.plot(x, y, "o")
        axes.set_ylim(bottom=bottom_db)
    else:
        low_db = min(power_db.min(), power_db.max() - 10)
        size = 6 + 22 * (power_db - low_db) / (power_db.max() - low_db)
        marks = axes.scatter(x, y, size, power_db, vmin=low_db, edgecolors=style.BLACK, linewidths=0.2, clip_on=False)
        figure.colorbar(marks, label="Power (dB)", pad=0.02)
    _frame(axes, "x", across, x)
    _frame(axes, "y", up, y)
    axes.grid()


def _frame(axes: "Axes", side: str, name: str, values: np.ndarray) -> None:
    settings: dict[str, object] = {"label": heading(name)}
    if name == "azimuth_deg":
        settings |= {"lim": (-180, 180), "ticks": range(-180, 181, 60)}
    elif name.endswith("_deg"):
        settings |= {"lim": (180, 0) if name == "zenith_deg" and side == "y" else (0, 180), "ticks": range(0, 181, 30)}
    elif name == "delay_ns":
        margin_ns = 0.1 * np.nanmax(np.abs(values)) or 1.0
        settings["lim"] = (min(0.0, np.nanmin(values) - margin_ns), np.nanmax(values) + margin_ns)
    axes.set(**{side + key: value for key, value in settings.items()})


PATHS = Analysis("Paths", per_capture=_findings)

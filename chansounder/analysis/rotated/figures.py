"""The figures of a rotated antenna."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from chansounder.analysis.shared.drawing import label_angle, legend_above
from chansounder.report.style import BLACK, BLUE, GREY, VERMILION
from processing.base.geometry import wrap_deg
from processing.directional.omni import Omni
from processing.directional.pointings import Levels
from processing.directional.powers import DirectionalPowers
from processing.directional.spectra import AngleSpectra
from processing.paths import Paths
from processing.statistics.profiles import DelayProfile
from processing.statistics.spreads import decibels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PATHS_MARKED = 60


@dataclass(frozen=True, eq=False)
class ScanPicture:
    powers: DirectionalPowers
    spectra: AngleSpectra
    omni: Omni
    paths: Paths
    range_db: float

    @property
    def marked(self) -> Paths:
        return self.paths.select(slice(_MOST_PATHS_MARKED))

    def levels(self, name: str) -> Levels:
        return getattr(self.powers.pointings, name)

    def path_angle_deg(self, name: str) -> np.ndarray:
        """On the same turn of the circle as the levels."""
        middle_deg = self.levels(name).angle_deg[[0, -1]].mean()
        return middle_deg + wrap_deg(getattr(self.marked, f"{name}_deg") - middle_deg)

    @property
    def turning(self) -> list[str]:
        return [name for name in ("azimuth", "zenith") if self.levels(name).turns]


def shown_delays(profile: DelayProfile, range_db: float) -> slice:
    """From zero to a little after the last bin of signal, short of any skirt that wraps round the end."""
    signal = np.flatnonzero(profile.signal(range_db))
    early = signal[signal < 0.95 * len(profile.power)]
    last = early[-1] if len(early) and np.argmax(profile.power) <= early[-1] else len(profile.power)
    return slice(max(int(1.15 * last), last + 20))


def draw_profiles(view: ScanPicture, figure: "Figure") -> None:
    powers, omni = view.powers, view.omni.profile
    assert omni is not None
    axes, shown = figure.subplots(), shown_delays(omni, view.range_db)
    delay_ns = omni.delay_s[shown] * 1e9
    best = int(np.argmax(powers.received))
    apart = powers.pointings.off_axis_deg(powers.pointings.boresight[best]) > 2 * powers.beam.width_deg
    pointings = [best, *([int(np.argmax(powers.received * apart))] if apart.any() else [])]
    axes.plot(delay_ns, omni.power_db[shown], color=BLACK, linewidth=1.6, label="Omnidirectional")
    for pointing, colour, style in zip(pointings, (VERMILION, BLUE), ("-", "--"), strict=False):
        azimuth_deg, zenith_deg = powers.pointings.angle_deg[pointing]
        label = f"Azimuth {float(wrap_deg(round(azimuth_deg))):z.0f}°, zenith {zenith_deg:.0f}°".replace("-", "−")
        power_db = powers.of_pointing(pointing).power_db[shown] - powers.beam.pattern.gain_dbi
        axes.plot(delay_ns, power_db, style, color=colour, linewidth=0.8, label=label)
    top_db = np.nanmax(omni.power_db)
    axes.set(
        xlabel="Delay (ns)", ylabel="Power (dB)", xlim=(0, delay_ns[-1]), ylim=(top_db - view.range_db - 20, top_db + 4)
    )
    axes.grid()
    legend_above(figure, [axes])


def draw_delay_map(view: ScanPicture, figure: "Figure") -> None:
    assert view.omni.profile is not None
    name, shown = view.turning[0], shown_delays(view.omni.profile, view.range_db)
    power = getattr(view.spectra, f"by_{name}_and_delay")[:, shown]
    axes = figure.subplots()
    _map(axes, view, view.powers.delay_s[shown] * 1e9, view.levels(name).angle_deg, power)
    _mark(axes, view.marked.delay_s * 1e9, view.path_angle_deg(name))
    axes.set(xlabel="Delay (ns)", xlim=(0, None))
    _label(axes, "y", f"{name}_deg")


def draw_spectrum(view: ScanPicture, figure: "Figure") -> None:
    axes = figure.subplots()
    _map(axes, view, view.levels("azimuth").angle_deg, view.levels("zenith").angle_deg, view.spectra.by_direction.T)
    _mark(axes, view.path_angle_deg("azimuth"), view.path_angle_deg("zenith"))
    axes.invert_yaxis()  # so that up is up
    _label(axes, "x", "azimuth_deg")
    _label(axes, "y", "zenith_deg")


def draw_angles(view: ScanPicture, figure: "Figure") -> None:
    widths = [3, 2][: len(view.turning)]
    all_axes = figure.subplots(1, len(widths), squeeze=False, sharey=True, width_ratios=widths)[0]
    for axes, name in zip(all_axes, view.turning, strict=True):
        power_db = decibels(getattr(view.spectra, f"by_{name}"))
        axes.plot(view.levels(name).angle_deg, power_db, ".-", color=BLUE, markersize=2.5, label="Measured")
        if len(view.paths):
            axes.plot(
                view.path_angle_deg(name),
                view.marked.power_db,
                "o",
                color=VERMILION,
                markerfacecolor="none",
                label="Path",
            )
        axes.margins(x=0.015)
        axes.grid()
        _label(axes, "x", f"{name}_deg")
    low_db, high_db = all_axes[0].get_ylim()
    all_axes[0].set(ylabel="Power (dB)", ylim=(max(low_db, high_db - view.range_db - 15), high_db))
    if len(view.paths):
        legend_above(figure, all_axes)


def _map(axes: "Axes", view: ScanPicture, x: np.ndarray, y: np.ndarray, power: np.ndarray) -> None:
    """Powers (y, x). What was not measured stays grey."""
    power_db = decibels(power)
    top_db = float(np.nanmax(power_db))
    axes.set_facecolor(GREY)
    mesh = axes.pcolormesh(x, y, power_db, shading="nearest", vmin=top_db - view.range_db, vmax=top_db, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label="Power (dB)", pad=0.015, extend="min")
    corners = np.asarray(mesh.get_coordinates())[[0, -1], [0, -1]]
    axes.set(xlim=tuple(corners[:, 0]), ylim=tuple(corners[:, 1]))


def _mark(axes: "Axes", x: np.ndarray, y: np.ndarray) -> None:
    axes.plot(x, y, "o", markersize=5, markerfacecolor="none", markeredgecolor="white", markeredgewidth=0.6)


def _label(axes: "Axes", side: str, name: str) -> None:
    """A narrow scan gets its ticks at round tens, where its pointings are."""
    from matplotlib.ticker import MaxNLocator

    label_angle(axes, side, name)
    axis = axes.xaxis if side == "x" else axes.yaxis
    if np.ptp(axis.get_view_interval()) < 100:
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))

"""Marks that several of the analyses' figures use."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from chansounder.analysis.shared.common import ANGLES
from chansounder.report.style import COLOURS, MARKERS
from processing.base.geometry import wrap_deg

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_VECTOR_MARKS = 2000

# In typographic points: a small panel's width and height, a number's size, and where it may stand beside its mark.
_PANEL_POINTS = np.array([190.0, 100.0])
_NUMBER_POINTS = 8.0
_CORNERS = ((6, 5), (-6, 5), (6, -6), (-6, -6))


def panels(figure: "Figure", count: int, columns: int = 3, **shared: Any) -> list["Axes"]:
    """This many axes, in even rows."""
    rows = -(-count // columns)
    axes = list(figure.subplots(rows, -(-count // rows), squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return axes[:count]


def series_style(index: int) -> dict[str, Any]:
    """A colour and marker that stay distinct in grey, and beyond the palette's length."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def legend_above(figure: "Figure", axes: Sequence["Axes"], columns: int = 6) -> None:
    """One legend for all the panels, where it hides no data."""
    entries = {label: handle for each in axes for handle, label in zip(*each.get_legend_handles_labels(), strict=True)}
    if entries:
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=min(columns, len(entries)))


def label_angle(axes: "Axes", side: str, name: str, most_steps: int = 6) -> None:
    """Name the x or y axis after an angle, with ticks at round angles that wrap as azimuths do."""
    from chansounder.analysis.shared.angle_ticks import AngleLocator

    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_label_text(ANGLES[name])
    axis.set_major_locator(AngleLocator(most_steps))
    axis.set_major_formatter(lambda deg, _: _number(deg if abs(deg) <= 180 else float(wrap_deg(deg))))


def number_marks(axes: "Axes", points: np.ndarray, numbers: Iterable[int]) -> None:
    """Write a number at a free corner of each point (point, 2). The first have priority; the last may get none."""
    per_point = _PANEL_POINTS / np.abs(np.diff([axes.get_xlim(), axes.get_ylim()]).ravel())
    taken: list[np.ndarray] = []
    for point, number in zip(points, numbers, strict=False):
        free = (
            corner
            for corner in _CORNERS
            if all(np.abs(point * per_point + corner - other).max() > _NUMBER_POINTS for other in taken)
        )
        if np.isfinite(point).all() and (corner := next(free, None)) is not None:
            taken.append(point * per_point + corner)
            style: dict[str, Any] = {"fontsize": 7, "ha": "center", "va": "center", "in_layout": False}
            axes.annotate(str(number), tuple(point), corner, textcoords="offset points", **style)


def first_column(all_axes: Sequence["Axes"]) -> list["Axes"]:
    return [axes for axes in all_axes if (spec := axes.get_subplotspec()) is not None and spec.is_first_col()]


def plain_log_x(axes: "Axes") -> None:
    """A logarithmic x axis with plain numbers, since the style switches mathematical text off."""
    from matplotlib.ticker import LogLocator, NullFormatter

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=range(1, 10) if high < 8 * low else (1, 2, 5)))
    axes.xaxis.set_major_formatter(lambda value, _: _number(value))
    axes.xaxis.set_minor_formatter(NullFormatter())


def image(axes: "Axes", x: np.ndarray, y: np.ndarray, values: np.ndarray, **options: Any) -> Any:
    """Values (x, y) on even grids, each cell centred on its coordinates."""
    options.setdefault("aspect", "auto")
    return axes.imshow(values.T, origin="lower", extent=(*_edges(x), *_edges(y)), **options)


def _edges(grid: np.ndarray) -> tuple[float, float]:
    half = (grid[-1] - grid[0]) / (len(grid) - 1) / 2 if len(grid) > 1 else 0.5
    return grid[0] - half, grid[-1] + half


def _number(value: float) -> str:
    return f"{round(value, 9) + 0.0:g}".replace("-", "−")

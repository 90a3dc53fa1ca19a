"""Draw a plot twice: as a vector PDF for the paper, and as a small PNG for the page."""

import contextlib
import gc
import io
import threading
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from chansounder.report.style import COLUMN_WIDTH_IN, GREY, PAGE_WIDTH_IN, RC
from chansounder.results.content import Picture, Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PRINT_DPI = 300  # of the parts of a PDF that a plot asks to rasterise
_SHARPEST_DPI, _COARSEST_DPI = 200, 146  # the page shows figures at 146 dpi
_CAPTURES_AT_SHARPEST = 8

# Matplotlib's settings are global, and a Dask worker runs tasks on several threads.
_DRAWING = threading.Lock()


def screen_dpi(captures: int) -> int:
    """A PNG's size grows about as its resolution, so this keeps the page of a large campaign fit to send."""
    return max(_COARSEST_DPI, round(_SHARPEST_DPI * min(1.0, _CAPTURES_AT_SHARPEST / captures) ** 0.5))


def draw_plot(plot: Plot, dpi: int, simulated: bool = False) -> Picture:
    with _DRAWING, _collecting_once():
        return _picture(plot, dpi, simulated)


@contextlib.contextmanager
def _collecting_once() -> Iterator[None]:
    """A figure makes so many objects that Python would search all the results for garbage again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.collect(0)  # the whole figure is still in the youngest generation
            gc.enable()


def _picture(plot: Plot, dpi: int, simulated: bool) -> Picture:
    import matplotlib.style
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    with matplotlib.style.context(["default", RC]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a site's name in a script that the font lacks
        size_in = (PAGE_WIDTH_IN if plot.wide else COLUMN_WIDTH_IN, plot.height_in)
        figure = Figure(size_in, dpi, layout="constrained")
        canvas = FigureCanvasAgg(figure)
        plot.draw(figure)
        if simulated:  # the mark must travel with a figure that is copied out of the report
            figure.text(0.003, 0.005, "Simulated", size=6, color=GREY, va="bottom", in_layout=False)
        _skip_needless_measuring(figure)
        pixels, size = canvas.print_to_buffer()
        _freeze_layout(figure)
        pdf = io.BytesIO()
        figure.savefig(pdf, format="pdf", dpi=_PRINT_DPI, metadata={"CreationDate": None})
    return Picture(plot.name, plot.caption, plot.wide, _png(pixels, size), pdf.getvalue())


def _png(rgba: bytes, size: tuple[int, int]) -> bytes:
    """In 256 colours. These are chosen from a list of the different ones, which is far shorter than the picture."""
    from PIL import Image

    pixels = np.frombuffer(rgba, np.uint32)
    starts = np.flatnonzero(np.append(True, pixels[1:] != pixels[:-1]))
    colours, colour_of_run = np.unique(pixels[starts], return_inverse=True)
    listed = Image.frombytes("RGBA", (len(colours), 1), colours.tobytes()).convert("RGB")
    listed = listed.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    entries = np.repeat(np.asarray(listed)[0, colour_of_run], np.diff(starts, append=len(pixels)))
    image, png = Image.frombytes("P", size, entries.tobytes()), io.BytesIO()
    image.putpalette(listed.getpalette() or [])
    image.save(png, "PNG")
    return png.getvalue()


def _skip_needless_measuring(figure: "Figure") -> None:
    """To measure a spine or place a label, even an empty one, Matplotlib works out all of the axis's ticks anew."""
    for axes in (each for parent in figure.axes for each in (parent, *parent.child_axes)):
        for spine in axes.spines.values():
            spine.set_in_layout(False)  # the axes' box and the labels reach as far
        for axis, side in ((axes.xaxis, "bottom"), (axes.yaxis, "left")):
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)
                if side in axes.spines:
                    axes.spines[side].set_in_layout(True)  # bare tick marks need their room


def _freeze_layout(figure: "Figure") -> None:
    """Keep the axes and their labels where they were drawn, since finding their places is the slowest step."""
    figure.set_layout_engine(None)
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            pixel = axis.label.get_transform().transform(axis.label.get_position())
            axis.set_label_coords(*axes.transAxes.inverted().transform(pixel))

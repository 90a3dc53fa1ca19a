"""Draw a plot twice: as a vector PDF for the paper, and as a small PNG for the page."""

import io
import threading
import warnings

from chansounder.report.content import Picture, Plot
from chansounder.report.style import COLUMN_WIDTH_IN, GREY, PAGE_WIDTH_IN, RC

_PRINT_DPI = 300  # of the parts of a PDF that a plot asks to rasterise
_SHARPEST_DPI, _COARSEST_DPI = 200, 146  # the page shows figures at 146 dpi
_CAPTURES_AT_SHARPEST = 8

# Matplotlib's settings are global, and a Dask worker runs tasks on several threads.
_DRAWING = threading.Lock()


def screen_dpi(captures: int) -> int:
    """A PNG's size grows about as its resolution, so this keeps the page of a large campaign fit to send."""
    return max(_COARSEST_DPI, round(_SHARPEST_DPI * min(1.0, _CAPTURES_AT_SHARPEST / captures) ** 0.5))


def draw_plot(plot: Plot, dpi: int, simulated: bool = False) -> Picture:
    import matplotlib.style
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL import Image

    with _DRAWING, matplotlib.style.context(["default", RC]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a site's name in a script that the font lacks
        size_in = (PAGE_WIDTH_IN if plot.wide else COLUMN_WIDTH_IN, plot.height_in)
        figure = Figure(size_in, dpi, layout="constrained")
        canvas = FigureCanvasAgg(figure)
        plot.draw(figure)
        if simulated:  # the mark must travel with a figure that is copied out of the report
            figure.text(0.003, 0.005, "Simulated", size=6, color=GREY, va="bottom", in_layout=False)
        pixels, size = canvas.print_to_buffer()
        figure.set_layout_engine(None)  # the layout is found, and finding it is the slowest step
        pdf = io.BytesIO()
        figure.savefig(pdf, format="pdf", dpi=_PRINT_DPI, metadata={"CreationDate": None})
    png = io.BytesIO()
    image = Image.frombytes("RGBA", size, pixels).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(png, "PNG")
    return Picture(plot.name, plot.caption, plot.wide, png.getvalue(), pdf.getvalue())

"""The look that all figures share: journal column widths, and colours that colour-blind readers can tell apart."""

from typing import Any

COLUMN_WIDTH_IN = 3.5
PAGE_WIDTH_IN = 7.16

# Okabe and Ito's palette, without its yellow, which is faint on white.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
)
GREY = "#8C8C8C"
# How sweeps, their reconstruction from paths, and the difference look in every plot.
FIT_LINES: dict[str, dict[str, Any]] = {
    "measured": {"color": BLACK, "linewidth": 1.3},
    "reconstructed": {"color": VERMILION, "linewidth": 0.8, "linestyle": (0, (3, 1))},
    "residual": {"color": SKY, "linewidth": 0.8},
}
DIFFUSE_AREA: dict[str, Any] = {"color": ORANGE, "alpha": 0.35, "linewidth": 0, "label": "Diffuse"}
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
COLOUR_MAP = "viridis"

RC: dict[Any, Any] = {
    # STIX matches the Times of journals, and is embedded in a PDF far quicker than DejaVu, which fills its gaps.
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titley": 1.0,
    "axes.titlepad": 3,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
    "legend.handlelength": 1.6,
    "axes.prop_cycle": f"cycler('color', {list(COLOURS)})",
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E2E2E2",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "image.cmap": COLOUR_MAP,
    "image.interpolation": "none",
    "pdf.fonttype": 42,  # IEEE and others refuse Type 3 fonts
    "text.parse_math": False,  # a dollar sign in a site's name is a dollar sign
}

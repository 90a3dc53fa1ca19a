"""The `import` and `export` commands."""

from pathlib import Path
from typing import Annotated, Any

import typer

from chansounder.cli.options import Plugins

_POSES, _CALIBRATION, _CONTENT = "Poses", "Calibration", "Content"


def _option(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def _argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text, show_default=False)


def import_sweeps(
    inputs: Annotated[
        list[str], _argument("INPUT...", "Files, folders or wildcards: Touchstone, CSV, CITI, MDIF, .mat, .npz, SigMF.")
    ],
    out: Annotated[Path, _option("Options", "CAPTURE.h5", "The capture to write.", "--out", "-o")],
    positions: Annotated[
        Path | None, _option(_POSES, "TABLE", "Columns like file, x_mm, y_mm, azimuth_deg. Without file: in order.")
    ] = None,
    pattern: Annotated[
        str | None, _option(_POSES, "PATTERN", "Poses from the names, like 'x{x_mm}_y{y_mm}.s2p'.", "--pattern")
    ] = None,
    campaign: Annotated[
        Path | None, _option(_POSES, "FILE", "Antennas and places, and the scan's order if nothing else gives poses.")
    ] = None,
    site: Annotated[str | None, _option(_POSES, "NAME", "Names the site, or picks one of the campaign's.")] = None,
    band: Annotated[str | None, _option(_POSES, "NAME", "Names the band, or picks one of the campaign's.")] = None,
    irregular: Annotated[
        bool, _option(_POSES, None, "Accept poses that are doubled, or missing from a grid.", "--irregular")
    ] = False,
    thru: Annotated[
        list[str] | None, _option(_CALIBRATION, "FILE", "The back-to-back sweep. Several are averaged.")
    ] = None,
    attenuator: Annotated[str | None, _option(_CALIBRATION, "DB|FILE", "What was in line back to back.")] = None,
    parameter: Annotated[
        str | None, _option(_CONTENT, "S21", "By default S21, or the only trace. May be a ratio, like B/R1.")
    ] = None,
    columns: Annotated[
        list[str] | None, _option(_CONTENT, "MEANINGS", "Like 'X=x_mm,Y=y_mm', or all in order: 'freq_ghz,re,im'.")
    ] = None,
    magnitude_only: Annotated[
        bool, _option(_CONTENT, None, "Accept sweeps without phase, for powers alone.", "--magnitude-only")
    ] = False,
    plugins: Plugins = None,
) -> None:
    """Make a capture from sweeps that were measured with other software."""
    plugins = plugins or []
    options = dict(locals())

    from chansounder.convert import importing

    importing.import_sweeps(**options)


def export(
    source: Annotated[Path, _argument("CAPTURE|RESULTS", "A capture for its sweeps, or results for their paths.")],
    out: Annotated[
        Path,
        _option("Options", "FILE", "Sweeps: .mat, .npz, .s2p or a folder. Paths: .mat or Q-D .json.", "--out", "-o"),
    ],
    drift_correction: Annotated[
        bool | None,
        typer.Option(
            help="Take out the drift of the reference position. By default as the campaign says.", show_default=False
        ),
    ] = None,
) -> None:
    """Write sweeps or paths for MATLAB, NumPy, Touchstone readers or NIST's Q-D tools."""
    from chansounder.convert import exporting

    exporting.export(source, out, drift_correction=drift_correction)


COMMANDS = {"import": import_sweeps, "export": export}

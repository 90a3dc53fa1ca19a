"""The `process` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from chansounder.cli.failures import fail_if_results_are_missing
from chansounder.cli.options import Plugins


def _option(panel: str, metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def _switch(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Switches", show_default=False)


_WINDOWS, _PATHS, _DATA, _WORK = "Sliding windows", "Paths", "Data", "Work"


def process(
    sources: Annotated[
        list[Path], typer.Argument(metavar="CAPTURE|OUT|FILE.npz...", help="What to process.", show_default=False)
    ],
    results: Annotated[Path, _option("Options", "RESULTS", "The folder for the results.", "--out", "-o")],
    window: Annotated[str | None, _option(_WINDOWS, "15x15", "Positions in a sub-array, or 'whole'.")] = None,
    stride: Annotated[str | None, _option(_WINDOWS, "1x1", "Positions from one window to the next.")] = None,
    slide: Annotated[str | None, _option(_WINDOWS, "x,y", "The axes to slide along, by default both.")] = None,
    wavefront: Annotated[str | None, _option(_PATHS, "plane|spherical", "Spherical also gives distances.")] = None,
    method: Annotated[str | None, _option(_PATHS, "sage|classic|power", "How paths are found.")] = None,
    dynamic_range: Annotated[str | None, _option(_PATHS, "DB", "Leave out paths this much weaker (40 dB).")] = None,
    max_paths: Annotated[int | None, _option(_PATHS, "N", "At most this many in a window.")] = None,
    front: Annotated[str | None, _option(_PATHS, "+z", "The side of a planar array that paths come from.")] = None,
    remove_pattern: Annotated[bool | None, _switch("Take the moving antenna out of the powers.")] = None,
    campaign: Annotated[Path | None, _option(_DATA, "FILE", "Take settings, antennas and sites from here.")] = None,
    thru: Annotated[Path | None, _option(_DATA, "FILE", "Calibrate anew with this back-to-back sweep.")] = None,
    attenuator: Annotated[str | None, _option(_DATA, "DB|FILE", "What was in line back to back.")] = None,
    drift_correction: Annotated[bool | None, _switch("Correct the drift of the reference position.")] = None,
    flagged: Annotated[str | None, _option(_DATA, "drop|keep", "What to do with flagged sweeps.")] = None,
    jobs: Annotated[int | None, _option(_WORK, "N", "Worker processes, by default one a core.", "--jobs", "-j")] = None,
    scheduler: Annotated[str | None, _option(_WORK, "ADDRESS", "Run on this Dask cluster.")] = None,
    figures: Annotated[bool, _switch("Without figures it is much quicker.")] = True,
    plugins: Plugins = None,
) -> None:
    """Find the paths in captures, and write tables, figures and a report. It needs no instrument."""
    plugins = plugins or []
    options = {name: value for name, value in locals().items() if name not in ("sources", "results")}

    from chansounder.base.printing import say
    from chansounder.pipeline.process import process as process_captures

    say(str(process_captures(sources, results, **options)))
    fail_if_results_are_missing(results)


COMMANDS = {"process": process}

"""`import_sweeps`: a capture from other programs' files."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from acquisition.capture.reader import Capture, load
from acquisition.formats.parsing.headings import Renames
from acquisition.importers.request import ImportRequest
from acquisition.importers.sweep_import import import_files
from chansounder.base.printing import progress_over_files, say, warn
from chansounder.base.version import __version__
from drivers.core.registry import load_plugin_files

File = str | os.PathLike[str]


def import_sweeps(
    inputs: File | Iterable[File],
    out: File,
    *,
    positions: File | None = None,
    pattern: str | None = None,
    campaign: File | None = None,
    thru: File | Iterable[File] | None = None,
    attenuator: File | float | None = None,
    parameter: str | None = None,
    columns: str | Iterable[str] | Mapping[str, str] | None = None,
    site: str | None = None,
    band: str | None = None,
    irregular: bool = False,
    magnitude_only: bool = False,
    plugins: Iterable[str | Path] = (),
) -> Capture:
    """Make a capture from sweep files, and print what was understood.

    Args:
        inputs: Files, folders or wildcards: Touchstone, CSV and other tables, CITI, MDIF, .mat, .npz or SigMF.
        out: The capture to write, an .h5 file that does not exist yet.
        positions: A table of poses, with a row for each file.
        pattern: Takes the poses from the names, such as `x{x_mm}_y{y_mm}.s2p`.
        campaign: States the antennas and places, and gives the poses of its scan if nothing else does.
        thru: Back-to-back sweeps to calibrate with. Several are averaged.
        attenuator: What was in line back to back: its loss in dB, or its Touchstone file.
        parameter: By default S21, or a file's only trace. It may be a ratio of two, such as `B/R1`.
        columns: What columns or variables mean: `{"X": "x_mm"}`, or all in order as `"freq_ghz,re,im"`.
        site: The site's name, which also picks one of a campaign's.
        band: The band's name, likewise.
        irregular: Accept poses that are doubled, or missing from a grid.
        magnitude_only: Accept sweeps without phase from an antenna that does not turn.
        plugins: Python files that register file formats of your own, or what the campaign names.
    """
    load_plugin_files(plugins)
    request = ImportRequest(
        inputs=_several(inputs),
        out=Path(out),
        positions=None if positions is None else Path(positions),
        pattern=pattern,
        campaign=None if campaign is None else Path(campaign),
        thru=[] if thru is None else _several(thru),
        attenuator=Path(attenuator) if isinstance(attenuator, os.PathLike) else attenuator,
        parameter=parameter,
        renames=Renames.parse(columns),
        site=site,
        band=band,
        irregular=irregular,
        magnitude_only=magnitude_only,
        version=__version__,
    )
    understood = import_files(request, lambda count: progress_over_files("Reading", count))
    say("\n".join([*understood.lines, f"Wrote {request.out}"]))
    for warning in understood.warnings:
        warn(warning)
    return load(request.out)


def _several(given: File | Iterable[File]) -> list[str]:
    return [os.fspath(each) for each in ([given] if isinstance(given, str | os.PathLike) else given)]

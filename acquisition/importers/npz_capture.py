"""An .npz file of CTFs as a capture, for processing it like any other."""

from pathlib import Path

from acquisition.importers.request import ImportRequest
from acquisition.importers.sweep_import import import_files


def npz_to_capture(npz: Path, out: Path) -> None:
    """Positions may come in any order, and more than once."""
    import_files(ImportRequest([npz], out, site=npz.stem, irregular=True, needs_poses=True))

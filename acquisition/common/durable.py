"""Files that appear whole or not at all, whenever the process or the power dies."""

import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path

from processing.base.errors import InputError

_REPLACE_ATTEMPTS = 50


def sync(descriptor: int) -> None:
    """Return once the file's data is on the disk."""
    getattr(os, "fdatasync", os.fsync)(descriptor)


@contextlib.contextmanager
def drafted(path: Path, replace: bool = False) -> Iterator[Path]:
    """Give the path of a draft, which takes the real name only if the block ends well."""
    _refuse_if_present(path, replace)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.draft")
    try:
        draft.unlink(missing_ok=True)
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        _refuse_if_present(path, replace)
        replace_file(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def replace_file(source: Path, path: Path) -> None:
    """Rename, and return once the new name is on the disk."""
    for _ in range(_REPLACE_ATTEMPTS):
        with contextlib.suppress(PermissionError):  # Windows refuses while a reader has the file open
            source.replace(path)
            break
        time.sleep(0.1)
    else:
        source.replace(path)
    _sync_folder(path.parent)


def _refuse_if_present(path: Path, replace: bool) -> None:
    if path.exists() and not replace:
        raise InputError(f"{path} exists already, and is never overwritten. Choose another name or folder.")


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Windows cannot open a folder, and some network drives cannot sync one
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

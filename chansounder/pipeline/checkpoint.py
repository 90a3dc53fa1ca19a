"""The paths of finished windows, kept on disk so that an interrupted `process` can carry on.

A folder's name is a digest of all that the paths depend on, so stale ones are never found. Nothing is unpickled.
"""

import functools
import hashlib
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

import processing
from chansounder.base.version import __version__
from chansounder.pipeline.planning import Plan
from processing.paths import Paths


@dataclass(frozen=True)
class Checkpoint:
    folder: Path

    @classmethod
    def of(cls, plan: Plan, scratch: Path) -> Self:
        setup = plan.result.setup
        described = [setup.capture.fingerprint, setup.settings.model_dump(mode="json"), _code_digest()]
        digest = hashlib.sha256(json.dumps([plan.result.name, *described]).encode())
        return cls(scratch / digest.hexdigest()[:24])

    def finished(self) -> set[int]:
        return {int(file.stem) for file in self.folder.glob("*.npz") if file.stem.isdecimal()}

    def load(self, window: int) -> Paths | None:
        """None if the file is absent or torn, which the archive's own checksums show."""
        try:
            with self._file(window).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                return Paths.from_arrays(arrays)
        except (OSError, EOFError, ValueError, TypeError, zipfile.BadZipFile):
            return None

    def save(self, window: int, paths: Paths) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = self._file(window).with_suffix(".draft")
        with draft.open("wb") as file:
            np.savez(file, allow_pickle=False, **paths.to_arrays())
        draft.replace(self._file(window))

    def _file(self, window: int) -> Path:
        return self.folder / f"{window}.npz"


@functools.cache
def _code_digest() -> str:
    """The version alone would miss an update of a checkout."""
    digest = hashlib.sha256(__version__.encode())
    for package in (Path(processing.__file__).parent, Path(__file__).parents[1]):
        for file in sorted(package.rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()

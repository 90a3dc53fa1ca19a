"""From what the user typed, which may be files, folders and wildcards, to a list of files in natural order."""

import glob
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from acquisition.common.limits import MAX_POSES
from acquisition.common.names import natural_key
from acquisition.common.notices import ImportCode
from acquisition.common.wording import counted, listed
from acquisition.formats.registry import FORMATS, kind_of
from processing.base.errors import InputError
from processing.base.notices import Notice


@dataclass(frozen=True)
class Inputs:
    files: list[Path]
    left_out: list[Path]  # files in the folders that may be sweeps, but were not taken

    def notes(self, with_pose_tables: bool = True) -> list[Notice]:
        names = [str(path) for path in self.left_out if with_pose_tables or not is_pose_table(path)]
        return (
            [ImportCode.FILES_LEFT_OUT.notice(f"{counted(len(names), 'file')} left out: {listed(names, most=5)}.")]
            if names
            else []
        )


def is_pose_table(path: Path) -> bool:
    """By its name alone."""
    return bool(re.fullmatch(r"(.*[ _-])?(positions|poses)\.(csv|tsv|txt)", path.name, re.IGNORECASE))


def _order(path: Path) -> tuple[list[list[str | int]], list[str | int], str]:
    return _folder_order(path.parent), natural_key(path.stem), path.name


@lru_cache(maxsize=1024)
def _folder_order(folder: Path) -> list[list[str | int]]:
    return [natural_key(part) for part in folder.parts]


def find_inputs(
    given: Iterable[str | Path], exclude: Iterable[Path] = (), wanted: Callable[[Path], bool] | None = None
) -> Inputs:
    """A folder gives the files that are `wanted`, or else those of its commonest kind. None of `exclude` is taken."""
    excluded = {_identity(path) for path in exclude}
    files: dict[str, Path] = {}
    left_out: list[Path] = []
    for item in given:
        for path in _matches(item):
            found = [path]
            if path.is_dir():
                candidates = [file for file in _walk(path) if _identity(file) not in excluded]
                found = _choose(candidates, path, wanted)
                left_out += sorted(set(candidates).difference(found), key=_order)
            for file in found:
                file = file.with_suffix(".sigmf-meta") if file.suffix == ".sigmf-data" else file
                files.setdefault(_identity(file), file)
    taken = [path for identity, path in files.items() if identity not in excluded] or list(files.values())
    if 0 < len(tables := [path for path in taken if is_pose_table(path)]) < min(3, len(taken)):
        taken, left_out = [path for path in taken if path not in tables], left_out + tables
    identities = set(map(_identity, taken))
    if not taken:
        raise InputError("No input was given. Name sweep files, a folder of them, or a wildcard such as *.s2p.")
    _check_count(len(taken), "The inputs hold")
    return Inputs(sorted(taken, key=_order), [path for path in left_out if _identity(path) not in identities])


def _identity(path: Path) -> str:
    return os.path.normcase(os.path.abspath(path))  # noqa: PTH100 (resolving links costs a system call for each folder)


def _check_count(count: int, subject: str) -> None:
    if count > MAX_POSES:
        raise InputError(f"{subject} more than {MAX_POSES:,} files, which is the limit. Import fewer at once.")


def _matches(item: str | Path) -> list[Path]:
    """Windows shells leave wildcards to the program. Brackets are tried as plain text first, since names have them."""
    text = os.path.expanduser(item)  # noqa: PTH111 (that of Path raises for an unknown user)
    if os.path.exists(text):  # noqa: PTH110 (that of Path raises for a name that is too long)
        return [Path(text)]
    for pattern in (text.replace("[", "[[]"), text):
        if found := glob.glob(pattern, recursive=True):  # noqa: PTH207 (the pattern may be absolute)
            return [Path(name) for name in found]
    cause = "No file matches" if re.search(r"[*?]", text) else "There is no file or folder"
    raise InputError(f"{cause} {item}. Check the path.")


def _walk(folder: Path) -> Iterator[Path]:
    """Without hidden files, and the ones that macOS and Office leave beside others."""
    count = 0
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        count += len(names)
        _check_count(count, f"{folder} holds")
        paths = (Path(parent, name) for name in names if not name.startswith((".", "~$")))
        yield from (path for path in paths if kind_of(path))


def _choose(candidates: Sequence[Path], folder: Path, wanted: Callable[[Path], bool] | None) -> list[Path]:
    if not candidates:
        raise InputError(
            f"{folder} holds no sweep files (.s2p and the like, .ts, .csv, .txt, .cti, .mdf, .mat, .npz). "
            "Name files of another extension with a wildcard."
        )
    chosen = [path for path in candidates if wanted is not None and wanted(path)]
    by_name = bool(chosen)
    chosen = chosen or list(candidates)
    counts = Counter(map(kind_of, chosen))
    kind = max(FORMATS.names(), key=lambda kind: counts[kind] * (1 if kind in ("CSV", "text") else 3))
    if by_name:  # a file of another kind is a sweep too, unless it is the same one in another form
        stems = {path.with_suffix("") for path in chosen if kind_of(path) == kind}
        return [path for path in chosen if kind_of(path) == kind or path.with_suffix("") not in stems]
    chosen = [path for path in chosen if kind_of(path) == kind]
    on_top = [path for path in chosen if path.parent == folder]
    return on_top if 2 * len(on_top) >= len(chosen) else chosen

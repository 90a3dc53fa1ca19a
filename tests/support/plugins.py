"""The plug-ins of docs/extending.md as files, and as installed packages."""

import re
from pathlib import Path

_PAGE = Path(__file__).parents[2] / "docs" / "extending.md"


def write_example(folder, name):
    path = folder / name
    listing = re.search(rf"```python\n(# {re.escape(name)}\n.*?)```", _PAGE.read_text("utf-8"), re.DOTALL)[1]
    path.write_text(listing, "utf-8")
    return path


def install(folder, group, entry, monkeypatch):
    (info := folder / "lab-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab\nVersion: 1.0\n", encoding="utf-8")
    (info / "entry_points.txt").write_text(f"[chansounder.{group}]\n{entry}\n", encoding="utf-8")
    monkeypatch.syspath_prepend(folder)

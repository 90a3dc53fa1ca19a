"""The campaigns that ship with chansounder. The first line of each is a comment that describes it."""

from importlib.resources import files
from pathlib import Path

from acquisition.common.durable import drafted
from acquisition.keys.section import suggest
from processing.base.errors import InputError


def shipped_campaigns() -> dict[str, str]:
    """Each one's text, by name."""
    found = sorted((file for file in files("campaigns").iterdir() if file.name.endswith(".yaml")), key=str)
    return {file.name.removesuffix(".yaml"): file.read_text(encoding="utf-8") for file in found}


def describe_shipped() -> str:
    texts = shipped_campaigns()
    width = max(map(len, texts))
    return "\n".join(f"{name:{width}}  {text.splitlines()[0].lstrip('# ')}" for name, text in texts.items())


def copy_shipped(name: str, path: Path | None = None) -> Path:
    texts, name = shipped_campaigns(), name.lower().removesuffix(".yaml")
    if name not in texts:
        raise InputError(f"There is no template {name!r}. {suggest(name, texts)}")
    path = path or Path(f"{name}.yaml")
    with drafted(path) as draft:
        draft.write_text(texts[name], encoding="utf-8")
    return path

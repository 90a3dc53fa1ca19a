"""Our packages have common names, so a user's own `processing.py` can take the place of one."""

from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("acquisition", "drivers", "sim_instruments", "processing", "campaigns")


def refuse_shadowed_packages() -> None:
    home = Path(__file__).resolve().parents[2]
    for name in _PACKAGES:
        spec = find_spec(name)
        found = Path(spec.origin).resolve() if spec is not None and spec.origin else None
        if found is not None and found != home / name / "__init__.py":
            raise ImportError(
                f"{found} hides chansounder's own package '{name}'. Rename it, or run from another folder."
            )

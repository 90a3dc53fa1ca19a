"""File names from users' text."""

import re
import unicodedata

_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_LONGEST_BYTES = 80


def safe_name(text: str) -> str:
    """One file name that is valid on every system and cannot leave its folder. Letters of any script are kept."""
    name = re.sub(r"[^\w.+-]+", "-", unicodedata.normalize("NFC", text)).strip(".-+")
    name = name.encode()[:_LONGEST_BYTES].decode(errors="ignore").rstrip(".") or "unnamed"
    return f"_{name}" if _RESERVED_ON_WINDOWS.fullmatch(name) else name


def capture_name(site: str, band: str) -> str:
    return f"{safe_name(site)}_{safe_name(band)}"


def natural_key(name: str) -> list[str | int]:
    """For sorting names as people do: 2 before 10, in any case."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", name.casefold()))]

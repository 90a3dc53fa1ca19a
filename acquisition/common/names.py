"""File names from users' text."""

import re
import unicodedata

_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_LONGEST_BYTES = 80
_LONGEST_JOINED_BYTES = 240


def safe_name(text: str, longest_bytes: int = _LONGEST_BYTES) -> str:
    """One file name that is valid on every system and cannot leave its folder. Letters of any script are kept."""
    name = re.sub(r"[^\w.+-]+", "-", unicodedata.normalize("NFC", text)).strip(".-+")
    name = name.encode()[:longest_bytes].decode(errors="ignore").rstrip(".") or "unnamed"
    return f"_{name}" if _RESERVED_ON_WINDOWS.fullmatch(name) else name


def safe_joined_name(text: str) -> str:
    """As `safe_name`, with room for a capture's name and an ending."""
    return safe_name(text, _LONGEST_JOINED_BYTES)


def capture_name(site: str, band: str) -> str:
    return f"{safe_name(site)}_{safe_name(band)}"


def natural_key(name: str) -> list[str | int]:
    """For sorting names as people do: 2 before 10, in any case."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", name.casefold()))]

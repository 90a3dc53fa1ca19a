"""Why a stored sweep is in doubt. The values are part of the capture format."""

from enum import IntFlag


class Flag(IntFlag):
    NONE = 0
    FROZEN = 1
    CLIPPED = 2
    NOISE_FLOOR = 4
    UNLIKE_NEIGHBOURS = 8
    MISSING_FRAME = 16
    DOUBTFUL_SEAM = 32

    def describe(self) -> str:
        return ", ".join(str(flag.name).lower().replace("_", " ") for flag in self)

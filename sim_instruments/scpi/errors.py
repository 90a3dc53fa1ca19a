"""The entries of an instrument's error queue."""

_STANDARD_TEXTS = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -131: "Invalid suffix",
    -151: "Invalid string data",
    -211: "Trigger ignored",
    -213: "Init ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -223: "Too much data",
    -224: "Illegal parameter value",
    -241: "Hardware missing",
    -350: "Queue overflow",
}


class ScpiError(Exception):
    """Raised by a command's handler. It is queued, and the command has no further effect."""

    def __init__(self, code: int, text: str | None = None) -> None:
        self.code = code
        self.text = text or _STANDARD_TEXTS[code]
        super().__init__(f'{code:+d},"{self.text}"')

    @property
    def ends_message(self) -> bool:
        """After a command error, the parser skips the rest of the message."""
        return -200 < self.code <= -100

    @property
    def event_bit(self) -> int:
        """Its bit in the standard event status register."""
        return {1: 32, 2: 16, 4: 4}.get(-self.code // 100, 8)

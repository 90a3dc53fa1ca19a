"""What the drivers of RF sources with an OUTP switch have in common."""

from drivers.scpi.health import Health
from drivers.scpi.link import ScpiLink
from drivers.scpi.settings import HeldSettings, Setting

OUTPUT_OFF = Setting("OUTP", False, "its RF output")
OUTPUT_ON = Setting("OUTP", True, "its RF output")


class ScpiSource:
    def __init__(self, link: ScpiLink) -> None:
        self.link = link
        self.settings = HeldSettings(link)
        self._health = Health(link, {})

    def connect(self) -> str:
        return self.link.connect()

    def close(self) -> None:
        self.link.close()

    def rf_on(self) -> None:
        self.settings.impose(OUTPUT_ON)

    def rf_off(self) -> None:
        """From any state. It stays off until `rf_on`."""
        self.link.switch_off("OUTP OFF", "OUTP?")

    def check_health(self) -> None:
        self._health.check_now()

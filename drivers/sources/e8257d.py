"""The Keysight E8257D PSG signal generator."""

from typing import Any

from drivers.core.access import Access
from drivers.core.errors import SettingRefused
from drivers.scpi.health import UNLEVELLED, Health
from drivers.scpi.link import ScpiLink
from drivers.scpi.replies import number
from drivers.scpi.settings import HeldSettings, Setting
from drivers.scpi.source import OUTPUT_OFF, ScpiSource

POWER_RANGE_DBM = (-135.0, 30.0)  # with the best options. A given unit's own range is narrower
MOST_STEPS = 65_535
SWITCHING_S = 0.01
SHORTEST_DWELL_S = 0.001

_HIGHEST_HZ = {"513": 13e9, "520": 20e9, "521": 20e9, "532": 31.8e9, "540": 40e9, "550": 50e9, "567": 70e9}
_HEALTH = {
    "STAT:QUES:POW": {1: "has tripped its reverse-power protection. Check what its output is joined to", 2: UNLEVELLED},
    "STAT:QUES:FREQ": {1 | 2 | 4: "is unlocked. If that persists, check the 10 MHz cable from the analyser"},
}
_SWEEPING = 8 | 32  # or waiting for a trigger


class E8257D(ScpiSource):
    def __init__(self, address: str, access: Access, timeout_s: float) -> None:
        super().__init__(ScpiLink("The generator", address, access, timeout_s, models=("E8257D", "E8267D")))

    def set_up(self, start_hz: float, stop_hz: float, power_dbm: float) -> dict[str, Any]:
        """Preset to a fixed frequency with RF off, and return what was read back."""
        self.settings = HeldSettings(self.link)
        self.link.write("*CLS", "*RST", "OUTP OFF")
        self.link.ask_numbers("*OPC?", extra_s=self.link.timeout_s)
        options = self.link.options()
        for option in options:
            if stop_hz > _HIGHEST_HZ.get(option, stop_hz):
                raise SettingRefused(
                    f"The generator has option {option} and ends at {_HIGHEST_HZ[option] / 1e9:g} GHz, but the band "
                    f"runs to {stop_hz / 1e9:g} GHz. Option 567 reaches 70 GHz."
                )
        self.settings.impose(
            OUTPUT_OFF,
            Setting("FREQ:MODE", "CW", "the frequency mode"),
            Setting("FREQ:STAR", start_hz, "the start frequency", "Hz", 1.0),
            Setting("FREQ:STOP", stop_hz, "the stop frequency", "Hz", 1.0),
            Setting("POW:AMPL", power_dbm, "the power", "dBm", 0.011),
        )
        self._health = Health(self.link, _HEALTH)
        return {
            "options": options,
            "start_hz": self.settings.value("FREQ:STAR"),
            "stop_hz": self.settings.value("FREQ:STOP"),
            "power_dbm": self.settings.value("POW:AMPL"),
            "notes": [
                f"The generator lacks {query}, so a fault may go unnoticed." for query in self._health.unavailable
            ],
        }

    def set_up_steps(self, points: int) -> None:
        """Step from start to stop, once for each pulse at TRIG IN. TRIG OUT rises when a point has settled."""
        self.settings.impose(
            Setting("INIT:CONT", False, "continuous sweeping"),
            Setting("LIST:TYPE", "STEP", "the sweep type"),
            Setting("SWE:POIN", points, "the sweep", "points"),
            Setting("SWE:DWEL", SHORTEST_DWELL_S, "the dwell", "s", 1e-6),
            Setting("TRIG:SOUR", "IMM", "the sweep trigger"),
            Setting("LIST:TRIG:SOUR", "EXT", "the point trigger"),
            Setting("TRIG:SLOP", "POS", "the polarity of TRIG IN"),
            Setting("TRIG:OUTP:POL", "POS", "the polarity of TRIG OUT"),
        )

    def follow_steps(self, stepping: bool) -> None:
        """Whether the frequency is that of the steps, or the one last tuned to."""
        self.settings.impose(Setting("FREQ:MODE", "LIST" if stepping else "CW", "the frequency mode"))

    def arm(self) -> None:
        """Go to the first step. No *OPC? here: it would wait for the last."""
        self.link.check_errors(*self.link.ask("ABOR", "INIT", "SYST:ERR?"))

    def abort(self) -> None:
        self.link.write("ABOR")

    def is_stepping(self) -> bool:
        return bool(int(self.link.ask_numbers("STAT:OPER:COND?")[0]) & _SWEEPING)

    def tune(self, frequency_hz: float) -> None:
        """Returns when the frequency has settled."""
        self.link.ask_numbers(f"FREQ:CW {number(frequency_hz)}", "*OPC?", extra_s=3 * SWITCHING_S)

    def has_outside_reference(self) -> bool:
        return self.link.query("ROSC:SOUR?").upper().startswith("EXT")

    def verify(self) -> None:
        """Raises PassingFault if anything has gone wrong or changed since the last check."""
        self._health.judge(self.settings.verify(*self._health.queries))

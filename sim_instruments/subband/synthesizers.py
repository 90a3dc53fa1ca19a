"""Twins of the HP and Agilent 8360 series and of the Rohde & Schwarz SMIQ, as CW sources."""

import math
from dataclasses import dataclass

import numpy as np

from sim_instruments.core.clock import SimClock
from sim_instruments.core.faults import FaultSchedule
from sim_instruments.scpi.instrument import COMMON_FAULTS, ScpiInstrument
from sim_instruments.scpi.values import SWITCH, Choice, Real

SYNTHESIZER_FAULTS = (*COMMON_FAULTS, "unlevelled", "unlocked")

_UNLOCKED_BIT = 32
_UNLOCKED_ERROR = 1e-6  # of the frequency
_UNLEVELLED_DB = -3.0


@dataclass(frozen=True)
class _Family:
    maker: str
    firmware: str
    output: str
    unlevelled_bit: int
    step_hz: float
    step_db: float
    settable_dbm: tuple[float, float]
    settling_s: float
    preset_mode: str
    preset_dbm: float


_HP = _Family("HEWLETT-PACKARD", "19 JAN 00", "[SOURce]:POWer:STATe", 8, 1e3, 0.02, (-20, 25), 0.05, "SWE", 0.0)
_RS = _Family("Rohde&Schwarz", "5.80 HX", "OUTPut[:STATe]", 1, 0.1, 0.1, (-144, 16), 0.003, "CW", -30.0)
# The family, the range in Hz, and the highest levelled power in dBm.
_MODELS = {
    "83650B": (_HP, 10e6, 50e9, 2.5),
    "83623B": (_HP, 10e6, 20e9, 17.0),
    "SMIQ02B": (_RS, 300e3, 2.2e9, 13.0),
    "SMIQ03B": (_RS, 300e3, 3.3e9, 13.0),
    "SMIQ04B": (_RS, 300e3, 4.4e9, 13.0),
    "SMIQ06B": (_RS, 300e3, 6.4e9, 13.0),
}


@dataclass(frozen=True)
class Carrier:
    frequency_hz: float
    phase_rad: float
    power_dbm: float
    shortfall_db: float  # of the power, from its setting


class SynthesizerTwin(ScpiInstrument):
    """An `unlevelled` fault lasts until the power is set again. An `unlocked` one ends with one recording, too."""

    def __init__(
        self, model: str, clock: SimClock, faults: FaultSchedule | None = None, rng: np.random.Generator | None = None
    ) -> None:
        model = "SMIQ02B" if model == "SMIQ" else model
        family, lowest_hz, highest_hz, self._levelled_dbm = _MODELS[model]
        super().__init__(f"{family.maker},{model},SIMULATED,{family.firmware}", clock, faults)
        self._family = family
        self._phase_rng = rng or self.rng
        self._phase_rad = 0.0
        self._settled_s = -math.inf
        self._unlevelled = self._unlocked = False
        self._questionable = self.status.register("STATus:QUEStionable")
        frequency = Real(lowest_hz, highest_hz, "Hz", lambda hz: round(round(hz / family.step_hz) * family.step_hz, 1))
        power = Real(*family.settable_dbm, "dBm", lambda dbm: round(round(dbm / family.step_db) * family.step_db, 2))
        middle_hz = frequency.snap((lowest_hz + highest_hz) / 2)
        self.setting("[SOURce]:FREQuency[:CW|FIXed]", "frequency_hz", frequency, middle_hz, self._retuned)
        self.setting("[SOURce]:FREQuency:MODE", "mode", Choice("CW|FIXed", "SWEep", "LIST"), family.preset_mode)
        level = "[SOURce]:POWer[:LEVel][:IMMediate][:AMPLitude]"
        self.setting(level, "power_dbm", power, family.preset_dbm, self._recover)
        self.setting(family.output, "output", SWITCH, False, self._report)

    def radiating(self) -> bool:
        return bool(self.settings["output"])

    def carrier(self) -> Carrier | None:
        """What a recording that starts now gets, or None if that is no steady tone."""
        settings, unlocked = self.settings, self._unlocked
        self._unlocked = False
        self._report()
        if not self.radiating() or settings["mode"] != "CW" or self.clock.now() < self._settled_s:
            return None
        shortfall_db = min(self._levelled_dbm - settings["power_dbm"], 0.0) + _UNLEVELLED_DB * self._unlevelled
        frequency_hz = settings["frequency_hz"] * (1 + _UNLOCKED_ERROR * unlocked)
        return Carrier(frequency_hz, self._phase_rad, settings["power_dbm"] + shortfall_db, shortfall_db)

    def strike(self, kind: str | None) -> None:
        super().strike(kind)
        self._unlevelled |= kind == "unlevelled"
        self._unlocked |= kind == "unlocked"
        self._report()

    def preset(self) -> None:
        """The key on the front panel leaves RF on."""
        super().preset()
        self.settings["output"] = True
        self._recover()

    def reset(self) -> None:
        self.preset()
        self.settings["output"] = False

    def busy_until_s(self) -> float:
        return self._settled_s

    def _retuned(self) -> None:
        self._phase_rad = self._phase_rng.uniform(0, 2 * np.pi)
        self._settled_s = self.clock.now() + self._family.settling_s
        self._questionable.events |= _UNLOCKED_BIT  # the loop opens on the way

    def _recover(self) -> None:
        self._unlevelled = self._unlocked = False
        self._report()

    def _report(self) -> None:
        too_high = self.settings["power_dbm"] > self._levelled_dbm
        unlevelled = self.radiating() and (self._unlevelled or too_high)
        self._questionable.set(self._family.unlevelled_bit * unlevelled + _UNLOCKED_BIT * self._unlocked)

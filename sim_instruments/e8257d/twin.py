"""The generator's commands and state."""

import math
from collections.abc import Callable

import numpy as np

from sim_instruments.core.clock import SimClock
from sim_instruments.core.faults import FaultSchedule
from sim_instruments.e8257d.modulation import add_modulation
from sim_instruments.scpi.errors import ScpiError
from sim_instruments.scpi.instrument import COMMON_FAULTS, ScpiInstrument
from sim_instruments.scpi.parser import Command
from sim_instruments.scpi.span import add_span
from sim_instruments.scpi.tree import Answer
from sim_instruments.scpi.values import SWITCH, Choice, Real, Whole

FAULTS = (*COMMON_FAULTS, "unlevelled", "unlocked", "loose_10mhz", "loose_coupler")
SWITCHING_S = 0.01

_IDENTITY = "Agilent Technologies, E8257D, SIMULATED, C.06.26"
_TOP_HZ = {"513": 13e9, "520": 20e9, "532": 31.8e9, "540": 40e9, "550": 50e9, "567": 70e9}
_LEVELLED = ((20e9, 40e9, 65e9, 70e9), (21.0, 18.0, 14.0, 8.0))  # Hz, dBm
_LONGEST_LIST = 1601
_TRIGGERS = Choice("IMMediate", "BUS", "EXTernal", "KEY")
_POLARITY = Choice("POSitive", "NEGative")


class GeneratorTwin(ScpiInstrument):
    """An injected fault lasts until the next preset. Those in `flaws` are there for good."""

    def __init__(self, clock: SimClock, faults: FaultSchedule | None = None, options: str = "567,1E1,1EU,UNT") -> None:
        super().__init__(_IDENTITY, clock, faults, options)
        self.flaws: set[str] = set()
        self.injected: set[str] = set()
        self.step: int | None = None  # where the sweep stands; None if there is none
        self.settled_s = -math.inf
        self.before_command: Callable[[], None] = lambda: None
        self.after_change: Callable[[], None] = lambda: None
        self._runs_until_s = -math.inf
        self._power_status = self.status.register("STATus:QUEStionable:POWer")
        self._frequency_status = self.status.register("STATus:QUEStionable:FREQuency")
        self._summary = self.status.register("STATus:QUEStionable")
        self._operation = self.status.register("STATus:OPERation")
        top_hz = next(_TOP_HZ[option] for option in options.split(",") if option in _TOP_HZ)
        frequency = Real(100e3, top_hz, "Hz", lambda value: round(value, 3))
        self._add_output(frequency, top_hz)
        self._add_sweep(frequency, top_hz)
        add_modulation(self)
        self.commands.add("DIAGnostic[:CPU]:INFOrmation:OPTions[:DETail]?", lambda: f'"{options}"')

    def radiating(self) -> bool:
        return bool(self.settings["output"])

    def suffers(self, kind: str) -> bool:
        return kind in self.injected or kind in self.flaws

    def steps_hz(self) -> np.ndarray:
        """The frequencies that it goes through: just one, unless it is set to sweep."""
        settings = self.settings
        if settings["mode"] == "CW":
            return np.array([settings["frequency_hz"]])
        if settings["list_type"] == "LIST":
            return np.array(settings["list_hz"])
        return np.linspace(settings["start_hz"], settings["stop_hz"], settings["points"])

    def begin_occasion(self) -> str | None:
        kind = self.next_fault()
        if kind is not None and kind not in COMMON_FAULTS:
            self.injected.add(kind)
            self._update_status()
        return kind

    def move_to(self, step: int) -> None:
        """Beyond the last point, the sweep ends or starts over."""
        count = len(self.steps_hz())
        self.step = step % count if step < count or self.settings["continuous"] else None

    def preset(self) -> None:
        super().preset()
        self.injected.clear()
        self._abort()
        self._update_status()

    def busy_until_s(self) -> float:
        if self.step is None or self.settings["continuous"]:
            return self.settled_s
        return self._runs_until_s if self.settings["point_trigger"] == "IMM" else math.inf

    def catch_up(self, changing: bool) -> None:
        self.before_command()
        if self.step is not None and self.busy_until_s() <= self.clock.now() and not self.settings["continuous"]:
            self.step = None

    def execute(self, command: Command) -> Answer:
        if ":OPER" in command.header:  # the one register that changes as time passes
            self.catch_up(False)
            self._update_status()
        try:
            return super().execute(command)
        finally:
            if not command.is_query:
                self._update_status()
                self.after_change()

    def _add_output(self, frequency: Real, top_hz: float) -> None:
        power = Real(-110, 25, "dBm", lambda value: round(value, 2))
        self.setting("OUTPut[:STATe]", "output", SWITCH, False)
        self.setting("[SOURce]:FREQuency[:CW|FIXed]", "frequency_hz", frequency, top_hz, self._retune)
        self.setting("[SOURce]:FREQuency:MODE", "mode", Choice("CW|FIXed", "LIST", "SWEep"), "CW", self._abort)
        self.setting("[SOURce]:POWer[:LEVel][:IMMediate][:AMPLitude]", "power_dbm", power, -110.0)
        self.setting("[SOURce]:POWer:STARt", "start_dbm", power, -110.0)
        self.setting("[SOURce]:POWer:STOP", "stop_dbm", power, -110.0)
        self.setting("[SOURce]:POWer:MODE", "power_mode", Choice("FIXed"), "FIX")
        self.setting("[SOURce]:POWer:ALC[:STATe]", "levelling", SWITCH, True)
        self.setting("[SOURce]:POWer:ATTenuation:AUTO", "attenuator_auto", SWITCH, True)
        self.setting("[SOURce]:PHASe[:ADJust]", "phase_rad", Real(-math.pi, math.pi, "rad"), 0.0)
        self.setting("[SOURce]:ROSCillator:SOURce:AUTO", "reference_auto", SWITCH, True)
        self.commands.add("[SOURce]:ROSCillator:SOURce?", lambda: "INT" if self.suffers("loose_10mhz") else "EXT")

    def _add_sweep(self, frequency: Real, top_hz: float) -> None:
        def set_list(first: str, *others: str) -> None:
            if len(others) >= _LONGEST_LIST:
                raise ScpiError(-223)
            self.settings["list_hz"] = [frequency.parse(text) for text in (first, *others)]
            self._abort()

        add_span(self, "[SOURce]:FREQuency", frequency, top_hz, top_hz, self._abort)
        self.setting("[SOURce]:SWEep:POINts", "points", Whole(2, 65535), 2, self._abort)
        self.setting("[SOURce]:SWEep:DWELl", "dwell_s", Real(1e-3, 60, "s"), 2e-3)
        self.setting("[SOURce]:SWEep:GENeration", "generation", Choice("STEPped"), "STEP")
        self.setting("[SOURce]:SWEep|LIST:MODE", "sweep_mode", Choice("AUTO"), "AUTO")
        self.setting("[SOURce]:SWEep:CONTrol:STATe", "sweep_control", SWITCH, False)
        self.setting("[SOURce]:LIST:TYPE", "list_type", Choice("LIST", "STEP"), "STEP", self._abort)
        self.setting("[SOURce]:LIST:RETRace", "retrace", SWITCH, True)
        self.setting("[SOURce]:LIST:TRIGger:SOURce", "point_trigger", _TRIGGERS, "IMM", self._abort)
        self.setting("TRIGger[:SEQuence]:SOURce", "sweep_trigger", Choice("IMMediate"), "IMM")
        self.setting("TRIGger[:SEQuence]:SLOPe", "trigger_slope", _POLARITY, "POS")
        self.setting("TRIGger:OUTPut:POLarity", "ready_polarity", _POLARITY, "POS")
        self.setting("INITiate:CONTinuous[:ALL]", "continuous", SWITCH, False, self._abort)
        self.settings["list_hz"] = [top_hz]
        self.commands.add("[SOURce]:LIST:FREQuency", set_list)
        self.commands.add("[SOURce]:LIST:FREQuency?", lambda: ",".join(map(frequency.show, self.settings["list_hz"])))
        self.commands.add("INITiate[:IMMediate][:ALL]", self._initiate)
        self.commands.add("[SOURce]:TSWeep", self._start)
        self.commands.add("ABORt", self._abort)
        self.commands.add("*TRG", self._trigger)

    def _retune(self) -> None:
        self.settled_s = self.clock.now() + SWITCHING_S

    def _start(self) -> None:
        if self.settings["mode"] != "CW":
            self.step = 0
            self._retune()
            self._runs_until_s = self.clock.now() + len(self.steps_hz()) * (SWITCHING_S + self.settings["dwell_s"])

    def _initiate(self) -> None:
        if self.step is not None:
            raise ScpiError(-213)
        self._start()

    def _abort(self) -> None:
        self.step = None
        if self.settings["continuous"]:
            self._start()

    def _trigger(self) -> None:
        if self.step is None or self.settings["point_trigger"] != "BUS":
            raise ScpiError(-211)
        self.move_to(self.step + 1)
        self._retune()

    def _highest_hz(self) -> float:
        is_stepped = self.settings["mode"] != "CW" and self.settings["list_type"] == "STEP"
        return float(self.settings["stop_hz"] if is_stepped else self.steps_hz().max())

    def _update_status(self) -> None:
        too_much = self.settings["power_dbm"] > np.interp(self._highest_hz(), *_LEVELLED)
        self._power_status.set(2 * (self.radiating() and (bool(too_much) or self.suffers("unlevelled"))))
        self._frequency_status.set(1 * self.suffers("unlocked"))
        self._summary.set(8 * bool(self._power_status.condition) + 32 * bool(self._frequency_status.condition))
        waits = self.step is not None and self.settings["point_trigger"] != "IMM"
        self._operation.set(2 * (self.clock.now() < self.settled_s) + 8 * (self.step is not None) + 32 * waits)

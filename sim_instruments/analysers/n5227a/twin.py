"""The analyser as a whole: its triggering, presets, status and faults."""

import numpy as np

from sim_instruments.analysers.n5227a import stimulus
from sim_instruments.analysers.n5227a.measurements import Measurements
from sim_instruments.analysers.n5227a.readout import Readout
from sim_instruments.analysers.n5227a.receivers import Receivers
from sim_instruments.analysers.n5227a.sweeper import Sweeper
from sim_instruments.core.faults import FaultSchedule
from sim_instruments.e8257d.cabling import GeneratorCabling
from sim_instruments.scpi.errors import ScpiError
from sim_instruments.scpi.instrument import COMMON_FAULTS, ScpiInstrument
from sim_instruments.scpi.mishaps import BLOCK_FAULTS
from sim_instruments.scpi.values import SWITCH, Choice
from sim_instruments.world.link import World

FAULTS = (*COMMON_FAULTS, *BLOCK_FAULTS, "stuck_sweep", "unlevelled", "unlocked", "frozen", "clipped")

_IDENTITY = "Keysight Technologies,N5227A,SIMULATED,A.10.65.21"
_LEVELLED = ((20e9, 32e9, 40e9, 67e9, 70e9), (17.0, 15.0, 13.0, 13.0, 5.0))  # Hz, dBm
_HARDWARE_BITS = {"unlocked": 2, "unlevelled": 4}
_MANUAL_TRIGGER_S = 0.001


class AnalyserTwin(ScpiInstrument):
    """Port 1 feeds the world, unless `cabling` puts a generator in its place. A fault lasts for one sweep."""

    def __init__(
        self,
        world: World,
        faults: FaultSchedule | None = None,
        cabling: GeneratorCabling | None = None,
        options: str = "219",
    ) -> None:
        super().__init__(_IDENTITY, world.clock, faults, f'"{options}"')
        self._world = world
        self._cabling = cabling
        self._hardware = self.status.register("STATus:QUEStionable:INTegrity:HARDware")
        for pattern in ("QUEStionable", "QUEStionable:INTegrity", "QUEStionable:INTegrity:MEASurement", "OPERation"):
            self.status.register(f"STATus:{pattern}")
        stimulus.add_sweep_settings(self, self._stimulus_changed)
        stimulus.add_source_settings(self, self._update_status, has_jumpers=options not in ("200", "400"))
        stimulus.add_trigger_settings(self, self._restart)
        self._receivers = Receivers(self.settings, world, cabling)
        self._sweeper = Sweeper(self.settings, self.clock, self._receivers, cabling)
        self._measurements = Measurements(self, self._show_title)
        self._readout = Readout(self, self._measurements, self._receivers, self._refresh)
        modes = Choice("HOLD", "CONTinuous", "GROups", "SINGle")
        self.setting("SENSe:SWEep:MODE", "sweep_mode", modes, "CONT", self._restart)
        self.computed("INITiate:CONTinuous", SWITCH, self._runs_free, self._set_continuous)
        self.commands.add("INITiate[:IMMediate]", self._initiate)
        self.commands.add("ABORt", self._abort)
        self.commands.add("SENSe:AVERage:CLEar", self._clear_averages)
        self.commands.add("SYSTem:FPReset", lambda: self.preset(with_trace=False))
        if cabling is not None:
            cabling.generator.before_command = lambda: self.catch_up(True)
            cabling.generator.after_change = self._sweeper.reschedule
        self.preset()

    def radiating(self) -> bool:
        return bool(self.settings["output"] and self.settings["port_1"] != "OFF")

    def preset(self, with_trace: bool = True) -> None:
        self._sweeper.stop()
        super().preset()
        self._sweeper.fault = None
        self._measurements.preset(with_trace)
        self._receivers.clear()
        self._update_status()

    def reset(self) -> None:
        self.preset()
        self._readout.reset()

    def busy_until_s(self) -> float:
        return self._sweeper.busy_until_s

    def catch_up(self, changing: bool) -> None:
        if self._sweeper.is_running:
            self._sweeper.catch_up(changing)
            if not self._sweeper.is_running and self.settings["sweep_mode"] != "CONT":
                self.settings["sweep_mode"] = "HOLD"

    def _runs_free(self) -> bool:
        return bool(self.settings["sweep_mode"] == "CONT" and self.settings["trigger"] == "IMM")

    def _set_continuous(self, is_on: bool) -> None:
        self.settings.update({"sweep_mode": "CONT", "trigger": "IMM"} if is_on else {"sweep_mode": "HOLD"})
        self._restart()

    def _restart(self) -> None:
        self._sweeper.stop()
        if self.settings["sweep_mode"] in ("SING", "GRO") and self._start() and self.settings["trigger"] == "IMM":
            self._sweeper.release()

    def _start(self) -> bool:
        """False if a fault has preset the analyser instead."""
        if self._cabling is not None:
            self._cabling.begin_sweep(self.settings["points"])
        kind = self.next_fault()
        if kind in ("preset", "reboot"):
            return False
        self._sweeper.fault = kind
        self._update_status()
        self._sweeper.start(self.settings["group_count"] if self.settings["sweep_mode"] == "GRO" else 1)
        return True

    def _initiate(self) -> None:
        if self._runs_free() or self.busy_until_s() > self.clock.now():
            raise ScpiError(-213)
        if self._sweeper.is_running or self._start():
            if self.settings["trigger_mode"] == "POIN" and self.settings["trigger"] == "MAN":
                self._sweeper.release(1, _MANUAL_TRIGGER_S)
            else:
                self._sweeper.release()

    def _abort(self) -> None:
        self._sweeper.stop()
        if self.settings["sweep_mode"] != "CONT":
            self.settings["sweep_mode"] = "HOLD"

    def _stimulus_changed(self) -> None:
        self._sweeper.stop()
        if not np.array_equal(stimulus.frequency_hz(self.settings), self._receivers.frequency_hz):
            self._receivers.clear()
        self._clear_averages()
        self._update_status()
        self._restart()

    def _clear_averages(self) -> None:
        self._receivers.sweeps_averaged = 0.0

    def _refresh(self) -> None:
        if self._runs_free():
            self._sweeper.sweep_just_past()
        else:
            self._sweeper.store()

    def _show_title(self, text: str) -> None:
        self._sweeper.store()  # the points that are past saw the cables as they were
        self._world.read_screen(text)

    def _update_status(self) -> None:
        too_much = self.settings["power_dbm"] > np.interp(self._receivers.frequency_hz[-1], *_LEVELLED)
        injected = _HARDWARE_BITS.get(self._sweeper.fault or "", 0) * (self.radiating() or self._cabling is not None)
        self._hardware.set(injected | _HARDWARE_BITS["unlevelled"] * (self.radiating() and bool(too_much)))

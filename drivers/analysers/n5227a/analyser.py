"""Set up channel 1, sweep once, and read the result."""

import logging
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from drivers.analysers.n5227a.traces import read_trace
from drivers.analysers.protocol import AnalyserSpecs, Stimulus, SweepTimeout
from drivers.core.access import Access
from drivers.core.errors import PassingFault, SettingRefused
from drivers.scpi.health import UNLEVELLED, Health
from drivers.scpi.link import BadBlock, ScpiLink
from drivers.scpi.replies import quoted
from drivers.scpi.settings import HeldSettings, Setting
from drivers.scpi.source import OUTPUT_OFF, ScpiSource
from drivers.scpi.waiting import poll

_LOG = logging.getLogger(__name__)
_HARDWARE = "STAT:QUES:INT:HARD"
_UNLOCKED = {2: "is unlocked: its synthesizer has lost phase lock. If that persists, check its 10 MHz reference"}
_MEASUREMENT_QUERIES = ("CALC1:PAR:SEL?", "CALC1:PAR:CAT:EXT?")
_LONGEST_TITLE = 50
_RESOLUTION_HZ = 1.0
_OPERATION_COMPLETE = 1
_AUX = "TRIG:CHAN1:AUX1"
_RECEIVER_ONLY = (
    Setting("SOUR1:POW1:MODE", "OFF", "the source of port 1"),
    Setting("ROUT1:PATH:LOOP:R1", "EXT", "the path to the reference receiver"),
)
_WITHOUT_JUMPERS = {"200", "400"}


class N5227A(ScpiSource):
    """A `ReceivingAnalyser`."""

    specs = AnalyserSpecs(
        frequency_range_hz=(10e6, 70e9),
        highest_specified_hz=67e9,
        most_points=100_001,
        power_range_dbm=(-90.0, 20.0),  # with the best options. A given unit's own range is narrower
        if_bandwidths_hz=(
            *(1, 2, 3, 5, 7),
            *(step * decade for decade in (10, 100, 1e3, 1e4) for step in (1, 1.5, 2, 3, 5, 7)),
            *(100e3, 150e3, 200e3, 280e3, 360e3, 600e3, 1e6, 1.5e6, 2e6, 3e6, 5e6, 7e6, 10e6, 15e6),
        ),
    )

    def __init__(self, address: str, access: Access, timeout_s: float) -> None:
        super().__init__(ScpiLink("The analyser", address, access, timeout_s, models=("N5227",)))
        self.timeout_s = timeout_s
        self._clock = access.clock
        self._names: list[str] = []
        self._measurements: list[str] = []
        self._averages = 1
        self._own_sweep_time_s = 0.0
        self._last_sweep_s: float | None = None

    def set_up(self, stimulus: Stimulus) -> dict[str, Any]:
        return self._set_up(stimulus, {"channel": "S21"})

    def set_up_as_receiver(self, stimulus: Stimulus) -> dict[str, Any]:
        options = self.link.options()
        if lacking := _WITHOUT_JUMPERS.intersection(options):
            raise SettingRefused(
                f"The analyser has option {lacking.pop()}, without front-panel jumpers, so the generator's signal "
                "cannot reach its reference receiver. This rig needs option 201, 401 or higher."
            )
        return self._set_up(stimulus, {"channel": "B/R1,1", "reference": "R1,1"}, _RECEIVER_ONLY) | {"options": options}

    def _set_up(
        self, stimulus: Stimulus, parameters: Mapping[str, str], receiver_only: Sequence[Setting] = ()
    ) -> dict[str, Any]:
        """Preset and set up, with RF off, and return what was read back. `parameters` are measurements by name.

        With `receiver_only`, the source stays off, and those settings are sent in place of its power.
        """
        self._preset(parameters)
        self.settings.impose(
            OUTPUT_OFF,
            Setting("TRIG:SOUR", "IMM", "the trigger source"),
            Setting("SENS1:SWE:MODE", "HOLD", "the sweep mode"),
            Setting("SENS1:SWE:TYPE", "LIN", "the sweep type"),
            Setting("SENS1:FREQ:STAR", stimulus.start_hz, "the start frequency", "Hz", _RESOLUTION_HZ),
            Setting("SENS1:FREQ:STOP", stimulus.stop_hz, "the stop frequency", "Hz", _RESOLUTION_HZ),
            Setting("SENS1:SWE:POIN", stimulus.points, "the sweep", "points"),
            # A ramp would move on while a long path's echo is still under way.
            Setting("SENS1:SWE:GEN", "STEP", "the sweep generation"),
            Setting("SENS1:BWID", stimulus.if_bandwidth_hz, "the IF bandwidth", "Hz", math.inf),
            Setting("SENS1:CORR:STAT", False, "its own correction"),
            *_averaging(stimulus.averages),
            *(receiver_only or [Setting("SOUR1:POW1", stimulus.power_dbm, "the power", "dBm", 0.011)]),
            Setting("SENS1:SWE:DWEL", stimulus.dwell_s, "the dwell", "s", math.inf),
            Setting("FORM:DATA", "REAL,64", "the data format"),
            Setting("FORM:BORD", "SWAP", "the byte order"),
        )
        self._averages, self._last_sweep_s = stimulus.averages, None
        self._health = Health(self.link, {_HARDWARE: _UNLOCKED | ({} if receiver_only else {4: UNLEVELLED})})
        self._check_frequencies(stimulus)
        *self._measurements, sweep_time = self.settings.verify(*_MEASUREMENT_QUERIES, "SENS1:SWE:TIME?")
        self._own_sweep_time_s = self.link.number_in(sweep_time, "SENS1:SWE:TIME?")
        held = self.settings.value
        return {
            "parameter": next(iter(parameters.values())),
            "start_hz": held("SENS1:FREQ:STAR"),
            "stop_hz": held("SENS1:FREQ:STOP"),
            "points": int(held("SENS1:SWE:POIN")),
            "if_bandwidth_hz": held("SENS1:BWID"),
            **({} if receiver_only else {"power_dbm": held("SOUR1:POW1")}),
            "averages": int(held("SENS1:AVER:COUN")),
            "dwell_s": held("SENS1:SWE:DWEL"),
            "sweep_time_s": self._own_sweep_time_s,
            "notes": self._notes(stimulus),
        }

    def show(self, text: str) -> None:
        self.link.write(
            "DISP:WIND1:STAT ON", f"DISP:WIND1:TITL:DATA {quoted(text[:_LONGEST_TITLE])}", "DISP:WIND1:TITL:STAT ON"
        )
        if errors := self.link.errors():
            _LOG.debug("The analyser did not show its title: %s", errors[0])

    def rf_on(self) -> None:
        super().rf_on()
        self.check_health()

    def has_outside_reference(self) -> bool:
        return self.link.query("SENS:ROSC:SOUR?") == "EXT"

    def step_by_command(self) -> None:
        self.settings.impose(
            Setting("TRIG:SOUR", "MAN", "the trigger source"),
            Setting("SENS1:SWE:TRIG:MODE", "POIN", "the trigger mode"),
            Setting("SENS1:SWE:MODE", "CONT", "the sweep mode"),
        )

    def step_by_cable(self, ready_is_positive: bool) -> None:
        self.settings.impose(
            Setting(f"{_AUX}:INT", "POIN", "the interval of AUX TRIG 1"),
            Setting(f"{_AUX}:POS", "AFT", "the position of AUX TRIG 1"),
            Setting(f"{_AUX}:OPOL", "POS", "the polarity of AUX TRIG 1 OUT"),
            Setting(f"{_AUX}:DUR", 10e-6, "the pulse of AUX TRIG 1 OUT", "s", 1e-6),
            _ready_edge(ready_is_positive),
            _handshake(True),
            Setting(f"{_AUX}:ENAB", True, "AUX TRIG 1"),
        )

    def adjust(
        self,
        *,
        points: int | None = None,
        ready_is_positive: bool | None = None,
        handshake: bool | None = None,
        dwell_s: float | None = None,
    ) -> None:
        self.settings.impose(
            *([] if points is None else [Setting("SENS1:SWE:POIN", points, "the sweep", "points")]),
            *([] if ready_is_positive is None else [_ready_edge(ready_is_positive)]),
            *([] if handshake is None else [_handshake(handshake)]),
            *([] if dwell_s is None else [Setting("SENS1:SWE:DWEL", dwell_s, "the dwell", "s", 1e-3)]),
        )

    def sweep(self, expected_s: float, timeout_s: float | None = None) -> None:
        """Returns when one sweep has ended. By default it may take twice its time, and the link's timeout."""
        if timeout_s is None:
            timeout_s = 2 * max(expected_s, self._own_sweep_time_s) + self.link.timeout_s
        events = 0

        def has_ended() -> bool:
            nonlocal events
            status, mode = self.link.ask("*ESR?", "SENS1:SWE:MODE?")
            events |= int(self.link.number_in(status, "*ESR?"))
            if mode.startswith("CONT"):
                raise PassingFault("The analyser was preset or rebooted during a sweep, or somebody else is using it.")
            # Either sign alone can come early.
            return bool(events & _OPERATION_COMPLETE) and mode == "HOLD"

        self.link.write(*self._clear_averages(), "SENS1:SWE:MODE SING", "*OPC")
        took_s = poll(has_ended, self._clock, self._last_sweep_s or expected_s, timeout_s)
        if took_s is None:
            self.link.check_errors()
            raise SweepTimeout(f"The analyser's sweep did not end within {timeout_s:.3g} s (timeout).")
        self._last_sweep_s = took_s

    def abort(self) -> None:
        self.link.write("ABOR", *self._clear_averages())

    def measure_point(self, expected_s: float) -> None:
        """Under manual triggering by point: returns when the next point has been measured."""
        self.link.ask_numbers("INIT1:IMM", "*OPC?", extra_s=2 * expected_s)

    def read(self) -> np.ndarray:
        return self._read_all()[0]

    def read_with_reference(self) -> tuple[np.ndarray, np.ndarray]:
        ratio, reference = self._read_all()
        return ratio, reference

    def _read_all(self) -> list[np.ndarray]:
        """Each measurement's trace (points,), if nothing has gone wrong or changed since the set-up."""
        try:
            traces = [self._trace(name) for name in self._names]
        except BadBlock:
            self.settings.verify()  # names the cause, if that is a preset
            raise
        selected, catalogue, *health = self.settings.verify(*_MEASUREMENT_QUERIES, *self._health.queries)
        if [selected, catalogue] != self._measurements:
            raise PassingFault(
                f"The analyser has changed to the measurement {selected} of {catalogue}: somebody else is using it."
            )
        self._health.judge(health)
        return traces

    def _trace(self, name: str) -> np.ndarray:
        """Only the first measurement is stored. The others merely vouch for it, so one reading of them will do."""
        selecting = [f"CALC1:PAR:SEL {quoted(name)}"] if len(self._names) > 1 else []
        return read_trace(self.link, int(self.settings.value("SENS1:SWE:POIN")), selecting, name == self._names[0])

    def _preset(self, parameters: Mapping[str, str]) -> None:
        self.settings = HeldSettings(self.link)
        self._names = list(parameters)
        self.link.write("*CLS", "SYST:FPR", "OUTP OFF")  # a preset switches RF on
        self.link.ask_numbers("*OPC?", extra_s=2 * self.link.timeout_s)
        self.link.apply("DISP:WIND1:STAT ON")
        for trace, (name, parameter) in enumerate(parameters.items(), start=1):
            self.link.apply(f"CALC1:PAR:DEF:EXT {quoted(name)},{quoted(parameter)}")
            self.link.apply(f"DISP:WIND1:TRAC{trace}:FEED {quoted(name)}", f"CALC1:PAR:SEL {quoted(name)}")

    def _clear_averages(self) -> list[str]:
        return ["SENS1:AVER:CLE"] if self._averages > 1 else []

    def _check_frequencies(self, stimulus: Stimulus) -> None:
        frequency_hz, again_hz = (self.link.query_block("SENS1:X?", 8 * stimulus.points) for _ in range(2))
        if frequency_hz != again_hz:
            raise PassingFault("The analyser sent its frequencies with junk values in them: two readings differ.")
        step_hz = (stimulus.stop_hz - stimulus.start_hz) / (stimulus.points - 1)
        tolerance_hz = max(2 * _RESOLUTION_HZ, 1e-4 * step_hz)  # 0.04 degrees at the end of the delay range
        if not np.allclose(np.frombuffer(frequency_hz, "<f8"), stimulus.frequency_hz, 0, tolerance_hz):
            raise SettingRefused(
                "The analyser's frequency points are not evenly spaced across the band. Choose a span and a number of "
                "points that give a step of whole hertz."
            )

    def _notes(self, stimulus: Stimulus) -> list[str]:
        """Whatever is not as asked."""
        asked = [
            ("SENS1:BWID", stimulus.if_bandwidth_hz, "IF bandwidth", "Hz"),
            ("SENS1:SWE:DWEL", stimulus.dwell_s, "dwell", "s"),
        ]
        notes = [
            f"The analyser rounded the {label} of {value:g} {unit} to {self.settings.value(header):g} {unit}."
            for header, value, label, unit in asked
            if not math.isclose(self.settings.value(header), value, rel_tol=1e-6)
        ]
        notes += [f"The analyser lacks {query}, so a fault may go unnoticed." for query in self._health.unavailable]
        return notes


def _ready_edge(is_positive: bool) -> Setting:
    return Setting(f"{_AUX}:IPOL", "POS" if is_positive else "NEG", "the polarity of AUX TRIG 1 IN")


def _handshake(is_on: bool) -> Setting:
    return Setting(f"{_AUX}:HAND", is_on, "the handshake of AUX TRIG 1")


def _averaging(count: int) -> list[Setting]:
    """By point, so that one sweep is a whole result and an outside source steps only once."""
    return [
        *([Setting("SENS1:AVER:MODE", "POIN", "the averaging mode")] if count > 1 else []),
        Setting("SENS1:AVER:COUN", count, "the averaging", "measurements"),
        Setting("SENS1:AVER", count > 1, "averaging"),
    ]

"""The analyser's settings, and the frequencies and times that follow from them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sim_instruments.scpi.errors import ScpiError
from sim_instruments.scpi.instrument import ScpiInstrument
from sim_instruments.scpi.span import add_span
from sim_instruments.scpi.values import SWITCH, Choice, Real, Whole, show_real

RETRACE_S = 0.02

_STEP_S = 50e-6
_FILTERS_HZ = np.concatenate(
    [
        [1, 2, 3, 5, 7],
        np.outer([10, 100, 1000, 10_000], [1, 1.5, 2, 3, 5, 7]).ravel(),
        np.array([100, 150, 200, 280, 360, 600, 1000, 1500, 2000, 3000, 5000, 7000, 10_000, 15_000]) * 1000,
    ]
)
_FREQUENCY = Real(10e6, 70e9, "Hz", lambda value: float(round(value)))
_POINTS = Whole(1, 100_001)
_POWER = Real(-90, 20, "dBm", lambda value: round(value, 2))
_POLARITY = Choice("POSitive", "NEGative")
_AUX = "TRIGger:CHANnel:AUXiliary"


def frequency_hz(settings: Mapping[str, Any]) -> np.ndarray:
    if settings["sweep_type"] == "CW":
        return np.full(settings["points"], settings["cw_hz"])
    spaced = np.geomspace if settings["sweep_type"] == "LOG" else np.linspace
    return spaced(settings["start_hz"], settings["stop_hz"], settings["points"])


def point_averages(settings: Mapping[str, Any]) -> int:
    return settings["averages"] if settings["averaging"] and settings["average_mode"] == "POIN" else 1


def point_time_s(settings: Mapping[str, Any]) -> float:
    return float(_STEP_S + settings["dwell_s"] + point_averages(settings) / settings["if_bandwidth_hz"])


def sweep_time_s(settings: Mapping[str, Any]) -> float:
    return float(settings["points"] * point_time_s(settings))


def add_sweep_settings(twin: ScpiInstrument, changed: Callable[[], None]) -> None:
    settings = twin.settings

    def set_sweep_time(time_s: float) -> None:
        settings["dwell_s"] = max(settings["dwell_s"] + (time_s - sweep_time_s(settings)) / settings["points"], 0.0)
        changed()

    def set_step(step_hz: float) -> None:
        settings["points"] = min(int((settings["stop_hz"] - settings["start_hz"]) / step_hz) + 1, 100_001)
        changed()

    def step_hz() -> float:
        return float(settings["stop_hz"] - settings["start_hz"]) / max(settings["points"] - 1, 1)

    bandwidth = Real(1, 15e6, "Hz", lambda value: float(_FILTERS_HZ[np.searchsorted(_FILTERS_HZ, value)]))
    add_span(twin, "SENSe:FREQuency", _FREQUENCY, 10e6, 67e9, changed)
    for pattern, name, kind, default in (
        ("SENSe:FREQuency[:CW|FIXed]", "cw_hz", _FREQUENCY, 1e9),
        ("SENSe:SWEep:TYPE", "sweep_type", Choice("LINear", "LOGarithmic", "CW"), "LIN"),
        ("SENSe:SWEep:POINts", "points", _POINTS, 201),
        ("SENSe:SWEep:GENeration", "generation", Choice("ANALog", "STEPped"), "ANAL"),
        ("SENSe:SWEep:DWELl", "dwell_s", Real(0, 20, "s"), 0.0),
        ("SENSe:BANDwidth|BWIDth[:RESolution]", "if_bandwidth_hz", bandwidth, 100e3),
        ("SENSe:AVERage[:STATe]", "averaging", SWITCH, False),
        ("SENSe:AVERage:COUNt", "averages", Whole(1, 65536), 1),
        ("SENSe:AVERage:MODE", "average_mode", Choice("POINt", "SWEep"), "SWE"),
    ):
        twin.setting(pattern, name, kind, default, changed)
    twin.computed("SENSe:SWEep:TIME", Real(0, 86400, "s"), lambda: sweep_time_s(settings), set_sweep_time)
    twin.computed("SENSe:SWEep|FREQuency:STEP", Real(1, 70e9, "Hz"), step_hz, set_step)
    twin.setting("SENSe:SWEep:TIME:AUTO", "time_auto", SWITCH, True)
    twin.setting("SENSe:SWEep:DWELl:AUTO", "dwell_auto", SWITCH, True)
    twin.commands.add("SYSTem:CAPability:FREQuency:MINimum?", lambda: show_real(_FREQUENCY.parse("MIN")))
    twin.commands.add("SYSTem:CAPability:FREQuency:MAXimum?", lambda: show_real(_FREQUENCY.parse("MAX")))
    twin.commands.add("SYSTem:CAPability:POINts:MAXimum?", lambda: _POINTS.show(_POINTS.parse("MAX")))
    twin.commands.add("SYSTem:CAPability:HARDware:PORTs[:INTernal]:COUNt?", lambda: "+2")
    twin.commands.add("SYSTem:CAPability:FOM:EXISts?", lambda: "0")


def add_source_settings(twin: ScpiInstrument, changed: Callable[[], None], has_jumpers: bool) -> None:
    def lacks(name: str, default: Any, error: ScpiError) -> Callable[[], None]:
        def refuse() -> None:
            if twin.settings[name] != default:
                twin.settings[name] = default
                raise error

        return refuse

    twin.setting("OUTPut[:STATe]", "output", SWITCH, True, changed)
    twin.setting("SOURce:POWer[:LEVel][:IMMediate][:AMPLitude]", "power_dbm", _POWER, -5.0, changed)
    twin.setting("SOURce:POWer2[:LEVel][:IMMediate][:AMPLitude]", "port_2_dbm", _POWER, -5.0)
    twin.setting("SOURce:POWer:MODE", "port_1", Choice("AUTO", "ON", "OFF"), "AUTO", changed)
    twin.setting("SOURce:POWer2:MODE", "port_2", Choice("AUTO", "ON", "OFF"), "AUTO")
    twin.setting("SOURce:POWer:COUPle", "ports_coupled", SWITCH, True)
    twin.setting("SOURce:POWer:ATTenuation:AUTO", "attenuator_auto", SWITCH, True)
    twin.setting("SENSe:ROSCillator:SOURce", "time_base", Choice("INTernal"), "INT")
    no_calibration = ScpiError(-221, "Settings conflict; there is no calibration")
    twin.setting("SENSe:CORRection[:STATe]", "correction", SWITCH, False, lacks("correction", False, no_calibration))
    twin.commands.add("CALCulate:CORRection:INDicator?", lambda: "NONE")
    routed = None if has_jumpers else lacks("reference_path", "INT", ScpiError(-241))
    twin.setting("ROUTe:PATH:LOOP:R1", "reference_path", Choice("INTernal", "EXTernal"), "INT", routed)


def add_trigger_settings(twin: ScpiInstrument, changed: Callable[[], None]) -> None:
    for pattern, name, kind, default in (
        ("TRIGger[:SEQuence]:SOURce", "trigger", Choice("IMMediate", "MANual", "EXTernal"), "IMM"),
        ("TRIGger[:SEQuence]:SCOPe", "trigger_scope", Choice("ALL", "CURRent"), "ALL"),
        ("TRIGger[:SEQuence]:TYPE", "trigger_type", Choice("EDGE", "LEVel"), "LEV"),
        ("TRIGger[:SEQuence]:SLOPe", "trigger_slope", _POLARITY, "POS"),
        ("SENSe:SWEep:TRIGger:MODE", "trigger_mode", Choice("CHANnel", "SWEep", "POINt", "TRACe"), "CHAN"),
        ("SENSe:SWEep:GROups:COUNt", "group_count", Whole(1, 2_000_000), 1),
        (f"{_AUX}[:ENABle]", "aux_enabled", SWITCH, False),
        (f"{_AUX}[:OUTPut]:INTerval", "aux_interval", Choice("POINt", "SWEep"), "SWE"),
        (f"{_AUX}[:OUTPut]:POSition", "aux_position", Choice("BEFore", "AFTer"), "AFT"),
        (f"{_AUX}[:OUTPut]:DURation", "aux_duration_s", Real(1e-6, 1, "s"), 1e-6),
        (f"{_AUX}:OPOLarity", "aux_output", _POLARITY, "NEG"),
        (f"{_AUX}:OUTPut:POLarity", "aux_output", _POLARITY, "NEG"),
        (f"{_AUX}[:INPut]:HANDshake", "aux_handshake", SWITCH, False),
        (f"{_AUX}[:INPut]:DELay", "aux_delay_s", Real(0, 3, "s"), 0.0),
        (f"{_AUX}:IPOLarity", "aux_input", _POLARITY, "NEG"),
        (f"{_AUX}:INPut:POLarity", "aux_input", _POLARITY, "NEG"),
    ):
        twin.setting(pattern, name, kind, default, None if name == "group_count" else changed)

    def trigger_by_point(is_on: bool) -> None:
        twin.settings["trigger_mode"] = "POIN" if is_on else "CHAN"
        changed()

    twin.computed(
        "SENSe:SWEep:TRIGger:POINt", SWITCH, lambda: twin.settings["trigger_mode"] == "POIN", trigger_by_point
    )

"""Modulation settings, which clients can set and read. They do not change the simulated signal."""

from sim_instruments.scpi.instrument import ScpiInstrument
from sim_instruments.scpi.values import SWITCH, Choice, Real

_INPUTS = ("INT|INT1|INTernal", "INT2", "EXT|EXT1|EXTernal", "EXT2")
_SHAPES = Choice("SINE", "TRIangle", "SQUare", "RAMP", "NOISe", "DUALsine", "SWEPtsine")
_PULSES = Choice("SQUare", "FRUN", "TRIGgered", "DOUBlet", "GATEd|GATE")


def add_modulation(twin: ScpiInstrument) -> None:
    for pattern, kind, default in (
        ("OUTPut:MODulation[:STATe]", SWITCH, True),
        ("[SOURce]:AM:STATe", SWITCH, False),
        ("[SOURce]:AM[:DEPTh][:LINear]", Real(0, 100, "PCT"), 0.1),
        ("[SOURce]:AM:SOURce", Choice(*_INPUTS), "INT"),
        ("[SOURce]:AM:INTernal:FREQuency", Real(0.5, 1e6, "Hz"), 400.0),
        ("[SOURce]:AM:INTernal:FUNCtion:SHAPe", _SHAPES, "SINE"),
        ("[SOURce]:FM:STATe", SWITCH, False),
        ("[SOURce]:PM:STATe", SWITCH, False),
        ("[SOURce]:PULM:STATe", SWITCH, False),
        ("[SOURce]:PULM:SOURce", Choice("INTernal", "EXTernal", "SCALar"), "INT"),
        ("[SOURce]:PULM:SOURce:INTernal", _PULSES, "FRUN"),
        ("[SOURce]:PULM:INTernal:FREQuency", Real(0.1, 10e6, "Hz"), 400.0),
        ("[SOURce]:LFOutput:STATe", SWITCH, False),
        ("[SOURce]:LFOutput:AMPLitude", Real(0, 3.5, "VP"), 0.0),
        ("[SOURce]:LFOutput:SOURce", Choice("INT|INT1|INTernal", "INT2", "FUNC|FUNC1|FUNCtion", "FUNC2"), "INT"),
    ):
        twin.setting(pattern, pattern, kind, default)

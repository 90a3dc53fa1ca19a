"""What each model can do, and how its family spells the commands."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    frequency: str
    power: str
    output: str
    unlevelled_bit: int  # of STATus:QUEStionable
    unlocked_bit: int
    frequency_step_hz: float  # the coarsest resolution in the family
    silence_hint: str = ""


@dataclass(frozen=True)
class Model:
    identity_start: str  # of the model field of *IDN?
    dialect: Dialect
    lowest_hz: float
    highest_hz: float
    levelled_dbm: float  # the most that it is expected to level across its range


HP_8360 = Dialect(
    frequency="FREQ:CW",
    power="POW:LEV",
    output="POW:STAT",
    unlevelled_bit=8,
    unlocked_bit=32,
    frequency_step_hz=1e3,
    silence_hint=" An 8360 that is set to the Analyzer or CIIL language stays silent: choose SCPI in its HP-IB menu.",
)
SMIQ = Dialect(frequency="FREQ", power="POW", output="OUTP", unlevelled_bit=1, unlocked_bit=32, frequency_step_hz=0.1)

MODELS = {
    "83650B": Model("83650", HP_8360, 10e6, 50e9, 2.5),
    "83623B": Model("83623", HP_8360, 10e6, 20e9, 17.0),
    "SMIQ": Model("SMIQ", SMIQ, 300e3, 2.2e9, 13.0),
    "SMIQ02B": Model("SMIQ02", SMIQ, 300e3, 2.2e9, 13.0),
    "SMIQ03B": Model("SMIQ03", SMIQ, 300e3, 3.3e9, 13.0),
    "SMIQ04B": Model("SMIQ04", SMIQ, 300e3, 4.4e9, 13.0),
    "SMIQ06B": Model("SMIQ06", SMIQ, 300e3, 6.4e9, 13.0),
}

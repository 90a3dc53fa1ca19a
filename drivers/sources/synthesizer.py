"""A CW synthesizer that is stepped from frequency to frequency, and proves at each that it did as it was told."""

import math

from drivers.core.access import Access
from drivers.core.errors import PassingFault, SettingRefused
from drivers.scpi.link import NoReply, ScpiLink
from drivers.scpi.replies import number
from drivers.sources.synthesizer_models import MODELS

_POWER_TOLERANCE_DB = 0.06  # just over half of the coarsest step
_RESET_S = 5.0


class Synthesizer:
    """`name` starts each message, as in "The transmit LO"."""

    def __init__(self, name: str, model: str, address: str, access: Access, timeout_s: float) -> None:
        self._name = name
        self._dialect = MODELS[model].dialect
        self._link = ScpiLink(name, address, access, timeout_s, (MODELS[model].identity_start,))
        self._frequency_hz = self._power_dbm = math.nan

    def connect(self) -> str:
        try:
            return self._link.connect()
        except NoReply as silence:
            raise NoReply(f"{silence}{self._dialect.silence_hint}") from silence

    def close(self) -> None:
        self._link.close()

    def configure(self, lowest_hz: float, highest_hz: float, power_dbm: float) -> dict[str, float]:
        """Reset, with RF off, and try both ends of the range. Returns the settings read back."""
        dialect = self._dialect
        # The reset clears modulation, and the offsets and multipliers that would change the meaning of each value.
        self._link.ask("*RST", f"{dialect.output} OFF", "*CLS", "*OPC?", extra_s=_RESET_S)
        # Setting a frequency does not take an 8360 out of its sweep mode.
        self._link.apply("STAT:PRES", "FREQ:MODE CW", f"{dialect.power} {number(power_dbm)}")
        (self._power_dbm,) = self._link.ask_numbers(f"{dialect.power}?")
        if abs(self._power_dbm - power_dbm) > _POWER_TOLERANCE_DB:
            raise SettingRefused(
                f"{self._name} took {self._power_dbm:g} dBm for {power_dbm:g} dBm. Choose a level in its range."
            )
        settings = {"power_dbm": self._power_dbm}
        for key, frequency_hz in (("highest_hz", highest_hz), ("lowest_hz", lowest_hz)):
            self._frequency_hz = frequency_hz
            self._link.apply(f"{dialect.frequency} {number(frequency_hz)}")
            settings[key] = self._link.ask_numbers("*OPC?", f"{dialect.frequency}?")[1]
            if not self._is_tuned(settings[key]):
                raise SettingRefused(f"{self._name} took {number(settings[key])} Hz for {number(frequency_hz)} Hz.")
        return settings

    def rf_on(self) -> None:
        self._link.write(f"{self._dialect.output} ON")
        self.settle()
        self.verify()

    def rf_off(self) -> None:
        self._link.switch_off(f"{self._dialect.output} OFF", f"{self._dialect.output}?")

    def start_tuning(self, frequency_hz: float) -> None:
        """Returns at once, so that several synthesizers can settle together."""
        self._frequency_hz = frequency_hz
        self._link.write(f"{self._dialect.frequency} {number(frequency_hz)}")

    def settle(self) -> None:
        """Wait for the last setting to take effect. The loops open while it does, so what they latched is dropped."""
        self._link.ask_numbers("*OPC?", "STAT:QUES?")

    def verify(self) -> None:
        """Raises PassingFault unless it has been on, as set, levelled and locked ever since `settle`."""
        dialect = self._dialect
        queries = (f"{dialect.frequency}?", f"{dialect.power}?", f"{dialect.output}?", "STAT:QUES:COND?", "STAT:QUES?")
        mode, *answers, error = self._link.ask("FREQ:MODE?", *queries, "SYST:ERR?")
        frequency_hz, power_dbm, is_on, now, latched = map(self._link.number_in, answers, queries)
        as_set = (
            mode.upper().startswith(("CW", "FIX")) and self._is_tuned(frequency_hz) and power_dbm == self._power_dbm
        )
        if not (as_set and is_on):
            raise PassingFault(
                f"{self._name} has lost its settings, as after a preset: it is in mode {mode[:20]!a} at "
                f"{number(frequency_hz)} Hz and {power_dbm:g} dBm, with RF {'on' if is_on else 'off'}."
            )
        where = f"at {frequency_hz / 1e9:.9g} GHz"
        if (int(now) | int(latched)) & dialect.unlocked_bit:
            raise PassingFault(f"{self._name} is unlocked {where}. If that lasts, check its 10 MHz reference.")
        if (int(now) | int(latched)) & dialect.unlevelled_bit:
            raise PassingFault(
                f"{self._name} is unlevelled {where} and {power_dbm:g} dBm. If that lasts, use less power."
            )
        self._link.check_errors(error)

    def _is_tuned(self, frequency_hz: float) -> bool:
        return abs(frequency_hz - self._frequency_hz) <= max(self._dialect.frequency_step_hz, 1.0)

"""The driver of the simulated receiver, which speaks SCPI so that it can be served like the other twins."""

import base64
import zlib

import numpy as np

from drivers.core.access import Access
from drivers.core.errors import PassingFault, SettingRefused
from drivers.iq_receiver import ReceiverSetup
from drivers.scpi.link import ScpiLink
from drivers.scpi.replies import number, quoted

_UPLOAD_BYTES = 48_000  # in one message
_STATE = ("SRAT?", "FREQ?", "GAIN?", "ACQ:POIN?", "WAV:CONT?", "WAV:CRC?")


class TwinReceiver:
    def __init__(self, address: str, access: Access, timeout_s: float) -> None:
        self._link = ScpiLink("The receiver", address, access, timeout_s, ("IQ-TWIN",))
        self._state: list[float] = []
        self._shape = (0, 0)
        self._duration_s = 0.0

    def connect(self) -> str:
        return self._link.connect()

    def configure(self, setup: ReceiverSetup) -> None:
        self._link.write("*RST", "*CLS")
        if (channels := self._link.ask_numbers("CHAN:COUN?")[0]) != setup.channels:
            raise SettingRefused(f"The receiver has {channels:g} channels, but the array has {setup.channels}.")
        self._link.apply(
            f"SRAT {number(setup.sample_rate_hz)}",
            f"FREQ {number(setup.frequency_hz)}",
            f"GAIN {number(setup.gain_db)}",
            f"ACQ:POIN {setup.samples}",
            f"WAV:CONT {int(not setup.triggered)}",
        )
        frame = setup.frame.astype("<c8").tobytes()
        for start in range(0, len(frame), _UPLOAD_BYTES):
            self._link.write(f"WAV:APP '{base64.b64encode(frame[start : start + _UPLOAD_BYTES]).decode()}'")
        self._state = self._link.ask_numbers(*_STATE)
        if self._state[-1] != zlib.crc32(frame):
            raise PassingFault("The receiver did not get the whole sounding frame.")
        self._shape, self._duration_s = (setup.channels, setup.samples), setup.samples / setup.sample_rate_hz

    def record(self) -> np.ndarray:
        _, checksum, *state = self._link.ask_numbers("INIT", "*OPC?", "FETC:CRC?", *_STATE, extra_s=self._duration_s)
        if state != self._state:
            raise PassingFault("The receiver has lost its settings, as after a preset.")
        block = self._link.query_block("FETC?", 4 * self._shape[0] * self._shape[1])
        if zlib.crc32(block) != checksum:
            raise PassingFault("The receiver's samples fail their checksum.")
        return (np.frombuffer(block, "<i2") * np.float32(2**-15)).view(np.complex64).reshape(self._shape)

    def announce(self, text: str) -> None:
        self._link.ask(f"DISP:TEXT {quoted(text)}", "*OPC?")

    def close(self) -> None:
        self._link.close()

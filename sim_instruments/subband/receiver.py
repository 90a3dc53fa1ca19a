"""The twin of a multi-channel IQ transceiver. It plays what it was sent, and gives samples."""

import base64
import binascii
import math
import zlib

import numpy as np

from sim_instruments.core.faults import FaultSchedule
from sim_instruments.scpi.errors import ScpiError
from sim_instruments.scpi.instrument import COMMON_FAULTS, ScpiInstrument
from sim_instruments.scpi.mishaps import BLOCK_FAULTS
from sim_instruments.scpi.values import SWITCH, TEXT, Real, Whole
from sim_instruments.subband.front_end import FrontEnd, Played

_SIGNAL_FAULTS = ("clipping", "missing_frame", "dropped_samples", "frozen")
RECEIVER_FAULTS = (*COMMON_FAULTS, *BLOCK_FAULTS, *_SIGNAL_FAULTS)

_MOST_SAMPLES = 1 << 24
_WORD_BITS = 16  # codes fill a word from its top
_OFFSET_VOLTAGE = 0.004  # of full scale
_OVERDRIVE = 3.0  # times full scale
_TAIL_SAMPLES = 256  # in which the frame's echoes die away


class ReceiverTwin(ScpiInstrument):
    """It counts the sweeps for the whole rig: a fault strikes at a retune among the first `sub_bands` of its sweep.

    `clipping` and `missing_frame` last for as long as that tuning; `dropped_samples` and `frozen` spoil one recording.
    """

    def __init__(self, front_end: FrontEnd, bits: int, sub_bands: int, faults: FaultSchedule | None = None) -> None:
        super().__init__("chansounder,IQ-TWIN,SIMULATED,1", front_end.world.clock, faults)
        self._front_end, self._bits, self._sub_bands = front_end, min(bits, _WORD_BITS), sub_bands
        self._rng = front_end.world.rng("sub-band receiver")
        self._frame = self._block = b""
        self._played: Played | None = None
        self._done_s, self._tuning_hz, self._step = -math.inf, math.inf, 0
        self._due: list[tuple[int, ScpiInstrument, str]] = []
        self._trouble: str | None = None
        self.setting("SRATe", "sample_rate_hz", Real(1e3, 1e10, "Hz"), 16e6, self._replay)
        self.setting("FREQuency", "frequency_hz", Real(0, 1e11, "Hz"), 200e6)
        self.setting("GAIN", "gain_db", Real(-100, 200, "dB"), 0.0)
        self.setting("ACQuire:POINts", "samples", Whole(16, _MOST_SAMPLES), 1024, self._replay)
        self.setting("WAVeform:CONTinuous", "continuous", SWITCH, False, self._replay)
        self.setting("DISPlay:TEXT", "text", TEXT, "", lambda: front_end.world.read_screen(self.settings["text"]))
        self.commands.add("CHANnel:COUNt?", lambda: f"{front_end.channels:+d}")
        self.commands.add("WAVeform:APPend", self._append)
        self.commands.add("WAVeform:CRC?", lambda: str(zlib.crc32(self._frame)))
        self.commands.add("INITiate[:IMMediate]", self._record)
        self.commands.add("FETCh:CRC?", lambda: str(zlib.crc32(self._block)))
        self.commands.add("FETCh?", lambda: self._block)

    def preset(self) -> None:
        super().preset()
        self._frame, self._played = b"", None
        self._tuning_hz = math.inf

    def busy_until_s(self) -> float:
        return self._done_s

    def strike(self, kind: str | None) -> None:
        super().strike(kind)
        if kind in _SIGNAL_FAULTS:
            self._trouble = kind

    def _replay(self) -> None:
        self._played = None

    def _append(self, text: str) -> None:
        try:
            samples = base64.b64decode(TEXT.parse(text), validate=True)
        except (binascii.Error, ValueError):
            raise ScpiError(-224) from None
        if len(samples) % 8 or len(self._frame) + len(samples) > 8 * _MOST_SAMPLES:
            raise ScpiError(-223)
        self._frame, self._played = self._frame + samples, None

    def _record(self) -> None:
        self._follow_sweep()
        trouble = self._trouble
        if trouble in ("dropped_samples", "frozen"):
            self._trouble = None
        self._done_s = self.clock.now() + self.settings["samples"] / self.settings["sample_rate_hz"]
        if trouble == "frozen" and self._block:
            return
        parts = self._signal(trouble).view(np.float32)
        noise_mw = self._front_end.world.noise_mw_hz * self.settings["sample_rate_hz"]
        parts += self._rng.standard_normal(parts.shape, np.float32) * np.float32(np.sqrt(noise_mw / 2))
        gain = _OVERDRIVE / np.abs(parts).max() if trouble == "clipping" else 10 ** (self.settings["gain_db"] / 20)
        top = 1 << (self._bits - 1)
        codes = np.rint(parts * np.float32(gain * top) + np.float32(_OFFSET_VOLTAGE * top)).clip(-top, top - 1)
        self._block = (codes.astype("<i2") << (_WORD_BITS - self._bits)).astype("<i2", copy=False).tobytes()

    def _signal(self, trouble: str | None) -> np.ndarray:
        """(channel, sample), in square roots of mW."""
        from scipy.fft import next_fast_len

        count, frame = self.settings["samples"], np.frombuffer(self._frame, "<c8")
        if not len(frame) or trouble == "missing_frame":
            return np.zeros((self._front_end.channels, count), np.complex64)
        continuous = self.settings["continuous"]
        if self._played is None:
            repeats = np.tile(frame, count // len(frame) + 2) if continuous else frame
            period = next_fast_len(max(len(repeats), count) + _TAIL_SAMPLES)
            self._played = Played(repeats, period, self.settings["sample_rate_hz"])
        late_samples = -self._rng.uniform(0, len(frame) - _TAIL_SAMPLES / 4) - _TAIL_SAMPLES / 4 if continuous else 0.0
        signal = self._front_end.voltages(self._played, self.settings["frequency_hz"], late_samples)
        if trouble == "dropped_samples":
            start = int(self._rng.integers(count))
            signal = np.delete(signal, slice(start, start + int(self._rng.integers(1, _TAIL_SAMPLES))), axis=1)
        return np.ascontiguousarray(signal[:, :count])

    def _follow_sweep(self) -> None:
        """A sweep begins when the tuning falls back, or after a reset."""
        tuning_hz = self._front_end.tuning_hz
        if tuning_hz == self._tuning_hz:
            return
        self._step = self._step + 1 if tuning_hz > self._tuning_hz else 0
        self._tuning_hz, self._trouble = tuning_hz, None
        if self._step == 0:
            for twin in (*self._front_end.synthesizers, self):
                if kind := twin.faults.next_occasion():
                    self._due.append((int(twin.faults.rng.integers(1, self._sub_bands)), twin, kind))
        for fault in [fault for fault in self._due if fault[0] == self._step]:
            self._due.remove(fault)
            fault[1].strike(fault[2])

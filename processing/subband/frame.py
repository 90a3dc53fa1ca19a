"""The sounding frame: a midamble to find it by, then slots that each hold every tone in turn."""

from dataclasses import dataclass

import numpy as np

_MIDAMBLE_CHIPS = 256  # its length times its bandwidth, which is its processing gain
_AMPLITUDE = 0.7  # of full scale, which leaves room for the converter's interpolation filter to overshoot


@dataclass(frozen=True)
class Frame:
    sample_rate_hz: float
    tones: int
    spacing_hz: float
    tone_samples: int
    slots: int

    @property
    def tone_hz(self) -> np.ndarray:
        """(tone,), from the centre of the sub-band."""
        return (np.arange(self.tones) - (self.tones - 1) / 2) * self.spacing_hz

    @property
    def midamble_samples(self) -> int:
        return round(_MIDAMBLE_CHIPS * self.sample_rate_hz / (self.tones * self.spacing_hz))

    @property
    def bursts(self) -> int:
        """Tones sent in all. Only a tone that comes again tells a frequency offset from a delay, so a single slot is
        followed by its first quarter."""
        return self.slots * self.tones + (self.tones // 4 if self.slots == 1 else 0)

    @property
    def samples(self) -> int:
        return self.midamble_samples + self.bursts * self.tone_samples

    def midamble(self) -> np.ndarray:
        """A chirp (sample,) across the sub-band, whose correlation peak a frequency offset barely lowers."""
        time_s = (np.arange(self.midamble_samples) - self.midamble_samples / 2) / self.sample_rate_hz
        rate_hz_s = self.tones * self.spacing_hz * self.sample_rate_hz / self.midamble_samples
        return _AMPLITUDE * np.exp(1j * np.pi * rate_hz_s * time_s**2)

    def body(self) -> np.ndarray:
        """All that follows the midamble (burst, sample). Each burst starts at phase zero."""
        slot = np.exp(2j * np.pi * np.outer(self.tone_hz, np.arange(self.tone_samples)) / self.sample_rate_hz)
        return (_AMPLITUDE * slot).astype(np.complex64)[np.arange(self.bursts) % self.tones]

    def waveform(self) -> np.ndarray:
        """The whole frame (sample,), with full scale at 1."""
        return np.r_[self.midamble(), self.body().ravel()].astype(np.complex64)

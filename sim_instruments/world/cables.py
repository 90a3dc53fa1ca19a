"""The cables between the instruments and the antennas, and how they drift."""

from dataclasses import dataclass

import numpy as np

_LOSS_STATED_AT_HZ = 28e9
_CONNECTOR_ROUND_TRIP_S = 3.1e-9


def standing_wave(frequency_hz: np.ndarray, ripple_db: float, round_trip_s: float) -> np.ndarray:
    """What passes two mismatches (frequency,), with this ripple from peak to peak."""
    standing_wave_ratio = 10 ** (ripple_db / 20)
    echo = (standing_wave_ratio - 1) / (standing_wave_ratio + 1)
    return 1 / (1 - echo * np.exp(-2j * np.pi * frequency_hz * round_trip_s))


@dataclass(frozen=True)
class Cables:
    delay_s: float = 40e-9
    loss_db: float = 8.0
    ripple_db: float = 0.5

    def response(self, frequency_hz: np.ndarray) -> np.ndarray:
        """Skin-effect loss, delay, and a standing wave between two connectors; (frequency,)."""
        ripple = standing_wave(frequency_hz, self.ripple_db, _CONNECTOR_ROUND_TRIP_S)
        loss = 10 ** (-self.loss_db * np.sqrt(frequency_hz / _LOSS_STATED_AT_HZ) / 20)
        return loss * ripple * np.exp(-2j * np.pi * frequency_hz * self.delay_s)


@dataclass(frozen=True)
class CableDrift:
    """A change of electrical length and of gain that reaches these values after `over_s`, and then levels off."""

    phase_deg: float = 0.0
    gain_db: float = 0.0
    over_s: float = 3600.0

    def factor(self, frequency_hz: np.ndarray, center_hz: float, elapsed_s: np.ndarray) -> np.ndarray | float:
        if self.phase_deg == 0 and self.gain_db == 0:
            return 1.0
        progress = np.maximum(elapsed_s, 0.0) / self.over_s
        warm_up = np.expm1(-2 * progress) / np.expm1(-2.0)
        share = warm_up + 0.08 * np.sin(3 * np.pi * progress)  # the air conditioning cycles on top
        phase = np.radians(self.phase_deg) * frequency_hz / center_hz
        return np.exp(share * (np.log(10) / 20 * self.gain_db + 1j * phase))

"""The analogue part of the sub-band sounder: from the frame that is played to the voltages at the converters."""

from dataclasses import dataclass

import numpy as np

from sim_instruments.subband.synthesizers import SynthesizerTwin
from sim_instruments.world.link import World

_GRID_POINTS = 513  # at which the channel is worked out across the sampled band
_LATENCY_SAMPLES = 37.3  # of the converters' filters
_FILTER_EDGE = 0.42  # of the sample rate
_WANDER_SAMPLES = 16  # over which the oscillators' phase noise is taken as constant


@dataclass(frozen=True)
class Mixer:
    oscillator: SynthesizerTwin
    multiplier: int
    sign: int  # of the intermediate frequency in the radio frequency: 1 for the upper sideband, -1 for the lower


@dataclass(frozen=True)
class Flaws:
    gain_error_db: float
    coupling_db: float
    antenna_phase_error_deg: float
    phase_noise_deg: float  # RMS after one millisecond
    frequency_offset_hz: float


class FrontEnd:
    """`element_offset_m` (element, 3) are along the boresight, left and up of the moving antenna."""

    def __init__(
        self, world: World, carrier: SynthesizerTwin, up: Mixer, down: Mixer, element_offset_m: np.ndarray, flaws: Flaws
    ) -> None:
        self.world = world
        self.synthesizers = (carrier, up.oscillator, down.oscillator)
        self.channels = count = len(element_offset_m)
        self._up, self._down, self._offset_m, self._flaws = up, down, element_offset_m, flaws
        self._rng = rng = world.rng("sub-band front end")
        self._gain = 10 ** (rng.normal(0, flaws.gain_error_db, count) / 20) * np.exp(2j * np.pi * rng.random(count))
        self._ripple = 0.03 * np.exp(2j * np.pi * rng.random(count))  # an echo in each channel's filter
        apart = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
        coupling = (10 ** (flaws.coupling_db / 20) * np.exp(2j * np.pi * rng.random())) ** apart
        feeds = np.exp(1j * np.radians(rng.normal(0, flaws.antenna_phase_error_deg, count)))
        self._array = feeds[:, None] * coupling

    @property
    def tuning_hz(self) -> float:
        """Rises with the radio frequency."""
        return float(self._down.oscillator.settings["frequency_hz"])

    def voltages(self, played: "Played", intermediate_hz: float, late_samples: float) -> np.ndarray:
        """The baseband signal (channel, sample) without noise, in square roots of mW. It repeats, as `played` does."""
        from scipy.fft import ifft

        carrier, up, down = (synthesizer.carrier() for synthesizer in self.synthesizers)
        silence = np.zeros((self.channels, len(played.spectrum)), np.complex64)
        if carrier is None or up is None or down is None:
            return silence
        radio_hz = self._up.multiplier * up.frequency_hz + self._up.sign * carrier.frequency_hz
        offset_hz = self._down.sign * (radio_hz - self._down.multiplier * down.frequency_hz) - intermediate_hz
        if abs(offset_hz) > played.sample_rate_hz / 2:
            return silence
        baseband_hz = np.linspace(-0.5, 0.5, _GRID_POINTS) * played.sample_rate_hz
        response = self._through_the_air(radio_hz + self._up.sign * baseband_hz)
        phase_rad = self._up.multiplier * up.phase_rad - self._down.multiplier * down.phase_rad
        level_db = carrier.power_dbm + up.shortfall_db + down.shortfall_db
        response = response * 10 ** (level_db / 20) * np.exp(1j * phase_rad)
        # A lower sideband mirrors the spectrum, which is to conjugate the signal.
        response = response if self._up.sign > 0 else response.conj()
        spectrum = played.on_bins(response * self._filters(baseband_hz / played.sample_rate_hz)) * played.spectrum
        signal = ifft(spectrum * played.delay(_LATENCY_SAMPLES + late_samples), overwrite_x=True)
        signal = signal if self._up.sign == self._down.sign else signal.conj()
        return signal * self._wander(signal.shape[1], played.sample_rate_hz, offset_hz)

    def _through_the_air(self, frequency_hz: np.ndarray) -> np.ndarray:
        world, now_s = self.world, self.world.clock.now()
        response = world.transmission(frequency_hz, now_s, self._offset_m @ world.moving_axes(now_s))
        return response if world.back_to_back else self._array @ response

    def _filters(self, share: np.ndarray) -> np.ndarray:
        """Each channel's response (channel, frequency) at these shares of the sample rate."""
        passband = np.exp(-((share / _FILTER_EDGE) ** 6) + 4j * share**2)
        return self._gain[:, None] * passband * (1 + np.outer(self._ripple, np.exp(-6j * np.pi * share)))

    def _wander(self, samples: int, sample_rate_hz: float, offset_hz: float) -> np.ndarray:
        """What the oscillators' phase noise and frequency offset multiply the samples (sample,) by."""
        steps = -(-samples // _WANDER_SAMPLES)
        step_rad = np.radians(self._flaws.phase_noise_deg) * np.sqrt(_WANDER_SAMPLES / sample_rate_hz / 1e-3)
        turn_rad = 2 * np.pi * (offset_hz + self._flaws.frequency_offset_hz) / sample_rate_hz
        coarse_rad = np.cumsum(self._rng.normal(0, step_rad, steps)) + turn_rad * _WANDER_SAMPLES * np.arange(steps)
        fine = np.exp(1j * turn_rad * np.arange(_WANDER_SAMPLES))
        return np.outer(np.exp(1j * coarse_rad), fine).astype(np.complex64).ravel()[:samples]


class Played:
    """The spectrum of samples that repeat after `period`, and what it takes to filter it quickly."""

    def __init__(self, samples: np.ndarray, period: int, sample_rate_hz: float) -> None:
        from scipy.fft import fft

        self.sample_rate_hz = sample_rate_hz
        self.spectrum = fft(samples.astype(np.complex64), period)
        self._share = np.fft.fftfreq(period)
        place = (self._share + 0.5) * (_GRID_POINTS - 1)
        self._below = place.astype(int)
        self._beyond = (place - self._below).astype(np.float32)

    def on_bins(self, response: np.ndarray) -> np.ndarray:
        """A response (channel, grid point) at the spectrum's bins."""
        response = response.astype(np.complex64)
        return response.take(self._below, axis=1) + np.diff(response).take(self._below, axis=1) * self._beyond

    def delay(self, samples: float) -> np.ndarray:
        angle_rad = (2 * np.pi * (self._share * samples % 1)).astype(np.float32)
        return np.cos(angle_rad) - 1j * np.sin(angle_rad)

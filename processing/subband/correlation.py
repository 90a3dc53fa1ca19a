"""One sub-band's response from its samples: find the frame, correlate each tone, and average the slots coherently."""

from dataclasses import dataclass

import numpy as np

from processing.base.errors import InputError
from processing.subband.frame import Frame

_FALSE_ALARM = 1e-6  # the chance of finding a midamble in noise
_GUARD = 1 / 12  # of a tone at either end, where echoes of its neighbour and the filters' ringing lie
_HARMLESS_TURNS = 0.005  # of a tone in half its window: it then loses under 0.002 dB
_LEAST_TONE_SHARE = 0.25
_HARMLESS_LEAN = 0.02
_ODD_SLOT = 25.0  # times the misfit of the median slot
_ODD_WINDOW = 4.0  # times the impurity of the median window
_HARMLESS_IMPURITY = 0.01  # of the tone's power


@dataclass(frozen=True, eq=False)
class Reception:
    """`response` (channel, tone) is received over sent, with delays counted from the recording's first sample.

    `start` is the sample at which the frame begins. Without a whole frame it is None, and the response is zero.
    """

    response: np.ndarray
    start: int | None
    clipped: bool
    frequency_offset_hz: float

    @property
    def is_sound(self) -> bool:
        return self.start is not None and not self.clipped


def receive(samples: np.ndarray, frame: Frame, bits: int) -> Reception:
    """Process a recording (channel, sample) whose full scale is 1, from a converter of this many bits."""
    if samples.ndim != 2 or samples.shape[1] < frame.samples:
        raise InputError(
            f"A recording needs the shape (channel, sample) and at least the frame's {frame.samples} samples, "
            f"but this one has {samples.shape}. Record for longer, or check the campaign's waveform."
        )
    samples = np.ascontiguousarray(samples, dtype=np.complex64)
    parts = samples.view(np.float32)
    peak = max(parts.max(), -parts.min())
    if not np.isfinite(peak):
        raise InputError("A recording holds samples that are not finite. Record it again.")
    clipped = bool(peak >= 1 - 1.25 * max(2.0 ** (1 - bits), 1e-4))
    start, strongest_power = _find_frame(samples, frame)
    if start is not None:
        body = samples[:, start + frame.midamble_samples : start + frame.samples]
        amplitude, offset_hz, is_pure = _amplitudes(body, frame)
        slots = amplitude[:, : frame.slots * frame.tones].reshape(len(samples), frame.slots, frame.tones)
        # Tones far weaker than the midamble are not where they were looked for, in time or in frequency.
        if is_pure and _slots_agree(slots) and np.mean(np.abs(slots) ** 2) > _LEAST_TONE_SHARE * strongest_power:
            latency = np.exp(-2j * np.pi * frame.tone_hz * start / frame.sample_rate_hz)
            return Reception(slots.mean(axis=1) * latency, start, clipped, offset_hz)
    return Reception(np.zeros((len(samples), frame.tones), complex), None, clipped, np.nan)


def _find_frame(samples: np.ndarray, frame: Frame) -> tuple[int | None, float]:
    """The first sample of the best whole frame, if its midamble stands out at all, and the power gain at that delay."""
    from scipy.fft import fft, ifft, next_fast_len
    from scipy.special import gammainccinv

    midamble = frame.midamble().astype(np.complex64)
    length, starts = len(midamble), samples.shape[1] - frame.samples + 1
    head = samples[:, : starts + length - 1]
    head = head - head.mean(axis=1, keepdims=True)
    size = next_fast_len(head.shape[1])
    match = np.sum(np.abs(ifft(fft(head, size) * fft(midamble, size).conj())[:, :starts]) ** 2, axis=0)
    start = int(match.argmax())
    sent = np.sum(np.abs(midamble) ** 2)
    energy = np.sum(np.abs(head[:, start : start + length]) ** 2) * sent
    # The share of the energy that noise as narrow as the sub-band reaches by chance. Tones and hum reach far less.
    chips = length * frame.tones * frame.spacing_hz / frame.sample_rate_hz
    chance = gammainccinv(len(samples), _FALSE_ALARM / starts) / (len(samples) * chips)
    return start if match[start] > chance * energy else None, float(match[start] / (len(samples) * sent**2))


def _amplitudes(body: np.ndarray, frame: Frame) -> tuple[np.ndarray, float, bool]:
    """Each burst's amplitude (channel, burst), the frequency offset that was taken out, and whether all are pure."""
    halves, apart_s, impurity = _correlate(body, frame)
    first_hz = _frequency_offset_hz(halves, apart_s, frame)
    if abs(first_hz) * apart_s > _HARMLESS_TURNS:
        turning = np.exp(-2j * np.pi * first_hz / frame.sample_rate_hz * np.arange(body.shape[1]))
        halves, apart_s, impurity = _correlate(body * turning.astype(np.complex64), frame)
        rest_hz = _frequency_offset_hz(halves, apart_s, frame)
    else:
        first_hz, rest_hz = 0.0, first_hz
    is_pure = _tones_are_pure(halves, impurity) and _windows_are_centred(halves)
    return _without_offset(halves, rest_hz, frame), first_hz + rest_hz, is_pure


def _correlate(body: np.ndarray, frame: Frame) -> tuple[np.ndarray, float, np.ndarray]:
    """Each tone's amplitude in the two halves of its window (channel, burst, 2), the time between them, and the
    power (burst,) in the window that is not the tone's, on the same scale."""
    usable = frame.tone_samples - 2 * round(_GUARD * frame.tone_samples)
    # Over whole periods of the lowest tone, the receiver's offset voltage and each tone's mirror image cancel.
    period = 2 * frame.sample_rate_hz / frame.spacing_hz
    half = round(usable // period * period or usable) // 2
    window = slice(frame.tone_samples // 2 - half, frame.tone_samples // 2 + half)
    sent = frame.body()[:, window].reshape(frame.bursts, 2, half)
    heard = body.reshape(len(body), frame.bursts, -1)[..., window].reshape(len(body), *sent.shape)
    energy = np.vecdot(sent, sent).real
    halves = (np.vecdot(sent, heard) / energy).astype(complex)
    impurity = np.mean(np.vecdot(heard, heard).real / energy - np.abs(halves) ** 2, axis=(0, 2))
    return halves, half / frame.sample_rate_hz, impurity


def _frequency_offset_hz(halves: np.ndarray, apart_s: float, frame: Frame) -> float:
    """The tones come one after another, so a frequency offset left in would tilt their phases like a delay."""
    coarse_hz = float(np.angle(np.vdot(halves[..., 0], halves[..., 1])) / (2 * np.pi * apart_s))
    amplitude = _without_offset(halves, coarse_hz, frame)
    turns = np.sum(amplitude[:, frame.tones :] * amplitude[:, : -frame.tones].conj(), axis=0)
    # The mean step, not a fitted line: it is the one that leaves no tilt of a random walk in the average.
    step_rad = np.angle(np.add.reduceat(turns, np.arange(0, len(turns), frame.tones)))
    slot_s = frame.tones * frame.tone_samples / frame.sample_rate_hz
    return coarse_hz + float(step_rad.mean() / (2 * np.pi * slot_s))


def _without_offset(halves: np.ndarray, offset_hz: float, frame: Frame) -> np.ndarray:
    """Amplitudes (channel, burst), as if all had been sent at once."""
    time_s = np.arange(frame.bursts) * frame.tone_samples / frame.sample_rate_hz
    return halves.mean(axis=-1) * np.exp(-2j * np.pi * offset_hz * time_s)


def _tones_are_pure(halves: np.ndarray, impurity: np.ndarray) -> bool:
    """Whether no window holds interference or a jump: far more than the others, outright and for its tone's power."""
    share = impurity / np.maximum(np.mean(np.abs(halves) ** 2, axis=(0, 2)), 1e-30)
    odd = (impurity > _ODD_WINDOW * np.median(impurity)) & (share > _ODD_WINDOW * np.median(share) + _HARMLESS_IMPURITY)
    return not odd.any()


def _windows_are_centred(halves: np.ndarray) -> bool:
    """Windows that reach into the next tone, as after samples were lost in the midamble, are weaker in one half."""
    power = np.abs(halves) ** 2
    lean = (power[..., 0] - power[..., 1]).ravel()
    return bool(abs(lean.mean()) <= _HARMLESS_LEAN * power.mean() + 6 * lean.std() / np.sqrt(len(lean)))


def _slots_agree(slots: np.ndarray) -> bool:
    """Whether the slots (channel, slot, tone) hold the same response, as they do not if samples were dropped."""
    power = np.mean(np.abs(slots) ** 2, axis=(0, 2))
    if len(power) == 1:
        return True
    likeness = np.abs(np.mean(slots[:, 1:] * slots[:, :-1].conj(), axis=(0, 2)))
    misfit = (power[1:] + power[:-1] - 2 * likeness) / power.max()
    return bool(misfit.max() < min(_ODD_SLOT * np.median(misfit) + 1e-3, 0.5))

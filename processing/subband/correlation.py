"""One sub-band's response from its samples: find the frame, correlate each tone, and average the slots coherently."""

from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.subband.frame import Frame

_FALSE_ALARM = 1e-6  # the chance of finding a midamble in noise
_GUARD = 1 / 12  # of a tone at either end, where echoes of its neighbour and the filters' ringing lie
_ODD_SLOT = 25.0  # times the misfit of the median slot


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
    start = find_frame(samples, frame)
    if start is not None:
        halves, apart_s = _correlate(samples[:, start + frame.midamble_samples : start + frame.samples], frame)
        offset_hz = _frequency_offset_hz(halves, apart_s, frame)
        time_s = (
            np.arange(frame.slots * frame.tones).reshape(frame.slots, -1) * frame.tone_samples / frame.sample_rate_hz
        )
        slots = halves.mean(axis=-1) * np.exp(-2j * np.pi * offset_hz * time_s)
        if _slots_agree(slots):
            latency = np.exp(-2j * np.pi * frame.tone_hz * start / frame.sample_rate_hz)
            return Reception(slots.mean(axis=1) * latency, start, clipped, offset_hz)
    return Reception(np.zeros((len(samples), frame.tones), complex), None, clipped, np.nan)


def find_frame(samples: np.ndarray, frame: Frame) -> int | None:
    """The first sample of the best whole frame in `samples` (channel, sample), if the midamble stands out at all."""
    from scipy.signal import fftconvolve
    from scipy.special import gammainccinv

    midamble = frame.midamble().astype(np.complex64)
    length, starts = len(midamble), samples.shape[1] - frame.samples + 1
    head = samples[:, : starts + length - 1]
    head = head - head.mean(axis=1, keepdims=True)
    match = np.sum(np.abs(fftconvolve(head, midamble[None, ::-1].conj(), "valid", axes=1)) ** 2, axis=0)
    start = int(match.argmax())
    energy = np.sum(np.abs(head[:, start : start + length]) ** 2) * np.sum(np.abs(midamble) ** 2)
    # The share of the energy that noise as narrow as the sub-band reaches by chance. Tones and hum reach far less.
    chips = length * frame.tones * frame.spacing_hz / frame.sample_rate_hz
    chance = gammainccinv(len(samples), _FALSE_ALARM / starts) / (len(samples) * chips)
    return start if match[start] > chance * energy else None


def _correlate(body: np.ndarray, frame: Frame) -> tuple[np.ndarray, float]:
    """Each tone's amplitude in the two halves of its window (channel, slot, tone, 2), and the time between them."""
    usable = frame.tone_samples - 2 * round(_GUARD * frame.tone_samples)
    # Over whole periods of the lowest tone, the receiver's offset voltage and each tone's mirror image cancel.
    period = 2 * frame.sample_rate_hz / frame.spacing_hz
    half = round(usable // period * period or usable) // 2
    window = slice(frame.tone_samples // 2 - half, frame.tone_samples // 2 + half)
    sent = frame.slot()[:, window].reshape(frame.tones, 2, half)
    heard = body.reshape(len(body), frame.slots, frame.tones, -1)[..., window].reshape(len(body), -1, *sent.shape)
    return np.einsum("csthn,thn->csth", heard, 1 / (half * sent)), half / frame.sample_rate_hz


def _frequency_offset_hz(halves: np.ndarray, apart_s: float, frame: Frame) -> float:
    """The tones come one after another, so a frequency offset left in would tilt their phases like a delay."""
    turns = halves[..., 1] * halves[..., 0].conj()
    coarse_rad = np.angle(turns.sum())
    coarse_hz = float(coarse_rad / (2 * np.pi * apart_s))
    if frame.slots == 1:  # the coarse estimate is so noisy that it only helps where the offset is plain
        doubt_rad = np.sqrt(np.sum((turns * np.exp(-1j * coarse_rad)).imag ** 2)) / np.abs(turns).sum()
        return coarse_hz if abs(coarse_rad) > 5 * doubt_rad else 0.0
    slot_s = frame.slot_samples / frame.sample_rate_hz
    slots = halves.sum(axis=-1) * np.exp(-2j * np.pi * coarse_hz * slot_s * np.arange(frame.slots))[:, None]
    # The mean step, not a fitted line: it is the one that leaves no tilt of a random walk in the average.
    step_rad = np.angle(np.sum(slots[:, 1:] * slots[:, :-1].conj(), axis=(0, 2)))
    return coarse_hz + float(step_rad.mean() / (2 * np.pi * slot_s))


def _slots_agree(slots: np.ndarray) -> bool:
    """Whether the slots (channel, slot, tone) hold the same response, as they do not if samples were dropped."""
    power = np.mean(np.abs(slots) ** 2, axis=(0, 2))
    if len(power) == 1:
        return True
    likeness = np.abs(np.mean(slots[:, 1:] * slots[:, :-1].conj(), axis=(0, 2)))
    misfit = (power[1:] + power[:-1] - 2 * likeness) / power.max()
    return bool(misfit.max() < min(_ODD_SLOT * np.median(misfit) + 1e-3, 0.5))

"""One band on the sub-band sounder: its sub-bands, each synthesizer's frequencies, and the way from samples to CTF."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from acquisition.campaign.bands import BandSection
from acquisition.campaign.schema import Campaign
from acquisition.capture.flags import Flag
from acquisition.capture.reader import Capture
from acquisition.common.limits import MAX_POINTS
from acquisition.keys.quantities import format_frequency
from acquisition.keys.section import Problem
from acquisition.rigs.subband.known_angles import fit_array_calibration, load_known_angles
from acquisition.rigs.subband.review import format_range, review
from drivers.iq_receiver import ReceiverSetup
from processing.subband.alignment import phase_aligned, without_timing
from processing.subband.array_calibration import ArrayCalibration
from processing.subband.correlation import Reception, receive
from processing.subband.frame import Frame

if TYPE_CHECKING:
    from acquisition.rigs.subband.calibration import SubbandCalibration

_LATENCY_SAMPLES = 1024  # the longest that a triggered frame may take from playing to recording
_RETUNE_S = 0.05


@dataclass(frozen=True, eq=False)
class SourcePlan:
    model: str
    frequency_hz: np.ndarray  # (band,)
    power_dbm: float


class SubbandPlan:
    """As many whole sub-bands as fit between the band's edges, around its centre."""

    phase_coherent = False

    def __init__(self, campaign: Campaign, band: BandSection) -> None:
        assert campaign.instruments.subband is not None
        self.campaign, self.band = campaign, band
        self.section = section = campaign.instruments.subband
        waveform, rate_hz = section.waveform, section.receiver.sample_rate_hz
        tone_samples = round(waveform.tone_duration_s * rate_hz)
        self.frame = Frame(rate_hz, waveform.tones, waveform.spacing_hz, tone_samples, waveform.slots)
        self._stride = waveform.tones - section.overlap
        self.tones_that_fit = math.floor(band.span_hz / waveform.spacing_hz + 1e-6) + 1
        # Kept within bounds so that a band that `problems` refuses can still be planned.
        self.count = max((min(self.tones_that_fit, MAX_POINTS) - waveform.tones) // self._stride + 1, 1)

    @cached_property
    def center_hz(self) -> np.ndarray:
        """(band,) at radio frequency."""
        steps = np.arange(self.count) - (self.count - 1) / 2
        return self.band.center_hz + steps * self._stride * self.frame.spacing_hz

    @property
    def sub_band_hz(self) -> np.ndarray:
        """(band, tone)."""
        return self.center_hz[:, None] + self.frame.tone_hz

    @cached_property
    def frequency_hz(self) -> np.ndarray:
        points = (self.count - 1) * self._stride + self.frame.tones
        return self.band.center_hz + (np.arange(points) - (points - 1) / 2) * self.frame.spacing_hz

    @property
    def raw_shape(self) -> tuple[int, int, int]:
        return self.section.array.elements, self.count, self.frame.tones

    @cached_property
    def element_offset_m(self) -> np.ndarray:
        array = self.section.array
        steps = np.arange(array.elements) - (array.elements - 1) / 2
        return np.outer(steps * array.step.metres(self.band.center_hz), (0.0, 1.0, 0.0))

    @cached_property
    def sources(self) -> dict[str, SourcePlan]:
        """By the campaign's keys. Empty for a campaign that only describes recordings."""
        carrier, up, down = self.section.tx_if, self.section.tx_lo, self.section.rx_lo
        if carrier is None or up is None or down is None:
            return {}
        receiver_hz = self.section.receiver.frequency_hz
        return {
            "tx_if": SourcePlan(carrier.model, np.full(self.count, carrier.frequency_hz), self.band.power_dbm),
            "tx_lo": SourcePlan(up.model, up.synthesizer_hz(self.center_hz, carrier.frequency_hz), up.power_dbm),
            "rx_lo": SourcePlan(down.model, down.synthesizer_hz(self.center_hz, receiver_hz), down.power_dbm),
        }

    @property
    def recording_samples(self) -> int:
        """With no trigger, only twice the frame's length is sure to hold a whole one."""
        return self.frame.samples + (_LATENCY_SAMPLES if self.section.receiver.triggered else self.frame.samples)

    @property
    def receiver_setup(self) -> ReceiverSetup:
        receiver, frame = self.section.receiver, self.frame.waveform()
        return ReceiverSetup(
            frame=frame.conj() if self._is_mirrored("tx_lo") else frame,
            sample_rate_hz=receiver.sample_rate_hz,
            channels=self.section.array.elements,
            samples=self.recording_samples,
            frequency_hz=receiver.frequency_hz,
            gain_db=receiver.gain_db,
            triggered=receiver.triggered,
            timeout_s=receiver.timeout_s,
        )

    @property
    def sweep_time_s(self) -> float:
        recording_s = self.band.averages * self.recording_samples / self.frame.sample_rate_hz
        return self.count * (_RETUNE_S + self.band.dwell_s + recording_s)

    @property
    def settings(self) -> dict[str, Any]:
        links = {name: {"address", "timeout_s"} for name in ("tx_if", "tx_lo", "rx_lo", "receiver")}
        unmeasured: dict[str, Any] = links | {"array": {"calibration"}, "concatenation": True}
        band = self.band
        return {
            "start": band.start_hz,
            "stop": band.stop_hz,
            "power": band.power_dbm,
            "averages": band.averages,
            "dwell": band.dwell_s,
            "subband": self.section.model_dump(mode="json", by_alias=True, exclude=unmeasured),
        }

    @property
    def provenance(self) -> dict[str, Any]:
        """How a raw sweep becomes a CTF, as JSON for the capture."""
        record: dict[str, Any] = {"concatenation": self.section.concatenation.model_dump()}
        if (array := self.array_calibration) is not None:
            matrix = array.correction.round(9)
            parts = {"real": matrix.real.tolist(), "imaginary": matrix.imag.tolist()}
            record["array_correction"] = parts | {"misfit_db": round(array.misfit_db, 1)}
        return record

    @cached_property
    def known_angles(self) -> list[Capture]:
        """The captures that calibrate the array. Raises InputError if the campaign names some that are not there."""
        path = self.section.array.calibration
        return [] if path is None else load_known_angles(path, self.band.center_hz)

    @cached_property
    def array_calibration(self) -> ArrayCalibration | None:
        """Raises InputError if the run that the campaign names does not give one."""
        return fit_array_calibration(self.known_angles, self.element_offset_m) if self.known_angles else None

    def problems(self) -> list[Problem]:
        return review(self)

    def describe(self) -> list[tuple[str, str]]:
        frame, overlap = self.frame, self.section.overlap
        tones = f"{self.count} of {frame.tones} tones, {format_frequency(frame.spacing_hz)} apart"
        rows = [
            ("Sub-bands", f"{tones}{f', sharing {overlap}' if overlap else ''}: {format_range(self.frequency_hz)}"),
            ("Frame", f"{frame.slots} slot(s), {frame.samples / frame.sample_rate_hz * 1e3:.3g} ms"),
        ]
        for name, source in self.sources.items():
            text = f"{source.model} at {format_range(source.frequency_hz)}, {source.power_dbm:g} dBm"
            if name != "tx_if":
                oscillator = getattr(self.section, name)
                step = format_frequency(self._stride * frame.spacing_hz / oscillator.multiplier)
                text += f", in steps of {step}; times {oscillator.multiplier}, {oscillator.sideband} sideband"
            rows.append((name, text))
        return rows

    def receive(self, samples: np.ndarray) -> Reception:
        """What one recording (channel, sample) holds."""
        upright = samples.conj() if self._is_mirrored("rx_lo") else samples
        return receive(upright, self.frame, self.section.receiver.bits)

    def combined(self, receptions: Sequence[Reception]) -> tuple[np.ndarray, Flag]:
        """One sub-band's response (channel, tone) from its recordings: zero if none of them holds a frame."""
        flags = Flag.NONE
        for reception in receptions:
            flags |= Flag.CLIPPED if reception.clipped else Flag.NONE
            flags |= Flag.MISSING_FRAME if reception.start is None else Flag.NONE
        usable = [each for each in receptions if each.is_sound] or [
            each for each in receptions if each.start is not None
        ]
        if len(usable) < 2:
            return (usable or receptions)[0].response, flags
        repeats = [each.response[:, None] for each in usable]
        if not self.section.receiver.triggered:
            repeats = [without_timing(repeat, self.frame.tone_hz) for repeat in repeats]
        return phase_aligned(np.array(repeats)).mean(axis=0)[:, 0], flags

    def calibration(self, thru: np.ndarray, known_response: np.ndarray) -> "SubbandCalibration":
        from acquisition.rigs.subband.calibration import SubbandCalibration

        return SubbandCalibration(self, thru, known_response)

    def _is_mirrored(self, name: str) -> bool:
        """A mixer that uses the lower sideband turns the spectrum round. Conjugating the samples undoes that."""
        oscillator = getattr(self.section, name)
        return oscillator is not None and oscillator.sideband == "lower"

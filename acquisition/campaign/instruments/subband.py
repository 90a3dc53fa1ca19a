"""The campaign's `instruments.subband`: a narrowband sounder whose synthesizers step across the band."""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, model_validator

from acquisition.campaign.instruments.visa import VisaAddress, VisaSection
from acquisition.keys.quantities import Duration, Frequency, Power, Ratio, Spacing, Step, format_frequency
from acquisition.keys.section import CampaignSection, KeyProblem, Text, path_beside_campaign

SynthesizerModel = Literal["83650B", "83623B", "SMIQ", "SMIQ02B", "SMIQ03B", "SMIQ04B", "SMIQ06B"]

INSTRUMENTS = ("tx_if", "tx_lo", "rx_lo", "receiver")

_MIN_TONE_SAMPLES = 16
_MAX_FRAME_SAMPLES = 1 << 22


class TransmitIfSection(VisaSection):
    """The carrier of the IQ modulator. Each band's `power` is its level."""

    model: SynthesizerModel = "SMIQ"
    """The synthesizer. A plain SMIQ is taken to reach 2.2 GHz, as all of them do."""
    frequency_hz: Frequency = Field(default=1.8e9, gt=0)
    """The transmitter's intermediate frequency."""


class OscillatorSection(VisaSection):
    """A synthesizer that steps, and the mixer that it drives."""

    model: SynthesizerModel
    """The synthesizer."""
    multiplier: int = Field(default=1, ge=1, le=100)
    """The frequency at the mixer over the synthesizer's: a multiplier's factor, or a harmonic mixer's number."""
    sideband: Literal["upper", "lower"] = "upper"
    """Whether the radio frequency lies one intermediate frequency above the multiplied oscillator, or below it."""
    power_dbm: Power = 0.0
    """The level that drives the multiplier or mixer. It is not radiated, so `max_power` does not apply to it."""

    def synthesizer_hz(self, radio_hz: np.ndarray, intermediate_hz: float) -> np.ndarray:
        """The setting for each radio frequency."""
        return (radio_hz + (-intermediate_hz if self.sideband == "upper" else intermediate_hz)) / self.multiplier


class ReceiverSection(CampaignSection):
    """The transceiver that plays the sounding frame and samples all antennas at once."""

    model: Text = "twin"
    """The name of your plug-in, or `twin` for the simulated receiver."""
    address: Text | None = None
    """Handed to the plug-in. For `twin`, a VISA resource name."""
    options: dict[Text, Text] = Field(default_factory=dict)
    """Further settings, handed to the plug-in as text."""
    timeout_s: Duration = Field(default=10.0, ge=0.001, le=3600)
    """How long a reply may take. A plug-in is handed this, and must keep to it."""
    frequency_hz: Frequency = Field(default=200e6, ge=0)
    """The receiver's intermediate frequency."""
    sample_rate_hz: Frequency = Field(default=16e6, gt=0)
    """Complex samples a second, on each channel."""
    bits: int = Field(default=10, ge=4, le=32)
    """The converters' resolution. A sample at their last code counts as clipped."""
    gain_db: Ratio = Field(default=40.0, ge=-100, le=200)
    """The amplifiers' gain, the same for the back-to-back sweeps and the antennas."""
    triggered: bool = True
    """Whether playing and recording start together, on one clock. If not, the absolute delay is lost."""

    @property
    def is_twin(self) -> bool:
        return self.model.lower() == "twin"

    @model_validator(mode="after")
    def _check_address(self) -> Self:
        if self.is_twin and self.address is not None:
            try:
                TypeAdapter(VisaAddress).validate_python(self.address)
            except ValidationError:
                example = "TCPIP0::127.0.0.1::5043::SOCKET"
                raise KeyProblem(
                    f"the twin needs a VISA address like {example}. For a plug-in, give 'model'", "address"
                ) from None
        return self


class WaveformSection(CampaignSection):
    """The sounding frame: a midamble, then slots that each hold every tone in turn."""

    tones: int = Field(default=16, ge=4, le=1024, multiple_of=2)
    """Tones in a sub-band. An even number, so that none lies on the receiver's zero frequency."""
    spacing_hz: Frequency = Field(default=400e3, ge=1e3)
    """Distance between tones. Delays repeat at its reciprocal."""
    tone_duration_s: Duration = Field(default=12e-6, gt=0)
    """How long each tone is sent in a slot."""
    slots: int = Field(default=10, ge=1, le=10)
    """Slots in a frame. They are averaged coherently."""


class ArraySection(CampaignSection):
    """The receiving antennas: a line along y that looks along +x, with channel 1 at the lowest y."""

    elements: int = Field(default=4, ge=1, le=64)
    """Antennas, and so receiver channels."""
    step: Step = Spacing(0.5, in_wavelengths=True)
    """Distance between neighbours."""
    calibration: Annotated[Path, BeforeValidator(path_beside_campaign)] | None = None
    """The folder or capture of a run with one transmitter at known angles. It corrects mismatch and coupling."""


class ConcatenationSection(CampaignSection):
    """How the sub-bands are joined."""

    method: Literal["joint", "extrapolation", "overlap"] = "joint"
    """Maximum likelihood, or one of Choi's two methods."""
    vote: bool = True
    """Whether the antennas outvote a failed extrapolation."""
    middle_reference: bool = True
    """Whether to start from the middle sub-band, rather than the lowest."""
    gain_steps: bool = False
    """Whether `joint` fits a gain for each sub-band too."""
    timing_offsets: bool = False
    """Whether `joint` fits a sampling delay for each sub-band too. It always does if the receiver is not triggered."""


class SubbandSection(CampaignSection):
    """Without synthesizers and a receiver's address, it only describes recordings for `chansounder import`."""

    tx_if: TransmitIfSection | None = None
    """The synthesizer for the transmitter's intermediate frequency."""
    tx_lo: OscillatorSection | None = None
    """The transmitter's local oscillator."""
    rx_lo: OscillatorSection | None = None
    """The receiver's local oscillator."""
    receiver: ReceiverSection = ReceiverSection.model_construct()
    """The multi-channel IQ transceiver."""
    waveform: WaveformSection = WaveformSection.model_construct()
    """The sounding frame."""
    array: ArraySection = ArraySection.model_construct()
    """The receiving antennas."""
    overlap: int = Field(default=0, ge=0)
    """Tones that neighbouring sub-bands share."""
    concatenation: ConcatenationSection = ConcatenationSection.model_construct()
    """How the sub-bands are joined."""

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        given = self.addresses()
        if given and (absent := next((name for name in INSTRUMENTS if name not in given), None)):
            raise (
                KeyProblem("'address' is missing", absent)
                if absent == "receiver"
                else KeyProblem(f"'{absent}' is missing")
            )
        return self

    @model_validator(mode="after")
    def _check_waveform(self) -> Self:
        waveform, rate_hz = self.waveform, self.receiver.sample_rate_hz
        width_hz = waveform.tones * waveform.spacing_hz
        if width_hz > 0.9 * rate_hz:
            rates = f"{format_frequency(width_hz)}, more than 90% of the sample rate of {format_frequency(rate_hz)}"
            raise KeyProblem(f"these tones take {rates}. Use fewer or closer tones", "waveform")
        shortest_s = max(1 / waveform.spacing_hz, _MIN_TONE_SAMPLES / rate_hz)
        if waveform.tone_duration_s < shortest_s:
            raise KeyProblem(f"a tone must last at least {shortest_s * 1e6:g} us", "waveform", "tone_duration")
        if waveform.slots * waveform.tones * waveform.tone_duration_s * rate_hz > _MAX_FRAME_SAMPLES:
            raise KeyProblem(f"a frame may have at most {_MAX_FRAME_SAMPLES} samples. Shorten the tones", "waveform")
        if self.overlap >= waveform.tones:
            raise KeyProblem(f"sub-bands of {waveform.tones} tones can share at most {waveform.tones - 1}", "overlap")
        return self

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        joining = self.concatenation
        if joining.method == "overlap" and self.overlap == 0:
            raise KeyProblem("this method needs shared tones. Add 'overlap: 1'", "concatenation", "method")
        if joining.method != "joint" and (joining.gain_steps or joining.timing_offsets or not self.receiver.triggered):
            message = "gain steps, timing offsets and a receiver that is not triggered need the method 'joint'"
            raise KeyProblem(message, "concatenation", "method")
        return self

    def addresses(self) -> dict[str, str]:
        parts = {name: getattr(self, name) for name in INSTRUMENTS}
        return {name: part.address for name, part in parts.items() if part is not None and part.address is not None}

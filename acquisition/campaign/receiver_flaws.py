"""The campaign's `simulation.receiver`: the flaws of the simulated sub-band receiver."""

from pydantic import Field

from acquisition.keys.quantities import Angle, Frequency, Ratio
from acquisition.keys.section import CampaignSection


class ReceiverFlawsSection(CampaignSection):
    """The flaws of the simulated sub-band receiver and its array."""

    gain_error_db: Ratio = Field(default=1.0, ge=0, le=20)
    """RMS gain error of each channel, which also has a random phase. The back-to-back sweeps remove both."""
    coupling_db: Ratio = Field(default=-30.0, ge=-300, le=-6)
    """What an antenna picks up from its neighbour. Only the array calibration removes it."""
    antenna_phase_error_deg: Angle = Field(default=0.0, ge=0, le=180)
    """RMS phase error of each antenna and its feed. Only the array calibration removes it."""
    phase_noise_deg: Angle = Field(default=1.0, ge=0, le=360)
    """RMS drift of the oscillators' phase in one millisecond, as a random walk."""
    frequency_offset_hz: Frequency = 300.0
    """How far the receiver's free-running oscillator is off."""

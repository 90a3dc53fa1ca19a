"""Step both oscillators from sub-band to sub-band, and record the sounding frame in each."""

from typing import Any

import numpy as np

from acquisition.campaign.bands import BandSection
from acquisition.campaign.instruments.subband import SubbandSection
from acquisition.campaign.schema import Campaign
from acquisition.capture.flags import Flag
from acquisition.rigs.protocol import Sweep
from acquisition.rigs.subband.plan import SubbandPlan
from drivers.core.access import Access
from drivers.core.errors import InstrumentError, PassingFault
from drivers.iq_receiver import IqReceiver
from drivers.iq_receiver.plugin import PluginReceiver
from drivers.iq_receiver.twin import TwinReceiver
from drivers.sources.synthesizer import Synthesizer
from processing.base.errors import InputError
from processing.subband.correlation import Reception

# Where a simulated bench puts the twin that stands in for a plug-in. The name is reserved, so it is nobody's.
STAND_IN_ADDRESS = "TCPIP0::receiver.invalid::5025::SOCKET"

_NAMES = {"tx_if": "The transmit IF synthesizer", "tx_lo": "The transmit LO", "rx_lo": "The receive LO"}
_SPARE_RECORDINGS = 2  # in each sub-band, for those that are clipped or hold no frame


def plan(campaign: Campaign, band: BandSection) -> SubbandPlan:
    return SubbandPlan(campaign, band)


def build(campaign: Campaign, access: Access) -> "SubbandRig":
    section = campaign.instruments.subband
    if section is None or section.receiver.address is None:
        raise InputError(
            "This campaign names no synthesizers, so it only describes recordings for `chansounder import`. "
            "To measure, give tx_if, tx_lo, rx_lo and the receiver's address."
        )
    receiver = section.receiver
    if STAND_IN_ADDRESS in (access.addresses or ()):
        return SubbandRig(section, access, TwinReceiver(STAND_IN_ADDRESS, access, receiver.timeout_s))
    address = section.receiver.address
    if receiver.is_twin:
        return SubbandRig(section, access, TwinReceiver(address, access, receiver.timeout_s))
    return SubbandRig(section, access, PluginReceiver(receiver.model, access.resolve(address), receiver.options))


class SubbandRig:
    def __init__(self, section: SubbandSection, access: Access, receiver: IqReceiver) -> None:
        self._clock = access.clock
        self._receiver = receiver
        parts = {name: getattr(section, name) for name in _NAMES}
        self._sources = {
            name: Synthesizer(_NAMES[name], part.model, part.address, access, part.timeout_s)
            for name, part in parts.items()
        }
        self._plan: SubbandPlan | None = None
        self._sweep: Sweep | None = None
        self._last_samples = np.zeros(0)

    def connect(self) -> dict[str, str]:
        identities = {name: source.connect() for name, source in self._sources.items()}
        return identities | {"receiver": self._receiver.connect()}

    def configure(self, plan: SubbandPlan) -> dict[str, Any]:
        self._plan = self._sweep = None
        settings: dict[str, Any] = {
            name: self._sources[name].configure(
                float(each.frequency_hz[0]), float(each.frequency_hz[-1]), each.power_dbm
            )
            for name, each in plan.sources.items()
        }
        self._receiver.configure(plan.receiver_setup)
        self._plan = plan
        return settings | plan.provenance

    def announce(self, text: str) -> None:
        """Only the simulated receiver has a screen that can be written to."""
        if isinstance(self._receiver, TwinReceiver):
            self._receiver.announce(text)

    def rf_on(self) -> None:
        for source in reversed(self._sources.values()):  # the mixers are driven before they get a signal
            source.rf_on()

    def acquire(self) -> None:
        plan, self._sweep = self._plan, None
        assert plan is not None, "configure comes first"
        raw, flags = np.zeros(plan.raw_shape, complex), Flag.NONE
        for index in range(plan.count):
            for name in ("tx_lo", "rx_lo"):
                self._sources[name].start_tuning(float(plan.sources[name].frequency_hz[index]))
            for name in ("tx_lo", "rx_lo"):
                self._sources[name].settle()
            self._clock.sleep(plan.band.dwell_s)
            raw[:, index], doubts = plan.combined(self._receptions(plan))
            flags |= doubts
        self._sweep = Sweep(raw, flags)

    def fetch(self) -> Sweep:
        sweep, self._sweep = self._sweep, None
        assert sweep is not None, "acquire comes first"
        return sweep

    def rf_off(self) -> None:
        failures = []
        for source in self._sources.values():
            try:
                source.rf_off()
            except InstrumentError as error:
                failures.append(error)
        if failures:
            raise type(failures[0])(" ".join(map(str, failures)))

    def close(self) -> None:
        for source in self._sources.values():
            source.close()
        self._receiver.close()

    def _receptions(self, plan: SubbandPlan) -> list[Reception]:
        """As many sound recordings as the band asks to average, or else all that were tried."""
        sound: list[Reception] = []
        spoilt: list[Reception] = []
        while len(sound) < plan.band.averages and len(spoilt) <= _SPARE_RECORDINGS:
            samples = self._receiver.record()
            for source in self._sources.values():
                source.verify()
            reception = plan.receive(samples)
            if reception.start is not None and np.array_equal(samples, self._last_samples):
                raise PassingFault("The receiver gave the same samples twice, so it is not recording.")
            self._last_samples = samples
            (sound if reception.is_sound else spoilt).append(reception)
        return sound if len(sound) == plan.band.averages else sound + spoilt

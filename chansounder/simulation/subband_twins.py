"""Wire the twins of a campaign's sub-band sounder."""

from collections.abc import Mapping

from acquisition.campaign.schema import Campaign
from acquisition.rigs.subband.rig import STAND_IN_ADDRESS, plan
from sim_instruments.core.faults import FaultSchedule
from sim_instruments.core.session import Endpoint
from sim_instruments.scpi.instrument import ScpiInstrument
from sim_instruments.subband.front_end import Flaws, FrontEnd, Mixer
from sim_instruments.subband.receiver import RECEIVER_FAULTS, ReceiverTwin
from sim_instruments.subband.synthesizers import SYNTHESIZER_FAULTS, SynthesizerTwin
from sim_instruments.world.link import World


def fault_kinds(campaign: Campaign) -> dict[str, tuple[str, ...]]:
    section = campaign.instruments.subband
    if section is None or not section.addresses():
        return {}
    return {"receiver": RECEIVER_FAULTS} | dict.fromkeys(("tx_lo", "rx_lo", "tx_if"), SYNTHESIZER_FAULTS)


def endpoints(campaign: Campaign, world: World, faults: Mapping[str, FaultSchedule]) -> list[Endpoint]:
    section = campaign.instruments.subband
    if section is None or section.tx_if is None or section.tx_lo is None or section.rx_lo is None:
        return []
    sources = {
        name: SynthesizerTwin(source.model, world.clock, faults[name], world.rng(f"phase of {name}"))
        for name, source in (("tx_if", section.tx_if), ("tx_lo", section.tx_lo), ("rx_lo", section.rx_lo))
    }
    up, down = (
        Mixer(sources[name], oscillator.multiplier, 1 if oscillator.sideband == "upper" else -1)
        for name, oscillator in (("tx_lo", section.tx_lo), ("rx_lo", section.rx_lo))
    )
    plans = [plan(campaign, band) for band in campaign.bands]
    flaws = Flaws(**campaign.simulation.receiver.model_dump())
    front_end = FrontEnd(world, sources["tx_if"], up, down, plans[0].element_offset_m, flaws)
    receiver = ReceiverTwin(front_end, section.receiver.bits, min(each.count for each in plans), faults["receiver"])
    twins: dict[str, ScpiInstrument] = {**sources, "receiver": receiver}
    addresses = section.addresses() | ({} if section.receiver.is_twin else {"receiver": STAND_IN_ADDRESS})
    return [Endpoint(name, "visa", addresses[name], twin) for name, twin in twins.items()]

"""The twins of a campaign's analyser and generator."""

from collections.abc import Mapping

from acquisition.campaign.schema import Campaign
from sim_instruments.analysers.n5227a import twin as n5227a
from sim_instruments.core.faults import FaultSchedule
from sim_instruments.core.session import Endpoint
from sim_instruments.e8257d import twin as e8257d
from sim_instruments.e8257d.cabling import TRIGGER_FAULTS, GeneratorCabling
from sim_instruments.world.link import World


def endpoints(campaign: Campaign, world: World, faults: Mapping[str, FaultSchedule]) -> list[Endpoint]:
    vna, source = campaign.instruments.vna, campaign.instruments.generator
    if vna is None:
        return []
    if source is None:
        return [Endpoint("vna", "visa", vna.address, n5227a.AnalyserTwin(world, faults["vna"]))]
    generator = e8257d.GeneratorTwin(world.clock, faults["generator"])
    analyser = n5227a.AnalyserTwin(
        world, faults["vna"], GeneratorCabling(generator, source.ready_polarity == "negative")
    )
    return [Endpoint("vna", "visa", vna.address, analyser), Endpoint("generator", "visa", source.address, generator)]


def fault_kinds(campaign: Campaign) -> dict[str, tuple[str, ...]]:
    source = campaign.instruments.generator
    if campaign.instruments.vna is None:
        return {}
    if source is None:
        return {"vna": n5227a.FAULTS}
    return {
        "vna": tuple(kind for kind in n5227a.FAULTS if kind != "unlevelled"),  # its own source is off
        "generator": e8257d.FAULTS + (TRIGGER_FAULTS if source.stepping == "hardware" else ()),
    }

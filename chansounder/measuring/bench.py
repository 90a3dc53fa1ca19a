"""The choice between a campaign's real instruments and their twins."""

import contextlib
from collections.abc import Iterator

from acquisition.campaign.schema import Campaign
from acquisition.scheduler.locks import locked_instruments
from drivers.core.access import Access
from sim_instruments.core.clock import VirtualClock


@contextlib.contextmanager
def open_access(campaign: Campaign, simulate: bool) -> Iterator[Access]:
    """Real instruments are this process's alone for the length of the block."""
    if simulate:
        from chansounder.simulation.bench import SimulatedBench

        yield SimulatedBench(campaign, VirtualClock()).in_process()
    else:
        with locked_instruments(campaign.instruments.addresses()):
            yield Access()

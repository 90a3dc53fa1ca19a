"""A campaign's twins on free loopback ports, reached through real PyVISA-py and pyserial."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

from acquisition.plan.loader import load_campaign
from chansounder.simulation.bench import SimulatedBench
from sim_instruments.core.clock import ScaledClock
from sim_instruments.transports.server import TwinServer


@dataclass
class Served:
    path: Path  # a copy of the campaign, with the addresses at which the twins listen
    bench: SimulatedBench

    def twin(self, name):
        return next(endpoint.twin for endpoint in self.bench.endpoints if endpoint.name == name)

    def is_safe(self):
        """Whether nothing radiates or moves."""
        twins = [endpoint.twin for endpoint in self.bench.endpoints]
        radiating = any(twin.radiating() for twin in twins if hasattr(twin, "radiating"))
        return not radiating and all(twin.at_rest() for twin in twins if hasattr(twin, "at_rest"))


@contextlib.contextmanager
def served(campaign_path, time_scale=0.0):
    clock = ScaledClock(time_scale)
    bench = SimulatedBench(load_campaign(campaign_path), clock)
    server = TwinServer(clock)
    text = campaign_path.read_text(encoding="utf-8")
    for number, endpoint in enumerate(bench.endpoints):
        text = text.replace(endpoint.address, f"<twin {number}>")
    for number, endpoint in enumerate(bench.endpoints):
        form = "TCPIP0::127.0.0.1::{}::SOCKET" if endpoint.transport == "visa" else "socket://127.0.0.1:{}"
        text = text.replace(f"<twin {number}>", form.format(server.listen(endpoint.twin)))
    path = campaign_path.with_stem(f"{campaign_path.stem}-served")
    path.write_text(text, encoding="utf-8")
    with server.running():
        yield Served(path, bench)

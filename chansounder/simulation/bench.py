"""A campaign's twins around their shared world, and the two ways of reaching them."""

import ipaddress
import re

from acquisition.campaign.schema import Campaign
from acquisition.keys.section import Problem, suggest
from acquisition.rigs.registry import RIGS
from chansounder.simulation import stage_twins, subband_twins, vna_twins
from chansounder.simulation.world import build_world
from drivers.core.access import Access
from processing.base.errors import InputError
from sim_instruments.core.clock import ScaledClock, SimClock, VirtualClock
from sim_instruments.core.faults import Fault, FaultSchedule
from sim_instruments.core.session import Endpoint
from sim_instruments.transports.serial_backend import serial_url
from sim_instruments.transports.server import TwinServer
from sim_instruments.transports.visa_backend import visa_manager

_FAMILIES = (vna_twins, subband_twins, stage_twins)
_SOCKET = re.compile(r"TCPIP\d*::(.+)::(\d+)::SOCKET|socket://(.+):(\d+)/?", re.IGNORECASE)


class SimulatedBench:
    def __init__(self, campaign: Campaign, clock: SimClock) -> None:
        if rig := next((name for name in campaign.instruments.other_rigs if name not in RIGS.built_in_names), None):
            raise InputError(f"The rig '{rig}' is a plug-in and has no twin, so it cannot be simulated. Use a 'vna'.")
        self.world = build_world(campaign, clock)
        self.faults = {
            name: FaultSchedule(faults, self.world.rng(f"faults of {name}"))
            for name, faults in assign_faults(campaign).items()
        }
        self.endpoints = [each for family in _FAMILIES for each in family.endpoints(campaign, self.world, self.faults)]

    def in_process(self) -> Access:
        """Through PyVISA-sim and a pyserial URL, with no port. The bench's clock must be a virtual one."""
        clock = self.world.clock
        assert isinstance(clock, VirtualClock)
        on_visa = {each.address: each.twin for each in self.endpoints if each.transport == "visa"}
        addresses = {
            each.address: each.address if each.transport == "visa" else serial_url(each.twin, clock)
            for each in self.endpoints
        }
        return Access(clock, visa_manager(on_visa, clock), addresses)

    def on_loopback(self) -> TwinServer:
        """A server that listens at the campaign's addresses. The bench's clock must be a scaled one."""
        assert isinstance(self.world.clock, ScaledClock)
        places = [_loopback_place(endpoint) for endpoint in self.endpoints]
        server = TwinServer(self.world.clock)
        for endpoint, (host, port) in zip(self.endpoints, places, strict=True):
            try:
                server.listen(endpoint.twin, port, host)
            except OSError as error:
                server.close()
                raise InputError(
                    f"The {endpoint.name} cannot be served on port {port}: {error.strerror}. "
                    "Stop what is using the port, or give the campaign another."
                ) from error
        return server


def fault_kinds(campaign: Campaign) -> dict[str, tuple[str, ...]]:
    """What can go wrong with each instrument's twin."""
    return {name: kinds for family in _FAMILIES for name, kinds in family.fault_kinds(campaign).items()}


def assign_faults(campaign: Campaign) -> dict[str, list[Fault]]:
    """Each instrument's faults. Raises InputError for a kind or an instrument that the bench does not have."""
    known = fault_kinds(campaign)
    assigned: dict[str, list[Fault]] = {name: [] for name in campaign.instruments.addresses()}
    for index, fault in enumerate(campaign.simulation.faults):
        key, kind = ("simulation", "faults", index), fault.kind.lower()
        names = [name for name in known if fault.instrument is None or name == fault.instrument.lower()]
        if not names:
            message = f"the campaign has no such instrument. {suggest(str(fault.instrument), known)}"
            raise campaign.source.refusal([Problem((*key, "instrument"), message)])
        owner = next((name for name in names if kind in known[name]), None)
        if owner is None:
            choice = suggest(kind, [each for name in names for each in known[name]])
            message = f"{fault.kind!r} is not a fault of the {' or the '.join(names)}. {choice}"
            raise campaign.source.refusal([Problem((*key, "kind"), message)])
        assigned[owner].append(Fault(kind, fault.at, fault.every, fault.probability))
    return assigned


def _loopback_place(endpoint: Endpoint) -> tuple[str, int]:
    match = _SOCKET.fullmatch(endpoint.address)
    host, port = filter(None, match.groups()) if match else ("", "")
    host = host.lower().replace("localhost", "127.0.0.1")
    try:
        if ipaddress.IPv4Address(host).is_loopback:
            return host, int(port)
    except ValueError:
        pass
    example = "TCPIP0::127.0.0.1::5025::SOCKET" if endpoint.transport == "visa" else "socket://127.0.0.1:5030"
    raise InputError(
        f"Twins are served on this computer only, but the {endpoint.name} is at {endpoint.address}. "
        f"Give it an address like {example}, or use `chansounder run --simulate`, which needs none."
    )

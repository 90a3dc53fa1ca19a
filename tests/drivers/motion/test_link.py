import logging
import socket

import pytest

from drivers.core.access import EXCHANGE_LOG, Access
from drivers.core.errors import PassingFault
from drivers.motion.link import Link, Silence
from sim_instruments.core.clock import VirtualClock
from sim_instruments.transports.serial_backend import serial_url


@pytest.fixture
def connected():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        link = Link("positioner", f"socket://127.0.0.1:{listener.getsockname()[1]}", Access(), 9600, 20.0)
        link.open()
        with listener.accept()[0] as peer:
            yield link, peer
        link.close()


def test_a_socket_has_no_nagle_delay_and_its_exchange_is_logged(connected, caplog):
    link, peer = connected
    assert link._port._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
    with caplog.at_level(logging.DEBUG, EXCHANGE_LOG.name):
        link.send("?")
        peer.sendall(peer.recv(1) + b"ok\r\n")
        assert link.read_line(link.deadline()) == "?ok"
    assert caplog.messages == ["positioner <- '?'", r"positioner -> '?ok\r\n'"]


def test_half_a_line_is_silence_and_is_not_lost(connected):
    link, peer = connected
    peer.sendall(b"12")
    with pytest.raises(Silence):
        link.read_line(link.clock.now() + 0.01)
    peer.sendall(b"34\n")
    assert link.read_line(link.deadline()) == "1234"


def test_a_peer_that_hangs_up_is_a_passing_fault(connected):
    link, peer = connected
    peer.close()
    with pytest.raises(PassingFault, match="was disconnected"):
        link.read_line(link.deadline())
    assert not link.is_open


def test_a_port_that_does_not_exist_is_named(tmp_path):
    with pytest.raises(PassingFault, match=r"positioner at .*absent cannot be opened"):
        Link("positioner", str(tmp_path / "absent"), Access(), 9600, 1.0).open()


def test_endless_noise_ends_at_the_deadline():
    clock = VirtualClock()

    class Babbler:
        def open(self):
            return self

        def read(self):
            clock.sleep(0.01)
            return b"\xf8\x00" * 50

    link = Link("positioner", "COM1", Access(clock, addresses={"COM1": serial_url(Babbler(), clock)}), 9600, 1.0)
    link.open()
    with pytest.raises(Silence, match="baud rate"):
        link.read_line(link.deadline())
    assert clock.now() < 1.2

"""Each driver against a script of exact bytes, with no twin involved.

Commands and replies have the forms given in GRBL 1.1's interface and commands pages, grblHAL's source, and the manuals
and published drivers of the ESP301 and the VXM. The numbers in them are ours.
"""

import contextlib
from collections import deque

import pytest

from acquisition.campaign.instruments.positioner import PositionerSection
from acquisition.positioner.build import build
from drivers.core.access import Access
from drivers.core.errors import PassingFault, SettingRefused, StoppingFault
from drivers.motion.pose import Pose
from sim_instruments.core.clock import VirtualClock
from sim_instruments.transports.serial_backend import serial_url


class Script:
    def __init__(self):
        self.steps, self._unread = deque(), b""

    def open(self):
        return self

    def write(self, data):
        assert self.steps, f"{data!r} was not expected"
        expected, reply = self.steps.popleft()
        assert data == expected
        self._unread += reply

    def read(self):
        data, self._unread = self._unread[:7], self._unread[7:]  # replies come in pieces
        return data

    def next_reply_s(self):
        return None

    @contextlib.contextmanager
    def expecting(self, *steps):
        self.steps += steps
        yield
        assert not self.steps


def scripted(**keys):
    script, clock = Script(), VirtualClock()
    section = PositionerSection.model_validate({"port": "COM3", "settle": "0.5 s"} | keys)
    return script, build(section, Access(clock, addresses={"COM3": serial_url(script, clock)}))


GRBL = {"model": "grbl", "limits": {"x": ["-150 mm", "-5 mm"], "y": ["-150 mm", "-5 mm"]}}
BANNER = b"\r\nGrbl 1.1h ['$' for help]\r\n"
LOCKED = BANNER + b"[MSG:'$H'|'$X' to unlock]\r\n"
BUILD = b"[VER:1.1h.20190830:]\r\n[OPT:V,15,128]\r\nok\r\n"
IN_STEP = (b"#\n\n$I\n", b"error:1\r\nok\r\n" + BUILD)
SETTINGS = (
    b"$0=10\r\n$10=1\r\n$13=0\r\n$20=1\r\n$22=1\r\n$23=0\r\n$25=500.000\r\n$27=1.000\r\n$100=250.000\r\n"
    b"$110=1500.000\r\n$111=1500.000\r\n$130=200.000\r\n$131=200.000\r\nok\r\n"
)
OFFSETS = b"[G54:0.000,0.000,0.000]\r\n[G55:4.000,6.000,7.000]\r\n[TLO:0.000]\r\n[PRB:0.000,0.000,0.000:0]\r\nok\r\n"


def report(state, x, y, before=b""):
    return b"?", before + f"<{state}|MPos:{x:.3f},{y:.3f},0.000|FS:0,0>\r\n".encode()


@pytest.fixture
def grbl():
    script, stage = scripted(**GRBL)
    locked, home = report("Alarm", 0, 0), report("Idle", -1, -1)
    connecting = [(b"?", LOCKED), locked, (b"\x18", LOCKED), locked, IN_STEP, locked]
    with script.expecting(*connecting, (b"$$\n", SETTINGS), locked, (b"$#\n", OFFSETS)):
        assert stage.connect() == {"positioner": "Grbl 1.1h.20190830"}
    homing = (b"$H\n", b"<Home|MPos:-1.000,-1.000,0.000|FS:0,0|Pn:X>\r\n>G54:ok\r\nok\r\n")
    with script.expecting(homing, IN_STEP, home, home, (b"G21 G90 G94\n", b"ok\r\n"), home):
        stage.establish()
    return script, stage


MOVE = b"G53 G1 X-31 Y-41 F1500\nG4 P0.5\n"  # y runs at 20 mm/s, so the 3-4-5 diagonal at 25
THERE = Pose(-0.031, -0.041)


def test_grbl_moves(grbl):
    script, stage = grbl
    with script.expecting(report("Idle", -1, -1), (MOVE, b"ok\r\n")):
        stage.start_move(THERE)
    arrived = (b"?", b"<Idle|MPos:-31.000,-41.004,0.000|Bf:15,128|FS:0,0|WCO:0.000,1.551,5.664>\r\n")
    with script.expecting(report("Run", -29, -38), report("Idle", -31, -41.004, b"[MSG:Pgm End]\r\nok\r\n"), arrived):
        assert stage.wait() == pytest.approx(Pose(-0.031, -0.041004))


def test_grbl_holds_before_it_resets(grbl):
    script, stage = grbl
    with script.expecting(report("Idle", -1, -1), (MOVE, b"ok\r\n")):
        stage.start_move(THERE)
    braking = [(b"!", b""), report("Hold:1", -5, -6), report("Hold:0", -6, -7), (b"\x18", BANNER)]
    with script.expecting(*braking, report("Idle", -6, -7), IN_STEP, report("Idle", -6, -7)):
        stage.stop()


@pytest.mark.parametrize(
    ("reply", "fault", "words"),
    [
        (b"ALARM:2\r\n[MSG:Reset to continue]\r\n", StoppingFault, "soft limits"),
        (b"error:9\r\nerror:9\r\n", StoppingFault, "refused 'G53 G1 X-31 Y-41 F1500' with error:9 .it is locked"),
        (b"o", PassingFault, "did not answer"),
    ],
)
def test_grbl_faults(grbl, reply, fault, words):
    script, stage = grbl
    with script.expecting(report("Idle", -1, -1), (MOVE, reply)), pytest.raises(fault, match=words):
        stage.start_move(THERE)


def test_grbl_restarts(grbl):
    script, stage = grbl
    with script.expecting((b"?", LOCKED), report("Alarm", 0, 0)), pytest.raises(PassingFault, match="restarted"):
        stage.start_move(THERE)


def test_grbl_0_9_is_refused():
    script, stage = scripted(**GRBL)
    old = (b"?", b"<Idle,MPos:5.529,0.560,7.000,WPos:1.529,-5.440,-0.000>\r\n")
    with script.expecting(old), pytest.raises(SettingRefused, match=r"older than 1\.1"):
        stage.connect()


def test_grblhal_with_work_positions_and_a_rotary_motor():
    script, stage = scripted(model="grblhal", homing=False, limits={"azimuth": [-180, 180]})
    idle = (b"?", b"<Idle|WPos:0.000,0.000,0.000,45.000|Bf:35,1023|FS:0,0>\r\n")
    with_offset = (b"?", idle[1].replace(b">", b"|WCO:0.000,0.000,0.000,-200.000>"))
    build_info = b"[VER:1.1f.20240402:]\r\n[OPT:VNMSL,35,1024,4,0]\r\n[AXS:4:XYZA]\r\n[FIRMWARE:grblHAL]\r\nok\r\n"
    connecting = [idle, with_offset, (IN_STEP[0], b"error:1\r\nok\r\n" + build_info)]
    settings = (b"$$\n", b"$10=510\r\n$22=0\r\n$74=\r\n$113=3600.000\r\n$300=grblHAL\r\n$376=1\r\nok\r\n")
    with script.expecting(*connecting, settings, idle, (b"$#\n", b"[G54:0.000,0.000,0.000,-200.000]\r\nok\r\n")):
        assert stage.connect() == {"positioner": "grblHAL 1.1f.20240402"}
    moving = (b"G53 G1 A-290 F1200\nG4 P0.5\n", b"ok\r\n")
    with script.expecting(idle, (b"G21 G90 G94\n", b"ok\r\n"), idle, idle, moving):
        stage.establish()
        stage.start_move(Pose(azimuth_deg=-90))


def esp(*pairs):
    return [(f"{sent}\r".encode(), b"" if reply is None else f"{reply}\r\n".encode()) for sent, reply in pairs]


def test_esp301():
    script, stage = scripted(model="esp301", limits={"x": ["-20 mm", "20 mm"]})
    fine = ("TB?", "0, 451322, NO ERROR DETECTED")

    def checked(position):
        return [("1TP\r1MO?\rTB?", f"{position}\r\n1\r\n{fine[1]}")]

    halting = ("#\r1ST\rVE?", "ESP301 Version 3.0.1 6/1/99"), ("1MD?", 1), ("TB?", "6, 451300, COMMAND DOES NOT EXIST")
    with script.expecting(*esp(*halting, fine, ("1MO?", 0), ("1TP", "0.000"), ("1SN?", 2), ("1VU?", "40"))):
        assert stage.connect() == {"positioner": "ESP301 Version 3.0.1 6/1/99"}
    homing = ("1MO", None), fine, ("1OR", None), fine, ("1MD?", 0), ("1MD?", 1), *checked("0.000")
    preparing = ("1SL?\r1SR?", "-25\r\n25"), ("1MO", None), fine, ("1VA20", None), fine, *checked("0.000")
    with script.expecting(*esp(*homing, *preparing)):
        stage.establish()
    with script.expecting(*esp(*checked("0.000"), ("1PA12.5", None), ("1MD?", 0), ("1MD?", 1), *checked("12.4999"))):
        stage.start_move(Pose(0.0125))
        assert stage.wait().x_m == pytest.approx(0.0124999)
    failing = ("1TP\r1MO?\rTB?", "12.4999\r\n0\r\n103, 451400, FOLLOWING ERROR THRESHOLD EXCEEDED"), fine
    with script.expecting(*esp(*failing)), pytest.raises(StoppingFault, match=r"error 103 \(following error"):
        stage.start_move(Pose(0.0))


def test_vxm():
    script, stage = scripted(model="vxm", limits={"x": ["0 mm", "100 mm"]}, axes={"x": {"scale": "6.35 um"}})
    zero, ready = (b"X", b"+0000000\r"), (b"V", b"R")
    with script.expecting((b",D", b""), (b"V", b"J"), (b"X", b"-0001200\r"), (b"V", b"J"), (b"V", b"J")):
        assert stage.connect() == {"positioner": "Velmex VXM"}
    homing = (b"F,O0,", b""), (b"C,S1M600,I1M-0,R", b"^"), (b"C,I1M400,R", b"^"), (b"C,IA1M-0,R", b"^")
    with script.expecting(*homing, (b"F,O1,", b""), (b"C,S1M2000,R", b"^"), zero, ready):
        stage.establish()
    there = (b"X", b"+0001200\r")
    with script.expecting(zero, ready, (b"C,IA1M1200,R", b""), (b"V", b"B^"), there, ready):
        stage.start_move(Pose(0.00762))
        assert stage.wait().x_m == pytest.approx(0.00762)
    with script.expecting(there, ready, (b"C,IA1M0,R", b"O^")), pytest.raises(StoppingFault, match="limit switch"):
        stage.start_move(Pose(-1e-10))  # never IA1M-0, which would move the zero instead
        stage.wait()

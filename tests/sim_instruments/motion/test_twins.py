"""The twins as any client sees them, without our drivers."""

import re

import numpy as np
import pytest
import serial
from hypothesis import given, settings
from hypothesis import strategies as st

from sim_instruments.core.clock import ScaledClock, VirtualClock
from sim_instruments.motion.esp301 import Esp301Twin
from sim_instruments.motion.grbl import GrblTwin
from sim_instruments.motion.motor import Mechanics
from sim_instruments.motion.vxm import VxmTwin
from sim_instruments.transports.serial_backend import serial_url
from sim_instruments.transports.server import TwinServer

SLIDE = Mechanics(switches=(-100, 100), start=0, step=0.004, top_speed=40, acceleration=100)
SCREW = Mechanics(switches=(-9000, 9000), start=0, step=1, top_speed=6000, acceleration=8000)


class Client:
    def __init__(self, model, **options):
        self.clock = VirtualClock(hurries=False)
        if model == "grbl":
            self.twin = GrblTwin(self.clock, dict.fromkeys("XYZ", SLIDE), **{"homing": False} | options)
        elif model == "esp301":
            self.twin = Esp301Twin(self.clock, dict.fromkeys("123", SLIDE))
        else:
            self.twin = VxmTwin(self.clock, dict.fromkeys("12", SCREW))
        self.session = self.twin.open()

    def __call__(self, text, wait_s=60.0):
        self.session.write(text.encode("latin-1"))
        self.clock.sleep(wait_s)
        return self.session.read().decode()

    def places(self):
        return [float(self.twin.carriage_at(name, np.array([self.clock.now()]))[0]) for name in self.twin.motors]


@pytest.mark.parametrize(
    ("program", "place"),
    [
        ("g0x10.001 (rounded to a step) y-.5\n", [10, -0.5, 0]),
        ("G1 F600 X5\nG91\nX5 Z1 ; modal\n", [10, 0, 1]),
        ("G20 G0 X1\n", [25.4, 0, 0]),
        ("G10 L2 P2 X7\nG55 G0 X1\nG53 Y2\n", [8, 2, 0]),
        ("G0 X4\nG92 X0\nX1\nG92.1\nY1\n", [5, 1, 0]),
        ("G0 X4\nG10 L20 P0 X1\nX0\n", [3, 0, 0]),
    ],
)
def test_grbl_follows_g_code(program, place):
    client = Client("grbl")
    assert client(program) == "ok\r\n" * program.count("\n")
    assert client.places() == pytest.approx(place)


@pytest.mark.parametrize(
    ("line", "code"),
    [
        *[("5", 1), ("GX", 2), ("$Q", 3), ("G1 F-5", 4), ("$H", 5), ("$20=1", 10), ("X" + "0" * 80, 11)],
        *[("G0 A1", 20), ("G0 X1e3", 20), ("G0 G1", 21), ("G1 X1", 22), ("X1 X2", 25), ("G4", 28), ("G80 X1", 31)],
        ("G0 X1 P1", 36),
    ],
)
def test_grbl_refuses_with_the_documented_code(line, code):
    client = Client("grbl")
    assert client(f"{line}\n") == f"error:{code}\r\n"
    assert client.places() == [0, 0, 0]


def test_grbl_acknowledges_at_once_and_a_dwell_after_the_move():
    client = Client("grbl")
    assert client("G1 X10 F600\r\nG4 P0.01\n", wait_s=0.5) == "ok\r\nok\r\n"  # the second is for the empty line
    assert client("?", wait_s=0.6).startswith("<Run|MPos:4.500,0.000,0.000|FS:600,0")
    assert client("", wait_s=0.06) == "ok\r\n"


def test_grbl_holds_and_resumes_but_a_reset_in_motion_loses_the_position():
    client = Client("grbl")
    client("G1 X20 F600\n", wait_s=0.5)
    assert client("!?").startswith("<Hold:1") and client("?").startswith("<Hold:0|MPos:5.000")
    client("~")
    assert client("?").startswith("<Idle|MPos:20.000")
    client("X0\n", wait_s=0.5)
    assert client("\x18").startswith("ALARM:3\r\n\r\nGrbl 1.1h")
    assert client("?").startswith("<Alarm|MPos:15.500") and client.places()[0] < 15.4


def test_grbl_starts_locked_is_deaf_while_homing_and_keeps_its_limits():
    client = Client("grbl", homing=True)
    assert client("G0 X1\n") == "error:9\r\n"
    assert client("$H\n?") == "ok\r\n"
    assert client("?").startswith("<Idle|MPos:-1.000,-1.000,-1.000|FS:0,0|WCO:-100.000,")
    assert client("G53 G0 X1\n") == "ALARM:2\r\n[MSG:Reset to continue]\r\n"
    assert client("\x18$X\n$20=0\nG53 G0 X5\n").endswith("ALARM:1\r\n[MSG:Reset to continue]\r\n")


def test_grblhal_repeats_an_error_until_an_empty_line():
    assert Client("grbl", hal=True)("G7\nG0 X1\n\nG0 X1\n") == "error:20\r\nerror:20\r\nok\r\nok\r\n"


@pytest.mark.parametrize(
    ("line", "code"),
    [
        *[("1XX", 6), ("1PAx", 7), ("4PA1", 9), ("PA1", 37), ("1PA", 38), ("2OR9", 201)],
        *[("1MO;1PA101", 106), ("1MO;1PR-101", 107), ("3VA41", 310), ("2PA1", 213), ("1MO;1SR200;1PA150", 104)],
    ],
)
def test_esp301_queues_the_documented_error(line, code):
    client = Client("esp301")
    assert client(f"{line}\r") == ""
    assert client("TE?\rTE?\r") == f"{code}\r\n0\r\n"


def test_esp301_holds_commands_back_while_it_waits():
    client = Client("esp301")
    assert client("1 mo; 1pa 5; 1WS100; 1ST; 1TP\r", wait_s=0.65) == ""
    assert client("", wait_s=0.1) == "5.00000\r\n"


def test_vxm_has_its_documented_traps():
    client = Client("vxm")
    assert client("I1M100,RV") == "J"
    assert client("F,I1M100,R") == "^" and client("I2M-5\rRXY", wait_s=0) == "+0000100\r+0000000\r"
    assert client("V") == "B^" and client.places() == [200, -5]  # without C, the first move ran again
    assert client("C,IA1M-0,RX") == "^+0000000\r" and client.places()[0] == 200
    assert client("C,I1M0,R") == "^" and client.places()[0] == pytest.approx(9000)
    assert client("O1,C,I2M-0,R") == "O^"


WORDS = {
    "grbl": "G0 G1 G4 G10 G20 G53 G80 G91 G92 G93 L2 L20 P X Y A F $ $$ $H $X $I $# $G $110= ( ) ; ? ! ~ \x18",
    "esp301": "1 2 4 MO MF PA PR OR DH VA AC SL SR SN WS ST AB RS TP MD TB TE ID ; ? E",
    "vxm": "F E Q C R K D V X Z N I1M IA1M I2M IA3M S1M A1M O1 , , ,",
}
AFTERWARDS = {
    "grbl": ("\x18?", r".*<(Idle|Alarm)\|[MW]Pos:[^>]*>\r\n"),
    "esp301": ("\rVE?\r", r".*ESP301 Version [^\r]*\r\n"),
    "vxm": (",FV", r".*R"),
}


def soup(model):
    numbers = st.sampled_from(["0", "-0", "1", "7", "-3", ".5", "250", "99999999", "-"])
    ends = st.sampled_from("\r\n")
    words = st.sampled_from(WORDS[model].split(" "))
    return st.lists(st.one_of(words, words, numbers, ends, st.characters(max_codepoint=255)), max_size=40).map("".join)


@pytest.mark.parametrize("model", WORDS)
@settings(max_examples=120)
@given(data=st.data())
def test_any_input_cut_anywhere_has_one_effect_and_leaves_the_twin_sound(model, data):
    text = {"grbl": "F900\n", "esp301": "1MO;2MO\r", "vxm": "F"}[model] + data.draw(soup(model))
    whole, piecemeal = Client(model), Client(model)
    for character in text:
        piecemeal.session.write(character.encode("latin-1"))
    assert whole(text, wait_s=1e12) == piecemeal("", wait_s=1e12)
    assert whole.places() == piecemeal.places()
    assert np.abs(whole.places()).max() <= 1.01 * (SCREW if model == "vxm" else SLIDE).switches[1]
    question, answer = AFTERWARDS[model]
    whole(question[0], wait_s=1e12)
    assert re.fullmatch(answer, whole(question, wait_s=1e12), re.DOTALL)


@settings(max_examples=60)
@given(value=st.integers(-24000, 24000), data=st.data())
def test_a_move_means_the_same_however_it_is_spelled(value, data):
    def respelled(text):
        cased = (data.draw(st.sampled_from([c, c.lower(), f" {c}"])) for c in text)
        return "".join(cased)

    number = data.draw(st.sampled_from(["{:.3f}", "{:+.5f}", "{:08.3f}"])).format(value * 0.004)
    for model, line in (("grbl", f"G90G0Y{number}\n"), ("esp301", f"2MO;2PA{number}\r")):
        client = Client(model)
        client(respelled(line))
        assert client.places() == pytest.approx([0, value * 0.004, 0])


def test_pyserial_waits_on_the_virtual_clock():
    client = Client("grbl")
    with serial.serial_for_url(serial_url(client.twin, client.clock), timeout=5) as port:
        port.write(b"G4 P2\n")
        assert port.readline() == b"ok\r\n" and client.clock.now() == pytest.approx(2)
        assert port.read(1) == b"" and client.clock.now() == pytest.approx(7)
        client.twin.open()
        with pytest.raises(serial.SerialException):
            port.read(1)


@pytest.mark.filterwarnings("ignore:It is not known whether this device support SCPI")
def test_pymeasure_drives_the_esp_twin_over_tcp():
    newport = pytest.importorskip("pymeasure.instruments.newport")
    clock = ScaledClock(0)
    twin, server = Esp301Twin(clock, dict.fromkeys("123", SLIDE), rotary="3"), TwinServer(clock)
    address = f"TCPIP0::127.0.0.1::{server.listen(twin)}::SOCKET"
    with server.running():
        esp = newport.ESP300(
            address, visa_library="@py", read_termination="\r\n", write_termination="\r", timeout=20000
        )
        esp.enable()
        assert esp.x.enabled and (esp.x.units, esp.phi.units) == ("millimeter", "degree")
        esp.x.home()
        esp.x.wait_for_stop()
        esp.x.position, esp.phi.position = 12.5, -45
        esp.phi.wait_for_stop(delay=0.1)
        assert esp.x.motion_done and (esp.x.position, esp.phi.position) == (12.5, -45)
        esp.x.define_position(2)
        esp.x.right_limit = 3
        esp.x.position = 4
        assert (esp.x.left_limit, esp.x.right_limit, esp.x.position) == (-100, 3, 2)
        assert [error.message for error in esp.errors] == ["POSITIVE SOFTWARE LIMIT DETECTED"]
        esp.shutdown()
        assert not esp.y.enabled
        esp.adapter.close()
    assert twin.carriage_at("1", np.array([clock.now()])) == pytest.approx(12.5)

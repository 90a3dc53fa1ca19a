"""The example of docs/extending.md is also a subject of the contract, fault and interruption tests."""

import socket

import numpy as np
import pytest

import chansounder as cs
from acquisition.plan.loader import parse_campaign
from acquisition.positioner.build import build, problems
from chansounder.cli import main
from drivers.core.access import Access
from drivers.core.errors import PassingFault, SettingRefused, StoppingFault
from sim_instruments.core.clock import ScaledClock, VirtualClock
from sim_instruments.transports.server import TwinServer
from tests.support.acme import AcmeTwin, write_plugin
from tests.support.plugins import install
from tests.support.stages import A, B, is_near, stage_campaign_text

pytestmark = pytest.mark.usefixtures("no_plugins")


def write_campaign(folder, port):
    changes = {"port": f"socket://127.0.0.1:{port}", "settle": "0 s", "timeout": "20 s", ".bands.0.points": 401}
    path = folder / "lab.yaml"
    path.write_text(stage_campaign_text("acme", changes), encoding="utf-8")
    return path


def test_an_installed_plugin_that_does_not_import_is_bad_input(tmp_path, monkeypatch, capsys):
    (tmp_path / "broken_acme.py").write_text("raise OSError('no vendor library')\n", encoding="utf-8")
    install(tmp_path, "drivers", "acme = broken_acme:Acme", monkeypatch)
    assert main(["check", write_campaign(tmp_path, 5030)]) == 2
    assert "broken_acme:Acme failed to load: OSError: no vendor library" in capsys.readouterr().err


@pytest.mark.parametrize("group", [None, "stage", "drivers"])
@pytest.mark.parametrize("ending", ["cs.register('stage', 'acme', Acme)", "Acme.model = 'ACME'"])
def test_the_example_drives_its_controller(group, ending, tmp_path, monkeypatch, capsys):
    flags = ["--plugin", file := write_plugin(tmp_path)]
    file.write_text(file.read_text("utf-8").partition("cs.register")[0] + ending, "utf-8")
    if group:
        install(tmp_path, group, "acme = acme:Acme", monkeypatch)
        flags = []
    clock = ScaledClock(0)
    twin, server = AcmeTwin(clock, "xy"), TwinServer(clock)
    campaign = write_campaign(tmp_path, server.listen(twin))
    with server.running():
        assert main(["move", campaign, "--x", "12.5mm", *flags]) == 0
    assert "x = 12.5 mm, y = 0 mm" in capsys.readouterr().out
    assert twin.carriage_at("x", np.array([clock.now()])) == pytest.approx(12.5)


def test_a_simulated_run_leaves_its_address_closed(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        campaign = write_campaign(tmp_path, listener.getsockname()[1])
        flags = ["--plugin", write_plugin(tmp_path), "--simulate", "--yes", "--no-process"]
        assert main(["run", campaign, "-o", tmp_path / "out", *flags]) == 0
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()
    capture = cs.load(tmp_path / "out" / "tx1_28ghz.h5")
    assert capture.complete and np.ptp(capture.position_m, axis=0) == pytest.approx([0.008, 0.004, 0])


class Library:
    """The least that a class can have. It opens no port."""

    failure = None

    def __init__(self, port):
        self.address = port.address

    def identify(self):
        return f"Library at {self.address}"

    def home(self, motor):
        self.homings.append(motor)
        self.positions[motor] = 0.0

    def move(self, motor, position, speed):
        if self.failure:
            raise self.failure
        self.positions[motor] = position

    def moving(self, motor):
        return False

    def position(self, motor):
        return self.positions.get(motor, 0.0)

    def stop(self, motor):
        pass


@pytest.fixture
def library():
    device = type("Library", (Library,), {"homings": [], "positions": {}})
    cs.register("stage", "acme", device)
    section = parse_campaign(stage_campaign_text("acme", {"port": "27000123"})).instruments.positioner
    stage = build(section, Access(VirtualClock(), addresses=None))
    assert stage.connect() == {"positioner": "Library at 27000123"}
    stage.establish()
    return device, stage


def test_a_class_that_cannot_tell_a_restart_is_homed_after_each_passing_fault(library):
    device, stage = library
    device.failure = TimeoutError("no reply")
    with pytest.raises(PassingFault, match="no reply"):
        stage.start_move(A)
    device.failure = None
    stage.recover()
    stage.start_move(A)
    assert is_near(stage.wait(), A) and device.homings == ["x", "y", "x", "y"]


@pytest.mark.parametrize("position", [0.0, float("nan")])
def test_a_position_that_changes_by_itself_stops_the_run(library, position):
    device, stage = library
    stage.start_move(A)
    stage.wait()
    device.positions["y"] = position
    with pytest.raises(StoppingFault, match="instead of 12 mm"):
        stage.start_move(B)


def test_an_unknown_model_or_an_unfinished_class_is_found_by_check():
    section = parse_campaign(stage_campaign_text("acme", {"model": "esp300"})).instruments.positioner
    assert "Did you mean 'esp301'?" in problems(section)[0].message
    with pytest.raises(SettingRefused, match="--plugin"):
        build(section, Access())
    cs.register("stage", "esp300", type("Half", (), {"identify": print, "home": print, "move": print}))
    assert "Half needs the method(s) moving, position, stop" in problems(section)[0].message


def test_a_plug_in_with_a_built_in_name_is_not_passed_over_silently():
    section = parse_campaign(stage_campaign_text("grbl")).instruments.positioner
    assert not problems(section)
    cs.register("stage", "grbl", Library)
    assert "names a built-in driver" in problems(section)[0].message

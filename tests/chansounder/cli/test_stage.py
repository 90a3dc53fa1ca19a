import numpy as np
import pytest

from chansounder.cli import main
from tests.support.benches import served
from tests.support.campaigns import write_campaign
from tests.support.stages import SHIPPED, stage_campaign_text


@pytest.fixture
def command(capsys):
    def run(*arguments):
        status, output = main(arguments), capsys.readouterr()
        return status, (output.out + output.err).strip()

    return run


def campaign_file(folder, bench="grbl", changes=None):
    path = folder / "lab.yaml"
    path.write_text(stage_campaign_text(bench, {"settle": "0 s", "timeout": "20 s"} | (changes or {})), "utf-8")
    return path


@pytest.mark.parametrize("model", [*SHIPPED, "mixed"])
def test_a_stage_is_set_up_over_tcp(model, tmp_path, command):
    with served(campaign_file(tmp_path, model)) as bench:
        status, text = command("position", bench.path)
        assert status == 0 and "is not homed" in text
        status, text = command("move", bench.path, "--x", "1mm", "--relative")
        assert status == 2 and "Run `home` first" in text
        assert command("home", bench.path)[0] == 0
        status, text = command("move", bench.path, "--x", "-5mm", "--y", "1.2 cm")
        assert status == 0 and text.startswith("x = -5 mm, y = 12 mm")
        assert command("move", bench.path, "--y", "3mm", "--relative")[1].startswith("x = -5 mm, y = 15 mm")
        status, text = command("move", bench.path, "--y", "20mm", "--relative")
        assert status == 2 and "y = 35 mm is outside" in text
        status, text = command("position", bench.path)
        assert text.startswith("x = -5 mm, y = 15 mm") and "homed" not in text


@pytest.mark.parametrize("model", ["grbl", "esp301", "vxm"])
def test_a_stage_without_switches_is_zeroed_where_it_stands(model, tmp_path, command):
    changes = {"homing": False, "axes.x.offset": None, "axes.y.offset": None, "axes.y.sign": None}
    with served(campaign_file(tmp_path, model, changes)) as bench:
        assert "its zero is wherever it stood" in command("move", bench.path, "--x", "2mm")[1]
        assert command("position", bench.path)[1] == "x = 2 mm, y = 0 mm" + (", azimuth = 0 deg" * (model == "esp301"))
        assert command("home", bench.path)[0] == 2
        assert command("home", bench.path, "--here")[1].startswith("x = 0 mm, y = 0 mm")
        assert command("move", bench.path, "--x", "-1mm")[1].startswith("x = -1 mm")
    twin = bench.twin("positioner")
    place = twin.carriage_at(next(iter(twin.motors)), np.array([twin.clock.now()]))
    assert place == pytest.approx(200 if model == "vxm" else 1)


def test_move_homes_first_if_it_must(tmp_path, command):
    status, text = command("move", campaign_file(tmp_path, "grblhal"), "--azimuth", "15", "--simulate")
    assert status == 0 and text.startswith("Homing the positioner first.") and "azimuth = 15 deg" in text


def test_a_fault_leaves_the_stage_at_rest(tmp_path, command):
    faults = {".simulation.faults": [{"kind": "dropped_link", "instrument": "positioner", "at": 1}]}
    with served(campaign_file(tmp_path, changes=faults)) as bench:
        status, text = command("move", bench.path, "--x", "-19mm")
    assert status == 1 and "disconnected" in text and bench.twin("positioner").at_rest()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["move"], "Name an axis"),
        (["move", "--x", "10"], "needs a unit, like 10mm"),
        (["move", "--x", "10deg"], "is an angle"),
        (["move", "--x", "21mm"], "outside the campaign's limits of -20 mm to 20 mm"),
        (["move", "--z", "1mm"], "no axis z. It has x, y"),
        (["home", "--here"], "Set `homing: false`"),
    ],
)
def test_bad_input_is_refused(arguments, words, tmp_path, command):
    status, text = command(*arguments, campaign_file(tmp_path), "--simulate")
    assert status == 2 and words in text


def test_a_campaign_without_a_positioner_is_refused(tmp_path, command):
    path = write_campaign(tmp_path, {"instruments.positioner": None, "scan": None})
    assert command("home", path, "--simulate") == (2, f"Error: {path} has no positioner. Add one under `instruments`.")

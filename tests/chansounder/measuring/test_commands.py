import socket
import subprocess
import sys
from datetime import datetime

import pytest

import chansounder as cs
from acquisition.plan import plan_campaign
from acquisition.plan.loader import load_campaign
from chansounder.cli import main
from chansounder.measuring.templates import shipped_campaigns
from tests.support.benches import served
from tests.support.campaigns import OFFICE, write_campaign


def test_check_prints_the_plan(tmp_path, capsys):
    (tmp_path / "office.yaml").write_text(OFFICE)
    assert main(["check", tmp_path / "office.yaml"]) == 0
    rows = dict(line.strip().split("  ", 1) for line in capsys.readouterr().out.splitlines() if line.startswith(" "))
    assert rows["Positions"].strip() == "225"
    assert rows["Delay resolution"].strip().startswith("0.25 ns")
    assert rows["Delay range"].strip().startswith("200 ns")
    assert rows["Rayleigh distance"].strip().startswith("1.2 m")


def test_check_predicts_the_time_and_the_size(tmp_path):
    campaign = write_campaign(tmp_path, {"scan.shape": [10, 10], "instruments.positioner.limits.y": [-0.1, 0.1]})
    (job,) = plan_campaign(load_campaign(campaign)).jobs
    (capture,) = cs.run(campaign, tmp_path / "out", simulate=True, process=False)
    started_s = datetime.fromisoformat(capture.info.sessions[0].started).timestamp()
    assert capture.visits.time_s[-1] - started_s == pytest.approx(job.duration_s, rel=0.1)
    assert capture.path.stat().st_size == pytest.approx(job.size_bytes, rel=0.05)


def test_check_gives_the_rayleigh_distances_of_huangs_table(tmp_path, capsys):
    assert main(["init", "huang-multiband", "-o", tmp_path / "huang.yaml"]) == 0
    assert main(["check", tmp_path / "huang.yaml"]) == 0
    lines = [line for line in capsys.readouterr().out.splitlines() if "for a window" in line]
    assert [line.split()[-5] for line in lines] == ["1.7", "2.7", "1.2", "1.6"]


def test_init_lists_and_copies_but_never_overwrites(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["init"]) == 0
    listed = capsys.readouterr().out
    assert all(name in listed for name in ("starter", "wu-rda", "wu-cube", "chen-outdoor", "choi-corridor"))
    assert main(["init", "Starter"]) == 0
    assert (tmp_path / "starter.yaml").read_text(encoding="utf-8") == shipped_campaigns()["starter"]
    assert main(["init", "demo", "-o", "starter.yaml"]) == 2
    assert main(["init", "startr"]) == 2
    assert "Did you mean 'starter'" in capsys.readouterr().err


def test_probe_identifies_each_instrument_and_changes_nothing(tmp_path, capsys):
    with served(write_campaign(tmp_path)) as twins:
        before = twins.twin("vna").radiating()
        assert main(["probe", twins.path]) == 0
        assert twins.twin("vna").radiating() == before and twins.twin("positioner").at_rest()
    analyser, stage = capsys.readouterr().out.splitlines()
    assert "N5227A" in analyser and "grbl" in stage.lower()


def test_an_address_where_nothing_listens_is_named(tmp_path, capsys):
    with served(write_campaign(tmp_path)) as twins:
        pass
    assert main(["probe", twins.path]) == 1
    assert main(["run", twins.path, "-o", tmp_path / "out", "--yes"]) == 1
    errors = capsys.readouterr().err
    assert "TCPIP0::127.0.0.1" in errors and "socket://127.0.0.1" in errors and "Traceback" not in errors
    assert "Traceback" in (tmp_path / "out" / "chansounder.log").read_text()


def test_simulate_opens_no_socket(tmp_path, monkeypatch):
    monkeypatch.setattr(socket.socket, "__init__", lambda *_, **__: pytest.fail("a socket was opened"))
    assert main(["run", write_campaign(tmp_path), "-o", tmp_path / "out", "--simulate", "--no-process"]) == 0


def test_twins_are_served_on_loopback_only(tmp_path, capsys):
    assert main(["simulate", write_campaign(tmp_path, {"instruments.positioner.port": "COM3"})]) == 2
    assert "on this computer only, but the positioner is at COM3" in capsys.readouterr().err


def test_a_prompt_without_a_terminal_is_an_error_and_not_a_hang(tmp_path, capsys):
    with served(write_campaign(tmp_path)) as twins:
        assert main(["run", twins.path, "-o", tmp_path / "out"]) == 2
    assert "--yes" in capsys.readouterr().err


def test_an_unknown_fault_is_refused_with_a_suggestion(tmp_path, capsys):
    assert main(["check", write_campaign(tmp_path, {"simulation.faults": [{"kind": "timeot", "at": 1}]})]) == 2
    assert "Did you mean 'timeout'" in capsys.readouterr().err


def test_users_names_stay_text_and_stay_in_the_folder(tmp_path):
    name = "../<script>alert(1)</script>';*RST"
    campaign = write_campaign(tmp_path, {"name": name, "sites.0.name": name})
    (capture,) = cs.run(campaign, tmp_path / "out", simulate=True, process=False)
    page = (tmp_path / "out" / "live.html").read_text(encoding="utf-8")
    assert capture.path.parent == tmp_path / "out" and capture.info.site == name
    assert "&lt;script&gt;" in page and "<script>alert" not in page
    assert "12 of 12 poses" in page and page.count("<figure>") == 4


def test_help_and_check_load_nothing_heavy(tmp_path):
    script = (
        "import sys; from chansounder.cli import main; main(['--help']); main(['check', sys.argv[1]]);"
        "sys.exit(' '.join({'scipy', 'matplotlib', 'skrf', 'pyvisa', 'distributed'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script, write_campaign(tmp_path)], capture_output=True, text=True)
    assert done.returncode == 0 and "Rayleigh" in done.stdout, done.stderr


def test_a_users_module_that_hides_ours_is_named(tmp_path):
    (tmp_path / "processing.py").touch()
    done = subprocess.run([sys.executable, "-c", "import chansounder"], cwd=tmp_path, capture_output=True, text=True)
    assert "processing.py hides chansounder's own package" in done.stderr

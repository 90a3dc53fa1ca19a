"""The plug-ins of docs/extending.md, from outside the package and end to end. The stage is in drivers/motion."""

import csv
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import chansounder as cs
from acquisition.importers.sources.description import Description
from chansounder.cli import main
from tests.support.benches import served
from tests.support.campaigns import write_campaign
from tests.support.plugins import install, write_example

pytestmark = pytest.mark.usefixtures("no_plugins")

SPIRAL = {"scan": {"kind": "Spiral", "count": 30, "radius": "12 mm"}}
SOUNDER = {"instruments": {"sounder": {"address": "bench-7"}}, "scan": None}
LAB_VNA = {"instruments.vna.model": "labvna", "bands.0.if_bandwidth": "1 kHz"}
DIRECT_NS = np.linalg.norm([3, -0.8, 1.15]) / 0.299792458


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def refusal(capsys, *command):
    assert main(command) == 2
    return " ".join(capsys.readouterr().err.split())


@pytest.mark.parametrize("installed", [False, True])
def test_a_scan_is_measured_and_finds_the_direct_path(installed, tmp_path, monkeypatch):
    flags = ["--plugin", write_example(tmp_path, "spiral.py")]
    if installed:
        install(tmp_path, "scan", "spiral = spiral:Spiral", monkeypatch)
        flags = []
    campaign = write_campaign(tmp_path, SPIRAL)
    assert main(["run", campaign, "-o", tmp_path / "out", "--simulate", "--no-process", *flags]) == 0
    capture = cs.load(tmp_path / "out" / "tx1_28ghz.h5")
    assert capture.info.scan["kind"] == "spiral"
    radius_m = np.linalg.norm(capture.position_m - [0, 0.3, 0], axis=1)
    assert radius_m == pytest.approx(0.012 * np.sqrt(np.arange(30) / 30), abs=5e-5)
    paths = cs.estimate(capture.ctf, capture.frequency_hz, capture.position_m, max_paths=3)
    assert paths.delay_s[0] * 1e9 == pytest.approx(DIRECT_NS, abs=0.05)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scan.kind": "spirl"}, "scan.kind: 'spirl' is not a kind of scan. Did you mean 'spiral'?"),
        ({"scan.radius": "3 GHz"}, "scan.radius: '3 GHz'"),
        ({"scan.center": {"z": "1 mm"}}, "this needs the axis z"),
        ({"scan.radius": "2 m"}, "outside the positioner's limits"),
        ({"scan.count": 0}, "one or more poses"),
    ],
)
def test_a_scan_is_checked_like_a_built_in_one(changes, message, tmp_path, capsys):
    campaign = write_campaign(tmp_path, SPIRAL | changes)
    assert message in refusal(capsys, "check", campaign, "--plugin", write_example(tmp_path, "spiral.py"))


class Device:
    """Back to back for its first two sweeps, and then an echo of 20 ns. It misses its third trigger."""

    triggers, radiating, short = 0, False, 0

    def open(self):
        return "Sounder 7"

    def set_tones(self, frequency_hz, power_dbm):
        self.frequency_hz = frequency_hz
        return {"tones": len(frequency_hz)}

    def output(self, on):
        self.radiating = on

    def trigger(self):
        self.triggers += 1
        return self.radiating and self.triggers != 3

    def response(self):
        channel = 10 ** (-30 / 20) if self.triggers < 3 else 1e-4 * np.exp(-2j * np.pi * self.frequency_hz * 20e-9)
        noise = 1e-8 * np.random.default_rng(self.triggers).normal(size=len(self.frequency_hz))
        return (0.5j * channel + noise)[self.short :]

    def close(self):
        pass


@pytest.fixture
def device(monkeypatch):
    made = Device()
    monkeypatch.setitem(sys.modules, "vendor_sounder", SimpleNamespace(Device=lambda address: made))
    return made


def test_a_rig_is_calibrated_and_retried_and_switched_off(device, tmp_path):
    plugin = write_example(tmp_path, "lab_sounder.py")
    (capture,) = cs.run(write_campaign(tmp_path, SOUNDER), tmp_path / "out", yes=True, process=False, plugins=[plugin])
    assert capture.ctf[0] == pytest.approx(1e-4 * np.exp(-2j * np.pi * capture.frequency_hz * 20e-9), abs=2e-7)
    assert (capture.info.rig, capture.info.sessions[0].instruments) == ("sounder", {"sounder": "Sounder 7"})
    assert (device.triggers, device.radiating) == (4, False)
    cs.process(tmp_path / "out", tmp_path / "results", figures=False)
    assert float(rows(tmp_path / "results" / "paths.csv")[0]["delay_ns"]) == pytest.approx(20, abs=0.01)


def test_a_sweep_of_the_wrong_length_stops_the_run(device, tmp_path):
    device.short, plugin = 1, write_example(tmp_path, "lab_sounder.py")
    with pytest.raises(cs.InstrumentError, match=r"shape \(400,\), not \(401,\)"):
        cs.run(write_campaign(tmp_path, SOUNDER), tmp_path / "out", yes=True, plugins=[plugin])
    assert not device.radiating


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "has no twin"),
        ({"instruments.sounder": {"adress": "x"}}, "line 4: instruments.sounder.adress: unknown key. Did you mean"),
        ({"instruments.vna": {"address": "GPIB0::16::INSTR"}}, "either 'sounder' or 'vna', not both"),
        ({"max_power": "-10 dBm"}, "above this campaign's max_power"),
    ],
)
def test_a_rig_is_checked_and_never_made_in_a_simulation(changes, message, device, tmp_path, capsys):
    flags = ["-o", tmp_path / "out", "--simulate", "--plugin", write_example(tmp_path, "lab_sounder.py")]
    assert message in refusal(capsys, "run", write_campaign(tmp_path, SOUNDER | changes), *flags)
    assert not device.triggers


def test_an_analyser_measures_what_its_stand_in_does(tmp_path):
    options = {"yes": True, "process": False, "plugins": [write_example(tmp_path, "lab_vna.py")]}
    changes = LAB_VNA | {"scan": None, "instruments.positioner": None}
    (rehearsed,) = cs.run(write_campaign(tmp_path, changes), tmp_path / "rehearsal", simulate=True, **options)
    with served(write_campaign(tmp_path, changes)) as bench:
        (measured,) = cs.run(bench.path, tmp_path / "out", **options)
        assert bench.is_safe()
    assert measured.info.sessions[0].settings["vna"]["SENS1:SWE:POIN"] == 401
    assert measured.info.settings["source"] == "LabVNA"
    assert np.linalg.norm(measured.ctf - rehearsed.ctf) < 0.2 * np.linalg.norm(rehearsed.ctf)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bands.0.center": "60 GHz"}, "the LabVNA's frequency range is 10 MHz to 40 GHz"),
        ({"instruments.generator": {"address": "GPIB0::19::INSTR"}}, "the LabVNA cannot receive from a generator"),
        ({"instruments.vna.model": "N5227B"}, "'N5227B' is not known here. Did you mean 'N5227A'?"),
    ],
)
def test_check_knows_what_an_analyser_cannot_do(changes, message, tmp_path, capsys):
    campaign = write_campaign(tmp_path, LAB_VNA | changes)
    assert message in refusal(capsys, "check", campaign, "--plugin", write_example(tmp_path, "lab_vna.py"))


def import_swp(folder):
    """The command that imports a line of 6 sweeps, each an echo whose strength is its number."""
    (sweeps := folder / "sweeps").mkdir()
    for number in range(1, 7):
        values = number * 1e-4 * np.exp(-2j * np.pi * np.linspace(27e9, 29e9, 101) * 10e-9)
        content = np.array([27e9, 29e9], "<f8").tobytes() + values.astype("<c8").tobytes()
        (sweeps / f"x{4 * number}_y0.swp").write_bytes(content)
    flags = ["--pattern", "x{x_mm}_y{y_mm}.swp", "--plugin", write_example(folder, "swp.py")]
    return ["import", sweeps, "-o", folder / "line.h5", *flags]


def test_a_format_is_imported_from_a_folder(tmp_path):
    assert main(import_swp(tmp_path)) == 0
    capture = cs.load(tmp_path / "line.h5")
    assert np.abs(capture.ctf[:, 7]) == pytest.approx(capture.position_m[:, 0] / 40, rel=1e-5)
    assert capture.frequency_hz[[0, -1]].tolist() == [27e9, 29e9] and len(capture.ctf) == 6


def test_a_file_that_the_format_cannot_read_is_named(tmp_path, capsys):
    command = import_swp(tmp_path)
    (tmp_path / "sweeps" / "x8_y0.swp").write_bytes(b"short")
    assert "x8_y0.swp: the format plug-in 'swp' cannot read this (ValueError" in refusal(capsys, *command)


@pytest.mark.parametrize("values", [[1j, 2j], [], {}, np.ones((2, 2, 3))])
def test_what_a_format_returns_is_checked(values, tmp_path):
    cs.register("format", "odd", lambda path: ([1e9, 2e9, 3e9], values))
    (tmp_path / "a.odd").touch()
    with pytest.raises(cs.InputError, match="one value for each"):
        cs.import_sweeps(tmp_path / "a.odd", tmp_path / "a.h5")


@pytest.mark.parametrize("where", ["--jobs", "--scheduler"])
def test_an_analysis_runs_in_other_processes(where, tmp_path, request):
    assert main(import_swp(tmp_path)) == 0
    (tmp_path / "other.h5").write_bytes((tmp_path / "line.h5").read_bytes())
    workers = 2
    if where == "--scheduler":
        options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "protocol": "tcp"}
        cluster = pytest.importorskip("distributed").LocalCluster(n_workers=1, threads_per_worker=1, **options)
        request.addfinalizer(cluster.close)
        workers = cluster.scheduler_address
    flags = ["--window", "4", "--no-figures", where, workers, "--plugin", write_example(tmp_path, "peak.py")]
    assert main(["process", tmp_path / "line.h5", tmp_path / "other.h5", "-o", tmp_path / "results", *flags]) == 0
    peak_db = [float(row["peak_db"]) for row in rows(tmp_path / "results" / "statistics.csv")]
    assert peak_db == pytest.approx(20 * np.log10([4e-4, 5e-4, 6e-4] * 2), abs=0.01)
    assert "highest_peak_db" in (tmp_path / "results" / "summary.json").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ("{'summary': {'measured_power_db': 1.0}}", "The results hold measured_power_db already"),
        ("{'window_columns': {'delay_spread_ns': [1.0]}}", "The results hold delay_spread_ns already"),
        ("{'summary': {'all': [1.0]}}", "Its summary's all is a list"),
        ("{'count': 1}", "with no key but summary, window_columns, path_columns"),
        ("1 / 0", "It raised ZeroDivisionError"),
    ],
)
def test_a_mistake_in_an_analysis_is_named_and_costs_only_its_own_results(returned, message, tmp_path):
    assert main(import_swp(tmp_path)) == 0
    source = f"import chansounder as cs\nclass Own:\n    def per_capture(self, result):\n        return {returned}\n"
    (plugin := tmp_path / "own.py").write_text(f"{source}cs.register('analysis', 'Own', Own)\n", encoding="utf-8")
    results = cs.process(tmp_path / "line.h5", tmp_path / "results", figures=False, plugins=[plugin])
    (warning,) = (each for each in results.warnings if "Own is missing" in each)
    assert message in warning and warning.endswith("Mend the plug-in.")
    assert results.summary["captures"][0]["measured_power_db"] == results.statistics["measured_power_db"][0] < -60


@pytest.mark.parametrize(
    ("call", "changes", "message"),
    [
        ("'scan', 'ura', object", {}, "'ura' names a built-in scan"),
        ("'scan', 'spiral', print", SPIRAL, "must be a subclass of PluginKeys"),
        ("'rig', 'sounder', object", SOUNDER, "The rig plug-in 'sounder' lacks section, connect, configure"),
        ("'analyser', 'labvna', object", LAB_VNA, "The analyser plug-in 'labvna' lacks specs, connect, set_up"),
        ("'scanner', 'x', object", {}, "'scanner' cannot be registered. Choose from scan, rig"),
    ],
)
def test_a_faulty_plug_in_is_bad_input(call, changes, message, tmp_path, capsys):
    (plugin := tmp_path / "faulty.py").write_text(f"import chansounder as cs\ncs.register({call})\n", encoding="utf-8")
    assert message in refusal(capsys, "check", write_campaign(tmp_path, changes), "--plugin", plugin)


def test_a_file_that_describes_an_import_has_no_instruments(tmp_path):
    (path := tmp_path / "short.yaml").write_text("antennas: {rx: {kind: biconical}}\n", encoding="utf-8")
    assert Description.load(path).campaign.instruments.sections() == {}

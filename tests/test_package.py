"""The distribution: its wheel, its types as a user's checker sees them, and the version that its files record."""

import json
import os
import subprocess
import sys
import tomllib
import zipfile
from email import message_from_bytes
from pathlib import Path

import h5py
import pytest
import yaml

import chansounder as cs
from chansounder.cli import main
from tests.support.campaigns import write_campaign

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
SCRIPT = """\
import chansounder as cs

results: cs.Results = cs.process("out", "results")
reveal_type(results.warnings[0].code)
reveal_type(cs.estimate([[1j]], [1e9], None).bench.phase_wander_deg)
reveal_type(cs.load("a.h5").complete)
cs.estimat
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as archive:
        yield archive


def test_the_wheel_holds_every_file_of_the_packages_and_the_licence(wheel):
    packages = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    files = [path for name in packages for path in (ROOT / name).rglob("*.*") if "__pycache__" not in path.parts]
    info = f"chansounder-{cs.__version__}.dist-info/"
    assert {name for name in wheel.namelist() if not name.startswith(info)} == {
        path.relative_to(ROOT).as_posix() for path in files if not path.name.startswith(".")
    }
    assert b"the chansounder contributors" in wheel.read(f"{info}licenses/LICENSE")
    assert message_from_bytes(wheel.read(f"{info}METADATA"))["License-Expression"] == "BSD-3-Clause"


def test_mypy_sees_the_types_of_an_installed_copy(wheel, tmp_path):
    wheel.extractall(tmp_path / "site")
    (tmp_path / "user").mkdir()
    (tmp_path / "user" / "script.py").write_text(SCRIPT)
    # mypy takes what is on PYTHONPATH for installed, and so reads it only if it has a py.typed.
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", "--no-error-summary", "script.py"],
        cwd=tmp_path / "user",
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    *revealed, misspelt = checked.stdout.replace("builtins.", "").splitlines()
    assert [line.split('"')[1] for line in revealed] == ["str", "float", "bool"]
    assert 'no attribute "estimat"' in misspelt


def test_the_citation_is_of_this_version_and_licence():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert (citation["version"], citation["license"]) == (cs.__version__, PROJECT["project"]["license"])


def test_every_file_records_the_version_that_wrote_it(tmp_path):
    campaign, out = write_campaign(tmp_path), tmp_path / "out"
    assert main(["calibrate", str(campaign), "-o", str(out), "--simulate"]) == 0
    (capture,) = cs.run(campaign, out, simulate=True, process=False)
    imported = cs.import_sweeps(cs.export(capture, tmp_path / "sweeps.npz"), tmp_path / "imported.h5")
    for path in (capture.path, imported.path, out / "calibration" / "28ghz.h5"):
        with h5py.File(path) as file:
            assert (file.attrs["chansounder_version"], file.attrs["format_version"]) == (cs.__version__, 1)
    results = cs.process(capture, tmp_path / "results", figures=False, jobs=1)
    models = list((results.folder / "models").glob("*.json"))
    assert models and all(cs.load_model(path).format == 1 for path in models)
    for path in (results.folder / "summary.json", *models):
        assert json.loads(path.read_text(encoding="utf-8"))["version"] == cs.__version__
    assert f"chansounder {cs.__version__}" in results.report.read_text(encoding="utf-8")

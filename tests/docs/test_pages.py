"""The manual's commands, programs, campaigns and links."""

import json
import re
import shlex
import shutil
import socket
from pathlib import Path

import jsonschema
import pytest
import yaml

import chansounder as cs
from acquisition.plan import plan_campaign
from acquisition.plan.loader import parse_campaign
from chansounder.cli import main
from chansounder.measuring.templates import shipped_campaigns
from docs import make_reference
from drivers.core.registry import load_plugin_files
from tests.support.campaigns import OFFICE, edited
from tests.support.plugins import write_example

ROOT = Path(__file__).parents[2]
PAGES = {path.relative_to(ROOT).as_posix(): path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", PAGES[page].read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def runnable(page):
    """A block that starts with a file's name is a listing, which the test of its subject runs."""
    return [
        (language, text)
        for language, text in blocks(page)
        if language in ("console", "python") and not re.match(r"# \w+\.py", text)
    ]


@pytest.fixture(scope="session")
def measured_office(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")
    (folder / "office.yaml").write_text(OFFICE)
    cs.run(folder / "office.yaml", folder / "out", simulate=True, process=False)
    cs.process(folder / "out", folder / "out", figures=False)
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)])
def test_the_examples_run(page, measured_office, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(measured_office, tmp_path / "work"))
    monkeypatch.setattr(socket.socket, "connect", lambda _, address: pytest.fail(f"{page} connects to {address}"))
    variables = {}
    for language, text in runnable(page):
        if language == "python":
            exec(compile(text, page, "exec"), variables)
        for command in re.findall(r"^\$ chansounder (.*)", text.replace("\\\n", ""), re.MULTILINE):
            assert main(shlex.split(command, comments=True)) == 0, command


@pytest.mark.parametrize("page", [page for page in PAGES if "yaml" in dict(blocks(page))])
def test_campaigns_can_be_planned(page, tmp_path, no_plugins):
    if page == "docs/extending.md":
        load_plugin_files([write_example(tmp_path, "spiral.py")])
    for language, text in blocks(page):
        if language == "yaml" and text.startswith("name:"):
            assert plan_campaign(parse_campaign(text)).jobs
        elif language == "yaml" and text.startswith(("simulation:", "antennas:", "scan:")):
            parts = yaml.load(text, Loader=yaml.BaseLoader)
            parse_campaign(edited(OFFICE, parts))


def test_the_tutorial_shows_the_starter_campaign():
    shown = dict(blocks("docs/tutorial/first-campaign.md"))["yaml"]
    assert yaml.safe_load(shown) == yaml.safe_load(shipped_campaigns()["starter"])


def test_the_readmes_links_lead_somewhere():
    """The README is no part of the site, whose build checks the links of the other pages."""
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES["README.md"].read_text("utf-8")):
        target = ROOT / (file or "README.md")
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], anchor


def test_the_pages_that_the_source_points_to_exist():
    folders = ("acquisition", "benchmarks", "campaigns", "chansounder", "drivers", "processing", "sim_instruments")
    sources = [path for folder in folders for path in (ROOT / folder).rglob("*") if path.suffix in (".py", ".yaml")]
    named = {page for path in sources for page in re.findall(r"docs/[\w/-]+\.md", path.read_text(encoding="utf-8"))}
    assert named <= set(PAGES)


def test_the_reference_is_that_of_the_code():
    remedy = "run python docs/make_reference.py"
    for page, text in make_reference.pages().items():
        assert PAGES[f"docs/{page}"].read_text(encoding="utf-8") == text, remedy
    stored = json.loads((ROOT / "docs" / "campaign.schema.json").read_text(encoding="utf-8"))
    assert stored == json.loads(make_reference.json_schema()), remedy


def test_an_editor_accepts_the_shipped_campaigns_and_not_a_misspelt_key():
    validator = jsonschema.Draft202012Validator(json.loads(make_reference.json_schema()))
    for text in shipped_campaigns().values():
        validator.validate(yaml.safe_load(text))
    assert not validator.is_valid(yaml.safe_load(OFFICE.replace("settle", "setle")))


def test_everything_public_has_a_docstring():
    assert [name for name in cs.__all__ if not getattr(cs, name).__doc__] == []

"""No warning without a code: in the source, in the manual, and in what a troubled run hands out."""

import ast
import json
import re
from pathlib import Path

import pytest

import chansounder as cs
from acquisition.plan import plan_campaign
from acquisition.plan.loader import load_campaign
from acquisition.scheduler import events
from chansounder.measuring.terminal import TerminalOperator
from docs import make_reference
from processing.base.notices import Code
from tests.support.campaigns import write_campaign

ROOT = Path(__file__).parents[3]
SOURCES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for package in ("chansounder", "acquisition", "processing")
    for path in (ROOT / package).rglob("*.py")
}
CARRIER = re.compile(r"_?warn|(\w*_)?warnings")


def is_carrier(node):
    names = (getattr(node, field, None) for field in ("id", "attr", "arg", "name"))
    return any(isinstance(name, str) and CARRIER.fullmatch(name) for name in names)


def is_text(node):
    """Whether an expression is a sentence, or a collection of them, that went through no call."""
    if isinstance(node, ast.JoinedStr | ast.Constant):
        return isinstance(node, ast.JoinedStr) or isinstance(node.value, str)
    parts = [getattr(node, field, None) for field in ("elt", "body", "orelse", "left", "right")]
    return any(is_text(part) for part in [*parts, *getattr(node, "elts", ())] if isinstance(part, ast.expr))


def uncoded_lines(source):
    """Where plain text becomes a warning, or where warnings are declared as plain text, which mypy would allow."""
    found = []
    for node in ast.walk(ast.parse(source)):
        values, annotations = [], []
        if isinstance(node, ast.Call):
            adds = getattr(node.func, "attr", "") in ("append", "extend") and is_carrier(node.func.value)
            values = node.args if adds or is_carrier(node.func) else []
        elif isinstance(node, ast.keyword) and is_carrier(node):
            values = [node.value]
        elif isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign):
            if any(map(is_carrier, getattr(node, "targets", None) or [node.target])):
                values, annotations = [node.value], [getattr(node, "annotation", None)]
        elif isinstance(node, ast.arg) and is_carrier(node):
            annotations = [node.annotation]
        elif isinstance(node, ast.FunctionDef) and is_carrier(node):
            values = [each.value for each in ast.walk(node) if isinstance(each, ast.Return | ast.Yield)]
            annotations = [node.returns]
        plain = [each for each in filter(None, annotations) if re.search(r"\bstr\b", ast.unparse(each))]
        found += [each.lineno for each in [*filter(is_text, values), *plain]]
    return found


def test_no_source_gives_a_warning_without_a_code():
    assert {name: lines for name, source in SOURCES.items() if (lines := uncoded_lines(source))} == {}


@pytest.mark.parametrize(
    "source",
    [
        'operator.warn(f"{x} is odd.")',
        'warnings.append("Odd.")',
        'warnings += ["Odd."] if odd else []',
        'Findings(warnings=[f"{x} is odd." for x in odd])',
        'def _odd_warnings(): yield "Odd."',
        "warnings: list[str] = []",
    ],
)
def test_such_a_warning_would_be_found(source):
    assert uncoded_lines(source) == [1]


def test_each_code_is_in_use_and_in_the_manual():
    ours = [each for each in Code.__subclasses__() if each.__module__.endswith(".notices")]
    assert set(ours) == set(make_reference.SUBJECTS)
    everything = "".join(SOURCES.values())
    names = [f"{subject.__name__}.{name}" for subject in ours for name in subject.__members__]
    assert [name for name in names if not re.search(rf"{name}\b", everything)] == []
    assert len(names) == len({kind.code for subject in ours for kind in subject}), "two codes have the same entry"
    page = (ROOT / "docs" / "notices.md").read_text(encoding="utf-8")
    assert page == make_reference.notices(), "run python docs/make_reference.py"


def test_a_troubled_campaign_gives_codes_and_events_from_plan_to_summary(tmp_path, monkeypatch):
    sites = [{"name": name, "tx": ["4 m", "2.2 m", "2.6 m"], "rx": ["1 m", "3 m", "1.45 m"]} for name in "ab"]
    changes = {"scan.step": "15 mm", "sites": sites, "simulation.operator": "forgets_attenuator"}
    campaign = write_campaign(tmp_path, changes)
    assert "plan.wide_spacing" in [each.code for each in plan_campaign(load_campaign(campaign)).warnings]

    heard = []
    for method in ("instruct", "tell", "warn"):
        monkeypatch.setattr(TerminalOperator, method, lambda _, what: heard.append(what))
    captures = cs.run(campaign, tmp_path / "out", simulate=True, process=False)
    assert heard[:2] == [events.JoinCables(30.0), events.ConnectAntennas("a", "28ghz", will_move=True)]
    assert events.CaptureStored("b_28ghz", captures[1].path) in heard
    assert {each.code for each in heard if isinstance(each, str)} == {"calibration.too_strong"}

    results = cs.process(tmp_path / "out", tmp_path / "results", figures=False, jobs=2, max_paths=3)
    summary = json.loads((tmp_path / "results" / "summary.json").read_text(encoding="utf-8"))
    assert summary["notices"] == [each.as_dict() for each in results.warnings]
    for part in (summary, *summary["captures"]):
        assert [each["message"] for each in part["notices"]] == part["warnings"]
        codes = {each["code"] for each in part["notices"]}
        assert {"calibration.too_strong", "estimate.grating_lobes", "analysis.wide_spacing"} <= codes
        assert "outside.uncoded" not in codes

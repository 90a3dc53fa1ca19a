"""Each shipped campaign, shrunk. `python -m benchmarks.campaigns` runs them at full size."""

import pytest
import yaml

import chansounder as cs
from acquisition.plan import plan_campaign
from acquisition.plan.loader import parse_campaign
from chansounder.measuring.templates import shipped_campaigns

SHIPPED = shipped_campaigns()
SHRUNK = {"ura": {"shape": [4, 4]}, "cube": {"count": 3}, "rda": {"step": "30 deg"}}


@pytest.mark.parametrize(
    ("name", "captures", "poses"),
    [
        ("huang-multiband", 16, 4 * (51**2 + 76**2 + 91**2 + 121**2)),
        ("wu-rda", 2, 2 * 72 * 25),
        ("wu-cube", 12, 12 * 1178),
        ("chen-outdoor", 2, 2 * 1600),
    ],
)
def test_the_papers_campaigns_have_their_size(name, captures, poses):
    plan = plan_campaign(parse_campaign(SHIPPED[name]))
    assert (len(plan.jobs), sum(job.pose_count for job in plan.jobs), plan.warnings) == (captures, poses, [])


@pytest.mark.parametrize("name", SHIPPED)
def test_it_runs_and_is_processed(name, tmp_path):
    tree = yaml.safe_load(SHIPPED[name])
    del tree["sites"][1:]
    for part in (tree, *tree["bands"]):
        if "scan" in part:
            part["scan"] |= SHRUNK.get(part["scan"]["kind"], {})
        if "window" in part.get("processing", {}):
            part["processing"] |= {"window": "4x4"}
    (tmp_path / "shrunk.yaml").write_text(yaml.safe_dump(tree))
    captures = cs.run(tmp_path / "shrunk.yaml", tmp_path, simulate=True, process=False)
    assert [(capture.complete, capture.health_notes()) for capture in captures] == [(True, [])] * len(tree["bands"])
    results = cs.process(tmp_path, tmp_path, jobs=1, figures=False)
    assert not results.faults
    assert set(results.paths["capture"]) == {capture.name for capture in captures}

"""The commands that come before a measurement."""

from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from chansounder.base.printing import say
from chansounder.cli.failures import fail_if_results_are_missing
from chansounder.cli.options import CampaignFile, Plugins, Simulate

_DEMO_FOLDER = "chansounder-demo"


def demo(
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="OUT", help=f"The folder. Default: a new {_DEMO_FOLDER}.")
    ] = None,
) -> None:
    """Measure a simulated office, find its paths, and write a report."""
    from chansounder.measuring.run import run
    from chansounder.measuring.templates import copy_shipped, shipped_campaigns

    numbered = (Path(_DEMO_FOLDER if number == 1 else f"{_DEMO_FOLDER}-{number}") for number in count(1))
    folder = out or next(path for path in numbered if not path.exists())
    campaign = folder / "demo.yaml"
    again = campaign.is_file() and campaign.read_text(encoding="utf-8", errors="replace") == shipped_campaigns()["demo"]
    run(campaign if again else copy_shipped("demo", campaign), folder, simulate=True, resume=again)
    fail_if_results_are_missing(folder)


def init(
    template: Annotated[str | None, typer.Argument(metavar="[TEMPLATE]", help="Leave it out to list them.")] = None,
    file: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="The copy. Default: TEMPLATE.yaml.")
    ] = None,
) -> None:
    """List the shipped campaigns, or copy one to start from."""
    from chansounder.measuring.templates import copy_shipped, describe_shipped

    if template is None and file is None:
        say(f"{describe_shipped()}\n\nCopy one with: chansounder init TEMPLATE -o FILE")
    else:
        say(f"Wrote {copy_shipped(template or 'starter', file)}. Edit it, then give it to `chansounder check`.")


def check(campaign: CampaignFile, plugins: Plugins = None) -> None:
    """Validate a campaign and print its plan. Touches no instrument."""
    from chansounder.measuring.check import describe_plan, read_plan

    say(describe_plan(read_plan(campaign, plugins or [])))


def probe(campaign: CampaignFile, simulate: Simulate = False, plugins: Plugins = None) -> None:
    """Identify each instrument. Nothing moves or radiates."""
    from chansounder.measuring import run

    run.probe(campaign, simulate, plugins or [])


COMMANDS = {"demo": demo, "init": init, "check": check, "probe": probe}

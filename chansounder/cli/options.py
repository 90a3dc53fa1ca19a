"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

CampaignFile = Annotated[Path, typer.Argument(metavar="CAMPAIGN", help="The campaign's YAML file.", show_default=False)]
Plugins = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin", metavar="FILE.py", help="A driver, scan, format or analysis of your own. May be repeated."
    ),
]
Simulate = Annotated[bool, typer.Option("--simulate", help="Use simulated instruments, and open no address.")]

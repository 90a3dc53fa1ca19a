"""The command for those who take sub-band sweeps with a radio of their own."""

from pathlib import Path
from typing import Annotated

import typer

from chansounder.base.printing import say
from chansounder.cli.options import CampaignFile, Plugins


def frame(
    campaign: CampaignFile,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FOLDER", help="The folder.", show_default=False)],
    plugins: Plugins = None,
) -> None:
    """Write a sub-band campaign's sounding frame as SigMF, and the frequencies to tune to, for your own radio."""
    from acquisition.plan import plan_campaign
    from acquisition.plan.loader import load_campaign
    from acquisition.rigs.subband.frame_files import write_frame_files
    from acquisition.rigs.subband.plan import SubbandPlan
    from drivers.core.registry import load_plugin_files
    from processing.base.errors import InputError

    load_plugin_files(plugins or ())
    sweeps = [band.sweep for band in plan_campaign(load_campaign(campaign)).bands]
    plans = [sweep for sweep in sweeps if isinstance(sweep, SubbandPlan)]
    if not plans:
        raise InputError(f"{campaign} has no instruments.subband, and only a sub-band sounder sends a frame.")
    say(f"Wrote {', '.join(map(str, write_frame_files(plans, out)))}.")
    how = "from the moment that the frame starts" if plans[0].section.receiver.triggered else "while the frame repeats"
    say(f"In each sub-band, record at least {plans[0].recording_samples} samples {how}.")


COMMANDS = {"frame": frame}

"""The commands that measure, and watch a measurement."""

from pathlib import Path
from typing import Annotated

import typer

from chansounder.base.printing import say
from chansounder.cli.failures import fail_if_results_are_missing
from chansounder.cli.options import CampaignFile, Plugins, Simulate
from processing.base.errors import InputError

Out = Annotated[Path, typer.Option("--out", "-o", metavar="OUT", help="The run's folder.", show_default=False)]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not wait for the operator to change cables.")]


def calibrate(
    campaign: CampaignFile, out: Out, simulate: Simulate = False, yes: Yes = False, plugins: Plugins = None
) -> None:
    """Measure each band back to back, and store that for a later run in the same folder."""
    from chansounder.measuring import run as measuring

    measuring.calibrate(campaign, out, simulate, yes, plugins or [])


def run(
    campaign: CampaignFile,
    out: Out,
    simulate: Simulate = False,
    resume: Annotated[bool, typer.Option("--resume", help="Measure only what the folder lacks.")] = False,
    yes: Yes = False,
    recalibrate: Annotated[
        bool, typer.Option("--recalibrate", help="Measure back to back again, instead of using stored sweeps.")
    ] = False,
    no_process: Annotated[bool, typer.Option("--no-process", help="Stop once the sweeps are stored.")] = False,
    plugins: Plugins = None,
) -> None:
    """Calibrate and scan every site in every band, then process the captures."""
    from chansounder.measuring import run as measuring

    measuring.run(
        campaign,
        out,
        simulate=simulate,
        resume=resume,
        yes=yes,
        recalibrate=recalibrate,
        process=not no_process,
        plugins=plugins or [],
    )
    if not no_process:
        fail_if_results_are_missing(out)


def status(out: Annotated[Path, typer.Argument(metavar="OUT", help="The run's folder.", show_default=False)]) -> None:
    """Show how far a run has come, also while it goes on."""
    from chansounder.measuring.status import describe_status

    say(describe_status(out))


def simulate(
    campaign: CampaignFile,
    time_scale: Annotated[
        float, typer.Option(metavar="X", help="Real seconds for each simulated one. 0 is instant.")
    ] = 1.0,
    plugins: Plugins = None,
) -> None:
    """Serve simulated instruments at the campaign's loopback addresses, until interrupted."""
    from chansounder.measuring.check import read_plan
    from chansounder.simulation.bench import SimulatedBench
    from sim_instruments.core.clock import ScaledClock

    if not 0 <= time_scale <= 1e6:
        raise InputError(f"--time-scale {time_scale} is out of range. Give 0 for instant twins, or 1 for real time.")
    bench = SimulatedBench(read_plan(campaign, plugins or []).campaign, ScaledClock(time_scale))
    server = bench.on_loopback()
    try:
        for endpoint in bench.endpoints:
            say(f"Serving the {endpoint.name} at {endpoint.address}")
        say("Ready. Press Ctrl-C to stop.")
        server.serve()
    finally:
        server.close()


COMMANDS = {"calibrate": calibrate, "run": run, "status": status, "simulate": simulate}

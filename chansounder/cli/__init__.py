"""The command line."""

import io
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import typer

from chansounder.cli import convert, frame, measure, process, setup, stage
from chansounder.cli.failures import reporting_failures

_COMMANDS: dict[str, Mapping[str, Any]] = {
    "Start": setup.COMMANDS,
    "Measure": measure.COMMANDS | frame.COMMANDS,
    "Process": process.COMMANDS | convert.COMMANDS,
    "Set up the positioner": stage.COMMANDS,
}


def _show_version(asked: bool) -> None:
    if asked:
        from chansounder.base.version import __version__

        typer.echo(f"chansounder {__version__}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(False, "--version", help="Show the version.", callback=_show_version, is_eager=True),
) -> None:
    """Measure millimetre-wave radio channels, and turn the sweeps into paths, statistics and figures."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. The exit status is 0 when done, 2 for bad input, 1 for any other fault, 130 if interrupted."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the console cannot show must not stop a run
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_options)
    for panel, commands in _COMMANDS.items():
        for name, command in commands.items():
            app.command(name, rich_help_panel=panel)(reporting_failures(command))
    try:
        app(None if arguments is None else [str(argument) for argument in arguments], prog_name="chansounder")
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0

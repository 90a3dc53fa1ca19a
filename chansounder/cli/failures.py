"""Turn what a command raises into a sentence or two and an exit status."""

import functools
import json
import sys
import tempfile
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from chansounder.base.logs import LOG_NAME, LogPointer
from drivers.core.errors import InstrumentError, SettingRefused
from processing.base.errors import InputError


def reporting_failures(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        try:
            command(**arguments)
        except (typer.Exit, typer.BadParameter):
            raise
        except (Exception, KeyboardInterrupt) as error:
            status, message = _explain(error)
            print(message, file=sys.stderr, flush=True)
            raise typer.Exit(status) from None

    return run


def fail_if_results_are_missing(folder: Path) -> None:
    """An analysis that fails lets the rest be written, but a script must not take that for success."""
    if faults := json.loads((folder / "summary.json").read_text(encoding="utf-8"))["faults"]:
        print(
            f"Error: These failed unexpectedly: {'; '.join(faults)}. All other results were written. "
            "Unless a plug-in of yours is the cause, please report this with the log.\n"
            f"{LogPointer.to(folder / LOG_NAME)}",
            file=sys.stderr,
            flush=True,
        )
        raise typer.Exit(1)


def _explain(error: BaseException) -> tuple[int, str]:
    notes: list[str] = getattr(error, "__notes__", [])
    if isinstance(error, KeyboardInterrupt):
        return 130, "\n".join(["Interrupted.", *notes])
    if isinstance(error, InputError | SettingRefused):
        return 2, "\n".join([f"Error: {error}", *(note for note in notes if not isinstance(note, LogPointer))])
    if isinstance(error, InstrumentError):
        cause = str(error)
    elif isinstance(error, OSError):
        cause = f"{error.strerror or error}" + (f": {error.filename}." if error.filename else ".")
    elif isinstance(error, MemoryError):
        cause = "There is not enough memory. Process smaller windows, or fewer at once."
    else:
        cause = f"chansounder failed unexpectedly ({type(error).__name__}: {error}). Please report this with the log."
        if not any(isinstance(note, LogPointer) for note in notes):
            notes = [*notes, LogPointer.to(_save_traceback(error))]
    return 1, "\n".join([f"Error: {cause}", *notes])


def _save_traceback(error: BaseException) -> str:
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", prefix="chansounder-", suffix=".log", delete=False) as file:
        traceback.print_exception(error, file=file)
    return file.name

"""The operator at a terminal, or away from it."""

import contextlib
import logging
import sys
from collections.abc import Iterator

import numpy as np

from acquisition.capture.flags import Flag
from acquisition.capture.reader import Capture
from acquisition.plan.job import Job, Stop
from acquisition.scheduler.events import Event, Instruction, Question
from acquisition.scheduler.operator import OnStored
from chansounder.base.printing import progress, say, warn
from chansounder.measuring.live import LiveView
from processing.base.errors import InputError
from processing.base.notices import Notice

_LOG = logging.getLogger(__name__)
_NOBODY_TO_ASK = (
    "The operator has to confirm each change of cables, but there is no terminal to ask on. "
    "Run it in a terminal, or add --yes if nothing needs to be waited for."
)


class TerminalOperator:
    def __init__(self, unattended: bool, view: LiveView | None = None) -> None:
        if not unattended and not _can_ask():
            raise InputError(_NOBODY_TO_ASK)
        self._unattended = unattended
        self._view = view

    def instruct(self, instruction: Instruction) -> None:
        if self._unattended:
            say(str(instruction))
        else:
            self._ask(str(instruction), "Press Enter when done.")

    def agrees(self, question: Question) -> bool:
        return not self._unattended and self._ask(str(question), "[y/N]").strip().lower() in ("y", "yes")

    def tell(self, event: Event) -> None:
        _LOG.info(event)
        say(str(event))

    def warn(self, notice: Notice) -> None:
        _LOG.info("%s [%s]", notice, notice.code)
        if self._view is not None:
            self._view.note(notice)
        warn(notice)

    @contextlib.contextmanager
    def watching(self, job: Job, capture: Capture) -> Iterator[OnStored]:
        if self._view is not None:
            self._view.begin(job, capture)
        with progress(job.name, job.pose_count, capture.stored_poses) as advance:

            def on_stored(stop: Stop, ctf: np.ndarray, time_s: float, flags: Flag) -> None:
                if self._view is not None:
                    self._view.add(stop, ctf, time_s, flags)
                advance(stop.number is not None)

            yield on_stored

    def _ask(self, text: str, hint: str) -> str:
        try:
            with self._view.waiting(text) if self._view else contextlib.nullcontext():
                return input(f"{text} {hint} ")
        except EOFError:
            raise InputError(_NOBODY_TO_ASK) from None


def _can_ask() -> bool:
    """A notebook has no terminal, but `input` works in it."""
    return "ipykernel" in sys.modules or (sys.stdin is not None and sys.stdin.isatty())

"""What the user reads. Nothing here interprets markup, so users' text stays text."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from acquisition.keys.quantities import format_duration
from processing.base.notices import Notice

_PLAIN_LINE_EVERY_S = 30.0
_FEWEST_FILES_FOR_A_BAR = 100


def say(text: str = "") -> None:
    print(text, flush=True)


def warn(notice: Notice) -> None:
    print(f"Warning: {notice}", file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress(description: str, total: int, done: int = 0) -> Iterator[Callable[..., None]]:
    """Give `advance(n=1)`. It drives a bar on a terminal, and prints plain lines elsewhere."""
    if not sys.stdout.isatty():
        yield _PlainProgress(description, total, done).advance
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    name = TextColumn("{task.description}", markup=False)
    columns = (name, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(elapsed_when_finished=True))
    with Progress(*columns, speed_estimate_period=3600, refresh_per_second=4) as bar:
        task = bar.add_task(description, total=total, completed=done)
        yield lambda n=1: bar.advance(task, n)


def progress_over_files(description: str, count: int) -> contextlib.AbstractContextManager:
    return progress(description, count) if count >= _FEWEST_FILES_FOR_A_BAR else contextlib.nullcontext(lambda n: None)


class _PlainProgress:
    def __init__(self, description: str, total: int, done: int) -> None:
        self._description, self._total, self._done, self._done_at_start = description, total, done, done
        self._start_s = self._last_line_s = time.monotonic()

    def advance(self, n: int = 1) -> None:
        self._done += n
        now_s = time.monotonic()
        if n <= 0 or (self._done < self._total and now_s - self._last_line_s < _PLAIN_LINE_EVERY_S):
            return
        self._last_line_s = now_s
        left_s = (now_s - self._start_s) * (self._total - self._done) / (self._done - self._done_at_start)
        left = f", {format_duration(left_s)} left" if left_s > 0 else ""
        say(f"{self._description}: {self._done} of {self._total}{left}")

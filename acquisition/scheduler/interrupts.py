"""Turn every signal that asks a program to end into KeyboardInterrupt, at moments when that does no harm."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_SIGNALS_THAT_FORCE = 3  # two quick presses of Ctrl-C must not leave RF on


class Interrupts:
    def __init__(self) -> None:
        self._received = 0
        self._deferring = False

    @contextlib.contextmanager
    def caught(self) -> Iterator[None]:
        """Only the main thread can catch signals."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        names = [name for name in _NAMES if in_main_thread and hasattr(signal, name)]
        if "SIGHUP" in names and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # under nohup
            names.remove("SIGHUP")
        before = {name: signal.signal(getattr(signal, name), self._receive) for name in names}
        try:
            yield
        finally:
            for name, handler in before.items():
                signal.signal(getattr(signal, name), signal.SIG_DFL if handler is None else handler)

    @contextlib.contextmanager
    def deferred(self) -> Iterator[None]:
        """A signal takes effect once the block has ended."""
        received, self._deferring = self._received, True
        try:
            yield
        finally:
            self._deferring = False
        if self._received and not received:
            raise KeyboardInterrupt

    def _receive(self, *_: Any) -> None:
        self._received += 1
        if (self._received == 1 and not self._deferring) or self._received >= _SIGNALS_THAT_FORCE:
            raise KeyboardInterrupt

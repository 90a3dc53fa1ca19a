"""The log file, which takes what is too long for the terminal: tracebacks, and the exchange that led to each fault."""

import contextlib
import logging
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from drivers.core.access import EXCHANGE_LOG
from processing.base.errors import InputError

LOG_NAME = "chansounder.log"

_PACKAGES = ("chansounder", "acquisition")
_EXCHANGES_KEPT = 200

for _package in _PACKAGES:
    logging.getLogger(_package).addHandler(logging.NullHandler())


class LogPointer(str):
    """The note on an error that says where its traceback is."""

    @classmethod
    def to(cls, log: Path | str) -> Self:
        return cls(f"Details are in {log}.")


class _FaultLog(logging.FileHandler):
    """Holds back the latest messages to and from the instruments, and writes them out ahead of a warning."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, encoding="utf-8", errors="backslashreplace", delay=True)
        self.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        self._exchange: deque[logging.LogRecord] = deque(maxlen=_EXCHANGES_KEPT)

    def emit(self, record: logging.LogRecord) -> None:
        if record.name == EXCHANGE_LOG.name:
            self._exchange.append(record)
            return
        with contextlib.suppress(OSError):
            while self._exchange and record.levelno >= logging.WARNING:
                super().emit(self._exchange.popleft())
            super().emit(record)

    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk is reported by whatever else fails on it."""


@contextlib.contextmanager
def log_to(folder: Path) -> Iterator[None]:
    """Log to the folder, which is made if need be. An error that leaves the block gets a note of the log's path."""
    loggers = [*map(logging.getLogger, _PACKAGES), EXCHANGE_LOG]
    if any(isinstance(handler, _FaultLog) for handler in EXCHANGE_LOG.handlers):
        yield
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made: {error.strerror}. Choose another.") from error
    handler = _FaultLog(folder / LOG_NAME)
    before = [(logger.level, logger.propagate) for logger in loggers]
    for logger in loggers:
        logger.addHandler(handler)
        logger.setLevel(logging.DEBUG)
    EXCHANGE_LOG.propagate = False
    try:
        yield
    except Exception as error:
        loggers[0].exception("Stopped")
        error.add_note(LogPointer.to(folder / LOG_NAME))
        raise
    finally:
        for logger, (level, propagate) in zip(loggers, before, strict=True):
            logger.removeHandler(handler)
            logger.setLevel(level)
            logger.propagate = propagate
        with contextlib.suppress(OSError):
            handler.close()

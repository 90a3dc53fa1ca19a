"""A link to one SCPI instrument, on which a reply is never taken for the answer to another question."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from typing import Any

from drivers.core.access import EXCHANGE_LOG, Access
from drivers.core.errors import PassingFault, SettingRefused
from drivers.scpi.replies import QueuedError, joined, model_of, parse_error, parse_number, split_fields
from drivers.scpi.resource import open_resource, prepare

_LONGEST_LINE_BYTES = 1 << 16
_MOST_QUEUED_ERRORS = 200
_UNKNOWN_QUERY_WAIT_S = 2.0
_TERMCHAR_ENABLED = 0x3FFF0038  # VI_ATTR_TERMCHAR_EN
_TIMED_OUT = -1073807339  # VI_ERROR_TMO


class NoReply(PassingFault):
    """The instrument stayed silent for as long as it was given."""


class BadBlock(PassingFault):
    """A block was not of the form or size expected."""


class ScpiLink:
    """An exchange that fails or is interrupted spoils the connection, and the next one opens a new connection.

    `name` starts each message, as in "The analyser". The identity's model must start with one of `models`, if given.
    """

    def __init__(self, name: str, address: str, access: Access, timeout_s: float, models: Sequence[str] = ()) -> None:
        self.name = name
        self.address = address
        self.timeout_s = timeout_s
        self._access = access
        self._models = tuple(model.upper() for model in models)
        self._resource: Any = None
        self._in_step = False

    def connect(self) -> str:
        """Open a new connection and return the instrument's identity. Changes no setting."""
        self.close()
        self._resource = open_resource(self.name, self.address, self._access, self.timeout_s)
        with self._guarded("*IDN?"):
            prepare(self._resource)
            self._send("*IDN?")  # opening a socket succeeds even if nobody listens
            identity = self._line()
            if not model_of(identity):
                raise self._garbled("*IDN?", identity)
            if self._models and not model_of(identity).upper().startswith(self._models):
                raise SettingRefused(
                    f"{self.name} should be model {' or '.join(self._models)}, but the instrument at {self.address} "
                    f"says that it is {identity[:100]!r}. Check the address."
                )
        return identity

    def close(self) -> None:
        resource, self._resource, self._in_step = self._resource, None, False
        if resource is not None:
            with contextlib.suppress(Exception):
                resource.close()

    def write(self, *commands: str) -> None:
        message = joined(*commands)
        with self._exchange(message):
            self._send(message)

    def query(self, message: str, extra_s: float = 0.0) -> str:
        """One line of reply, which may take `extra_s` longer than usual."""
        with self._exchange(message), self._waiting(self.timeout_s + extra_s):
            self._send(message)
            return self._line()

    def ask(self, *commands: str, extra_s: float = 0.0) -> list[str]:
        """Send commands and queries as one message, and return an answer for each query."""
        message = joined(*commands)
        reply = self.query(message, extra_s)
        fields = split_fields(reply)
        if len(fields) != _count_queries(commands):
            raise self._garbled(message, reply)
        return fields

    def ask_numbers(self, *commands: str, extra_s: float = 0.0) -> list[float]:
        return [self.number_in(field, commands[-1]) for field in self.ask(*commands, extra_s=extra_s)]

    def number_in(self, answer: str, query: str) -> float:
        value = parse_number(answer)
        if value is None:
            raise self._garbled(query, answer)
        return value

    def ask_if_known(self, query: str) -> str | None:
        """None if this firmware lacks the query: it then stays silent and queues an error. Empty the queue first."""
        with self._exchange(query):
            self._send(query)
            try:
                with self._waiting(min(self.timeout_s, _UNKNOWN_QUERY_WAIT_S)):
                    return self._line()
            except Exception as error:
                if getattr(error, "error_code", None) != _TIMED_OUT:
                    raise
            self._send("SYST:ERR?")
            reply = self._line()
            entry = parse_error(reply)
            if entry is None or entry.code == 0 or not entry.text:
                raise NoReply(f"{self.name} at {self.address} did not answer {query} in time.")
        self.errors()
        return None

    def query_block(self, message: str, size_bytes: int) -> bytes:
        """The payload of a definite-length block, which must be of this size."""
        with self._exchange(message):
            self._send(message)
            self._resource.set_visa_attribute(_TERMCHAR_ENABLED, False)  # any byte of a block may equal LF
            start = self._resource.read_bytes(2)
            if start[:1] != b"#" or start[1:] not in b"123456789":
                raise self._bad_block(message, f"starts with {start!r}, so it is garbled or not in binary form")
            announced = self._resource.read_bytes(int(start[1:]))
            if not announced.isdigit() or int(announced) != size_bytes:
                size = ascii(announced.decode("latin-1"))
                raise self._bad_block(message, f"is short or garbled: it announces {size} bytes, not {size_bytes}")
            try:
                block = self._resource.read_bytes(size_bytes + 1, chunk_size=size_bytes + 1)
            except Exception as error:
                if getattr(error, "error_code", None) != _TIMED_OUT:
                    raise
                raise self._bad_block(message, f"stopped short of its {size_bytes} bytes") from error
            if block[size_bytes:] != b"\n":
                raise self._bad_block(message, "is garbled: it does not end where its header says")
            self._resource.set_visa_attribute(_TERMCHAR_ENABLED, True)
            EXCHANGE_LOG.debug("%s -> block of %d bytes", self.name, size_bytes)
            return bytes(block[:-1])

    def options(self) -> list[str]:
        return [option.strip() for option in self.query("*OPT?").strip('"').split(",") if option.strip()]

    def errors(self, first: str | None = None) -> list[QueuedError]:
        """Empty the error queue. `first` is an answer to SYST:ERR? that came with other answers."""
        found: list[QueuedError] = []
        while len(found) < _MOST_QUEUED_ERRORS:
            reply = self.query("SYST:ERR?") if first is None or found else first
            entry = parse_error(reply)
            if entry is None:
                raise self._garbled("SYST:ERR?", reply)
            if entry.code == 0:
                break
            found.append(entry)
        return found

    def apply(self, *commands: str) -> None:
        """Send settings as one message. Raises SettingRefused if the instrument objects."""
        self.write(*commands)
        if errors := self.errors():
            raise SettingRefused(f"{self.name} refused {joined(*commands)} with error {_listed(errors)}.")

    def check_errors(self, first: str | None = None) -> None:
        """Raises PassingFault if the instrument has logged anything while measuring."""
        if errors := self.errors(first):
            raise PassingFault(f"{self.name} reported error {_listed(errors)}.")

    def switch_off(self, command: str, query: str) -> None:
        """Send a command until its query answers 0, on a new connection if the present one fails."""
        for is_last in (False, False, True):
            try:
                self.write(command)  # alone, so that it takes effect even if no reply gets through
                if self.ask_numbers(query) == [0]:
                    return
                raise PassingFault(f"{self.name} at {self.address} did not obey {command}.")
            except PassingFault:
                if is_last:
                    raise

    def _exchange(self, message: str) -> contextlib.AbstractContextManager[None]:
        if not self._in_step:
            self.connect()
        return self._guarded(message)

    @contextlib.contextmanager
    def _guarded(self, message: str) -> Iterator[None]:
        self._in_step = False
        try:
            yield
        except (PassingFault, SettingRefused):
            self.close()
            raise
        except Exception as error:  # besides VisaIOError and OSError, each of PyVISA-py's protocols has its own
            EXCHANGE_LOG.debug("%s -> %r", self.name, error)
            self.close()
            where = f"{self.name} at {self.address}"
            if getattr(error, "error_code", None) == _TIMED_OUT:
                raise NoReply(f"{where} did not answer {_shortened(message)} in time (timeout).") from error
            raise PassingFault(
                f"{where} cannot be reached, or dropped the link ({error}). "
                "Check the address, the cable, and that it is on."
            ) from error
        self._in_step = True

    @contextlib.contextmanager
    def _waiting(self, timeout_s: float) -> Iterator[None]:
        if timeout_s == self.timeout_s:
            yield
            return
        usual_ms, self._resource.timeout = self._resource.timeout, max(1, round(timeout_s * 1e3))
        try:
            yield
        finally:
            self._resource.timeout = usual_ms

    def _send(self, message: str) -> None:
        EXCHANGE_LOG.debug("%s <- %s", self.name, message)
        self._resource.write_raw(message.encode("ascii") + b"\n")

    def _line(self) -> str:
        line = self._resource.read_bytes(_LONGEST_LINE_BYTES, _LONGEST_LINE_BYTES, break_on_termchar=True)
        EXCHANGE_LOG.debug("%s -> %.300r", self.name, line)
        if len(line) >= _LONGEST_LINE_BYTES:
            raise PassingFault(f"{self.name} at {self.address} sent a reply without end.")
        return str(line.decode("latin-1").strip())

    def _garbled(self, message: str, reply: str) -> PassingFault:
        self.close()
        return PassingFault(
            f"{self.name} at {self.address} gave a garbled answer to {_shortened(message)}: {_shortened(reply)!a}."
        )

    def _bad_block(self, message: str, flaw: str) -> BadBlock:
        return BadBlock(f"{self.name} at {self.address} answered {message} with a block that {flaw}.")


@functools.lru_cache(maxsize=64)
def _count_queries(commands: tuple[str, ...]) -> int:
    return sum(command.split()[0].endswith("?") for command in commands)


def _listed(errors: list[QueuedError]) -> str:
    return " and ".join(str(error) for error in errors[:3])


def _shortened(text: str) -> str:
    return text if len(text) <= 80 else text[:77] + "..."

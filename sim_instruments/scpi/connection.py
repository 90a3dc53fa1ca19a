"""One client's connection to a SCPI twin."""

import math
from collections import deque
from typing import TYPE_CHECKING

from sim_instruments.scpi.errors import ScpiError
from sim_instruments.scpi.mishaps import BLOCK_FAULTS, REPLY_FAULTS, block, damaged_block
from sim_instruments.scpi.parser import Command, parse_message

if TYPE_CHECKING:
    from sim_instruments.scpi.instrument import ScpiInstrument

_LONGEST_MESSAGE_BYTES = 1 << 20


class Connection:
    """Runs commands in order. *WAI and *OPC? hold back the later ones, of this connection only."""

    def __init__(self, instrument: "ScpiInstrument") -> None:
        self._instrument = instrument
        self._boot = instrument.boots
        self._received = bytearray()
        self._messages: deque[deque[Command]] = deque()
        self._answers: list[bytes] = []
        self._sent = b""
        self._late = b""
        self._dropped = False

    def write(self, data: bytes) -> None:
        self._received += data
        if b"\n" in data:
            *lines, self._received = self._received.split(b"\n")
            self._messages.extend(deque(parse_message(line.decode("latin-1"))) for line in lines)
            # A late reply comes at the worst moment, however long the client waited: just after its next message.
            self._sent, self._late = self._sent + self._late, b""
        if len(self._received) > _LONGEST_MESSAGE_BYTES:
            self._received.clear()
            self._instrument.status.report(ScpiError(-223))
        self._run()

    def read(self) -> bytes:
        self._run()
        sent, self._sent = self._sent, b""
        if not sent and not self._is_up():
            raise ConnectionResetError("the instrument dropped the link")
        return sent

    def next_reply_s(self) -> float | None:
        due_s = self._instrument.busy_until_s() if self._messages and self._is_up() else math.inf
        return due_s if due_s < math.inf else None

    def _is_up(self) -> bool:
        return not self._dropped and self._boot == self._instrument.boots

    def _run(self) -> None:
        while self._messages and self._is_up():
            commands = self._messages[0]
            while commands and self._is_up():
                if self._instrument.holds_back(commands[0]):
                    return
                try:
                    self._answer(self._instrument.execute(commands.popleft()))
                except ScpiError as error:
                    self._instrument.status.report(error)
                    if error.ends_message:
                        commands.clear()
            self._messages.popleft()
            if self._answers and self._is_up():
                self._reply(b";".join(self._answers) + b"\n")
                self._answers.clear()

    def _answer(self, answer: str | bytes | None) -> None:
        if isinstance(answer, str):
            self._answers.append(answer.encode("latin-1"))
        elif answer is not None:
            kind = self._instrument.take_mishap(BLOCK_FAULTS)
            self._answers.append(block(answer) if kind is None else damaged_block(answer, kind, self._instrument.rng))

    def _reply(self, reply: bytes) -> None:
        kind = self._instrument.take_mishap(REPLY_FAULTS)
        if kind is None:
            self._sent += reply
        elif kind == "late_reply":
            self._late = reply
        elif kind == "dropped_link":
            self._sent += reply[: len(reply) // 2]
            self._dropped = True

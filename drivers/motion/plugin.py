"""A lab's own controller: a short class that knows its commands, made into a full driver."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

from drivers.core.errors import InstrumentError, PassingFault, StoppingFault
from drivers.motion.controller import Controller, Counts, Standing
from drivers.motion.drive import Drive
from drivers.motion.link import Link, Silence

REQUIRED_METHODS = ("identify", "home", "move", "moving", "position", "stop")


class Port:
    """What a plug-in is given. It opens on first use, so a class that uses a vendor's library takes only `address`."""

    def __init__(self, link: Link, line_end: str) -> None:
        self.address = link.address
        self._link = link
        self._line_end = line_end
        self._owed = 0

    def send(self, command: str) -> None:
        if not self._link.is_open:
            self._link.open()
        self._link.send(command + self._line_end)

    def ask(self, command: str) -> str:
        """Send a command, and return the line that answers it."""
        self._owed += 1
        self.send(command)
        reply = self.read()
        with contextlib.suppress(Silence):  # after a timeout or an interruption, earlier answers may come first
            for _ in range(self._owed - 1):
                reply = self.read()
        self._owed = 0
        return reply

    def read(self, extra_s: float = 0.0) -> str:
        """The next line, which may take this much longer than the campaign's timeout."""
        return self._link.read_line(self._link.deadline(extra_s), end=self._line_end[-1:].encode() or b"\n")


class PluginController(Controller):
    def __init__(self, link: Link, drives: Sequence[Drive], plugin: type) -> None:
        super().__init__(link, drives)
        self._plugin = plugin
        self._port = Port(link, getattr(plugin, "line_end", "\n"))
        self._device: Any = None
        self._moving: tuple[str, ...] = ()
        self._knows_home = False

    def connect(self) -> str:
        self.close()
        with self._translating():
            self._device = self._plugin(self._port)
        self.halt()
        with self._translating():
            return str(self._device.identify())

    def halt(self) -> None:
        if self._device is None:
            raise PassingFault(f"{self.link} is not connected.")
        with self._translating():
            for motor in self.drives:
                self._device.stop(motor)
            self._await_rest(tuple(self.drives), longest_s=60)
            if not self._homed():
                self._demote(Standing.LOST)
        with contextlib.suppress(StoppingFault):  # which has lowered the standing; the stage is at rest all the same
            self.counts()

    def home(self) -> None:
        with self._translating():
            for motor in self.drives:
                self._device.home(motor)
                self._await_rest((motor,), self._longest_homing_s(motor))

    def zero(self) -> None:
        if not hasattr(self._device, "zero"):
            self._refuse(["its plug-in cannot set a zero. Give the class a method zero(motor)"])
        with self._translating():
            for motor in self.drives:
                self._device.zero(motor)

    def prepare(self) -> None:
        with self._translating():
            self._knows_home = self._homed()

    def start(self, targets: Counts, settle_s: float) -> float:
        self._moving = tuple(targets)
        with self._translating():
            for motor, count in targets.items():
                self._device.move(motor, count, self.drives[motor].count_speed)
        return 0.0

    def finish(self) -> None:
        with self._translating():
            self._await_rest(self._moving)

    def counts(self) -> Counts:
        with self._translating():
            return {motor: float(self._device.position(motor)) for motor in self.drives}

    def checked_counts(self) -> Counts:
        counts = self.counts()
        with self._translating():
            if self._knows_home and not self._homed():
                raise self._restarted()
        return counts

    def close(self) -> None:
        device, self._device = self._device, None
        if hasattr(device, "close"):
            with contextlib.suppress(Exception):
                device.close()
        super().close()

    def _homed(self) -> bool:
        """A class that cannot tell is taken not to be."""
        return hasattr(self._device, "homed") and all(map(self._device.homed, self.drives))

    def _await_rest(self, motors: tuple[str, ...], longest_s: float = math.inf) -> None:
        self._poll_until(lambda: not any(map(self._device.moving, motors)), longest_s)

    @contextlib.contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except InstrumentError:
            raise
        except OSError as error:
            raise PassingFault(f"{self.link} did not answer ({error}). Check its power and cable.") from error
        except Exception as error:
            raise self._alarm(f"failed in {self._plugin.__name__}: {type(error).__name__}: {error}") from error

"""A lab's own receiver, held to the interface: what it raises is sorted into faults, and what it returns is checked."""

import contextlib
from collections.abc import Iterator, Mapping

import numpy as np

from drivers.core.access import EXCHANGE_LOG
from drivers.core.errors import InstrumentError, PassingFault, SettingRefused, StoppingFault
from drivers.core.registry import Registry
from drivers.iq_receiver import IqReceiver, ReceiverSetup

_RECEIVERS = Registry[type]("receiver", {})
_METHODS = ("connect", "configure", "record", "close")
_FULL_SCALE = 1.001


def plugin_problem(model: str) -> str | None:
    """Why there is no receiver of this name, if there is none."""
    driver = _RECEIVERS.plugin(model)
    if driver is None:
        return f"there is no receiver plug-in called {model!r}. Load its file with --plugin FILE.py, or install it"
    if absent := [name for name in _METHODS if not callable(getattr(driver, name, None))]:
        return f"the plug-in {model!r} is not a receiver: it lacks {', '.join(absent)}"
    return None


class PluginReceiver:
    def __init__(self, model: str, address: str, options: Mapping[str, str]) -> None:
        driver = _RECEIVERS.plugin(model)
        if driver is None or plugin_problem(model):
            raise SettingRefused(f"The receiver cannot be used: {plugin_problem(model)}.")
        self._name = f"The receiver ({model})"
        self._shape = (0, 0)
        with self._calling("__init__", refuses=True):
            self._receiver: IqReceiver = driver(address, dict(options))

    def connect(self) -> str:
        with self._calling("connect", refuses=True):
            return " ".join(str(self._receiver.connect()).split())

    def configure(self, setup: ReceiverSetup) -> None:
        self._shape = (setup.channels, setup.samples)
        with self._calling("configure", refuses=True):
            self._receiver.configure(setup)

    def record(self) -> np.ndarray:
        with self._calling("record"):
            samples = np.array(self._receiver.record(), ndmin=2)  # a copy, since a driver may reuse its buffer
        channels, fewest = self._shape
        if samples.ndim == 2 and (not samples.size or (len(samples) == channels and samples.shape[1] < fewest)):
            raise PassingFault(f"{self._name} gave only {samples.shape[1]} of {fewest} samples.")
        if samples.ndim != 2 or len(samples) != channels or not np.iscomplexobj(samples):
            raise StoppingFault(
                f"{self._name} gave {samples.dtype} values of shape {samples.shape}. Its record() must return complex "
                f"samples (channel, sample) for {channels} channel(s)."
            )
        peak = np.max([np.abs(samples.real).max(), np.abs(samples.imag).max()])
        if not peak <= _FULL_SCALE:
            raise PassingFault(f"{self._name} gave a sample of {peak:g}, though full scale must be 1.")
        return samples

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._receiver.close()

    @contextlib.contextmanager
    def _calling(self, method: str, refuses: bool = False) -> Iterator[None]:
        EXCHANGE_LOG.debug("%s <- %s()", self._name, method)
        try:
            yield
        except InstrumentError:
            raise
        except Exception as error:
            EXCHANGE_LOG.debug("%s -> %r", self._name, error)
            message = f"{self._name} failed in {method}() with {type(error).__name__}: {str(error).rstrip('.')}."
            if isinstance(error, OSError | EOFError):
                raise PassingFault(message) from error
            raise (SettingRefused if refuses and isinstance(error, ValueError) else StoppingFault)(message) from error

"""Checks that both analyser rigs make on their source and their sweeps."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from acquisition.capture.flags import Flag
from acquisition.rigs.protocol import Sweep
from drivers.analysers.protocol import Stimulus
from drivers.core.errors import InstrumentError, SettingRefused
from drivers.scpi.health import SourceFault


class Soundness:
    """Outlives reconnections, as the analyser's last trace may."""

    def __init__(self) -> None:
        self._last_value: complex | None = None
        self._proven: set[Stimulus] = set()

    def sweep(self, raw: np.ndarray, strongest_root_mw: float, compression_dbm: float) -> Sweep:
        """Noise never repeats, so a last point that does is left from the sweep before: the rest may be too."""
        flags = Flag.FROZEN if raw[-1] == self._last_value else Flag.NONE
        self._last_value = raw[-1]
        return Sweep(raw, flags | Flag.CLIPPED if strongest_root_mw > 10 ** (compression_dbm / 20) else flags)

    @contextlib.contextmanager
    def switching_on(self, stimulus: Stimulus, rf_off: Callable[[], None]) -> Iterator[None]:
        """RF stays off unless the block succeeds. A power that has never been levelled is refused, not retried."""
        try:
            yield
        except InstrumentError as fault:
            with contextlib.suppress(InstrumentError):
                rf_off()
            if isinstance(fault, SourceFault) and fault.only_unlevelled and stimulus not in self._proven:
                raise SettingRefused(
                    f"The source is unlevelled at {stimulus.power_dbm:g} dBm between {stimulus.start_hz / 1e9:g} and "
                    f"{stimulus.stop_hz / 1e9:g} GHz: it cannot give that much. Lower the band's power."
                ) from fault
            raise
        self._proven.add(stimulus)

"""The cables between the generator and the analyser: two for triggers, one for 10 MHz, and the coupler's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sim_instruments.e8257d.twin import SWITCHING_S, GeneratorTwin
from sim_instruments.world.sources import remember_last

GLITCHES = ("off_by_one", "extra_trigger", "lost_trigger")
TRIGGER_FAULTS = ("loose_cable", "loose_return_cable", "wrong_polarity", *GLITCHES)

_FREE_RUNNING_ERROR = 1e-7  # of a time base that is not locked to the other
_COUPLING = 10 ** (-16 / 20)
_COUPLER_DELAY_S = 6e-9


@dataclass(frozen=True)
class GeneratorSteps:
    """What the generator does during the analyser's next points. Each array is (point,)."""

    wait_s: np.ndarray  # for the ready edge; infinite if it never comes
    tone_hz: np.ndarray  # NaN while the generator is between frequencies
    step_after: np.ndarray | None = None  # where the analyser's pulse leaves it, if pulses move it at all


class GeneratorCabling:
    """With `inverts`, a line driver turns the ready signal over. The fault `wrong_polarity` puts one in."""

    def __init__(self, generator: GeneratorTwin, inverts: bool = False) -> None:
        self.generator = generator
        self._inverts = inverts
        self._coupled = remember_last(lambda hz: _COUPLING * np.exp(-2j * np.pi * hz * _COUPLER_DELAY_S))
        self._glitch: tuple[str | None, int] = (None, 0)

    def begin_sweep(self, points: int) -> None:
        kind = self.generator.begin_occasion()
        self._glitch = (kind, int(self.generator.rng.integers(1, max(points, 2)))) if kind in GLITCHES else (None, 0)

    def steps(self, analyser: Mapping[str, Any], points: np.ndarray, start_s: float) -> GeneratorSteps:
        """For these points of the analyser's sweep, the first of which could be measured at `start_s`."""
        generator, settings = self.generator, self.generator.settings
        steps_hz = generator.steps_hz()
        by_point = analyser["aux_enabled"] and analyser["aux_interval"] == "POIN"
        waits = analyser["aux_enabled"] and analyser["aux_handshake"]
        unsettled_s = max(generator.settled_s - start_s, 0.0)
        if generator.step is None or settings["point_trigger"] != "EXT":
            runs_free = generator.step is not None and settings["point_trigger"] == "IMM"
            tone_hz = np.nan if runs_free else steps_hz[generator.step or 0]
            too_soon = (points == points[0]) & (unsettled_s > analyser["dwell_s"])
            return GeneratorSteps(np.full(len(points), np.inf if waits else 0.0), np.where(too_soon, np.nan, tone_hz))

        kind, at = self._glitch
        pulses = by_point and not generator.suffers("loose_cable")
        slip = {"off_by_one": -1, "extra_trigger": 1}.get(kind or "", 0) * (points[0] < at)
        onwards = np.append(points, points[-1] + 1)
        reached = generator.step + pulses * (onwards - points[0] + slip * (onwards >= at))
        step = reached[1:] if analyser["aux_position"] == "BEF" else reached[:-1]
        moved = points > points[0]
        wait_s = np.where(moved, SWITCHING_S, unsettled_s) + settings["dwell_s"] + analyser["aux_delay_s"]
        is_inverted = self._inverts or generator.suffers("wrong_polarity")
        on_ready_edge = (analyser["aux_input"] == settings["ready_polarity"]) != is_inverted
        if not waits or not on_ready_edge:
            # The other edge comes as the generator leaves a frequency, so the analyser measures at once.
            wait_s = np.zeros(len(points))
        settled = wait_s + analyser["dwell_s"] >= np.where(moved, SWITCHING_S * pulses, unsettled_s)
        if waits:
            silent = (moved & (not pulses)) | ((points >= at) & (kind == "lost_trigger"))
            silent |= generator.suffers("loose_return_cable") | ((step >= len(steps_hz)) & (not settings["continuous"]))
            wait_s = np.where(silent, np.inf, wait_s)
        return GeneratorSteps(wait_s, np.where(settled, steps_hz[step % len(steps_hz)], np.nan), reached[1:])

    def wave(self, tone_hz: np.ndarray, tuned_hz: np.ndarray, if_bandwidth_hz: float) -> np.ndarray:
        """The generator's amplitude in square roots of mW, as far as it falls within the analyser's IF filter."""
        generator = self.generator
        offset_hz = tone_hz * (1 + _FREE_RUNNING_ERROR * generator.suffers("loose_10mhz")) - tuned_hz
        passed = np.exp(-np.fmin(1.4 * (offset_hz / if_bandwidth_hz) ** 2, 100))
        return generator.radiating() * 10 ** (generator.settings["power_dbm"] / 20) * passed

    def coupler(self, frequency_hz: np.ndarray) -> np.ndarray:
        """From the generator's output to the analyser's reference receiver."""
        return self._coupled(frequency_hz) * (not self.generator.suffers("loose_coupler"))

"""When each point of a sweep is measured, and what the sources are doing at that moment."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sim_instruments.analysers.n5227a import stimulus
from sim_instruments.analysers.n5227a.receivers import Receivers
from sim_instruments.core.clock import SimClock
from sim_instruments.e8257d.cabling import GeneratorCabling, GeneratorSteps

_MOST_PASSES = 16  # a longer group of sweeps is sampled this often


@dataclass
class _Pass:
    """Points before `released` have their trigger, those before `taken` are past, and those before `stored` are in
    the trace. Storing is put off, because it costs little more for all points than for one."""

    time_s: np.ndarray
    inside: np.ndarray
    outside: np.ndarray
    released: int = 0
    taken: int = 0
    stored: int = 0
    steps: GeneratorSteps | None = None
    steps_from: int = 0


class Sweeper:
    def __init__(
        self, settings: Mapping[str, Any], clock: SimClock, receivers: Receivers, cabling: GeneratorCabling | None
    ) -> None:
        self._settings = settings
        self._clock = clock
        self._receivers = receivers
        self._cabling = cabling
        self._pass: _Pass | None = None
        self._passes_left = 0
        self._sweeps_per_pass = 1.0
        self.fault: str | None = None

    @property
    def is_running(self) -> bool:
        return self._pass is not None

    @property
    def busy_until_s(self) -> float:
        running = self._pass
        return -math.inf if running is None or not running.released else float(running.time_s[running.released - 1])

    def start(self, sweeps: int = 1) -> None:
        """The points wait for `release`."""
        self._passes_left = min(sweeps, _MOST_PASSES)
        self._sweeps_per_pass = sweeps / self._passes_left
        self._next_pass()

    def stop(self) -> None:
        self.store()
        self._pass = None

    def release(self, points: int | None = None, delay_s: float = stimulus.RETRACE_S) -> None:
        """Trigger so many more points, or all that are left."""
        if self._pass is not None:
            self._take()
            self._pass.released = min(self._pass.released + (points or len(self._pass.time_s)), len(self._pass.time_s))
            self._schedule(self._pass, self._clock.now() + delay_s)

    def reschedule(self) -> None:
        """The generator has changed its mind."""
        if self._pass is not None and self._pass.taken < self._pass.released:
            self._schedule(self._pass, self._clock.now())

    def catch_up(self, changing: bool) -> None:
        """Before a source changes, the points that are past must have seen it as it was."""
        while self._pass is not None and self._pass.time_s[-1] <= self._clock.now():
            end_s = float(self._pass.time_s[-1])
            self.stop()
            if self._passes_left:
                running = self._next_pass()
                running.released = len(running.time_s)
                self._schedule(running, end_s + stimulus.RETRACE_S)
        if changing:
            self._take()

    def store(self) -> None:
        """Bring the trace up to date, also in mid-sweep."""
        self._take()
        running = self._pass
        if running is not None and running.stored < running.taken:
            points, running.stored = slice(running.stored, running.taken), running.taken
            if self.fault != "frozen":
                waves = running.time_s[points], running.inside[points], running.outside[points]
                self._receivers.measure(points, *waves, self.fault, self._sweeps_per_pass)

    def sweep_just_past(self) -> None:
        """What free running has left in the trace by now."""
        self.start()
        assert self._pass is not None
        self._pass.released = len(self._pass.time_s)
        self._schedule(self._pass, self._clock.now() - stimulus.sweep_time_s(self._settings) - stimulus.RETRACE_S)
        self.stop()

    def _next_pass(self) -> _Pass:
        points = self._settings["points"]
        self._passes_left -= 1
        self._pass = _Pass(np.full(points, np.inf), np.zeros(points), np.zeros(points))
        return self._pass

    def _schedule(self, running: _Pass, start_s: float) -> None:
        points = np.arange(running.taken, running.released)
        if not len(points):
            return
        duration_s = np.full(len(points), stimulus.point_time_s(self._settings) * self._sweeps_per_pass)
        if self._cabling is not None:
            running.steps, running.steps_from = self._cabling.steps(self._settings, points, start_s), running.taken
            duration_s += running.steps.wait_s
        elif self._settings["aux_enabled"] and self._settings["aux_handshake"]:
            duration_s += np.inf
        if self.fault == "stuck_sweep":
            duration_s[points >= len(running.time_s) // 2] = np.inf
        running.time_s[points] = start_s + np.cumsum(duration_s)

    def _take(self) -> None:
        running, settings = self._pass, self._settings
        if running is None or running.taken == running.released:
            return
        first, last = running.taken, int(np.searchsorted(running.time_s, self._clock.now(), side="right"))
        if last <= first:
            return
        running.taken = last
        is_on = settings["output"] and settings["port_1"] != "OFF"
        running.inside[first:last] = is_on * 10 ** (settings["power_dbm"] / 20)
        if self._cabling is not None and running.steps is not None:
            part = slice(first - running.steps_from, last - running.steps_from)
            tuned_hz = self._receivers.frequency_hz[first:last]
            tone_hz = running.steps.tone_hz[part]
            running.outside[first:last] = self._cabling.wave(tone_hz, tuned_hz, settings["if_bandwidth_hz"])
            if running.steps.step_after is not None:
                self._cabling.generator.move_to(int(running.steps.step_after[part][-1]))

"""The two ways of keeping the generator and the analyser in step, and what each can tell when they are not."""

import dataclasses
from typing import Any, Protocol

import numpy as np

from acquisition.rigs.generator.plan import GeneratorPlan
from acquisition.rigs.generator.reference import missing_points
from drivers.analysers.protocol import ReceivingAnalyser, SweepTimeout
from drivers.core.errors import InstrumentError, PassingFault, StoppingFault
from drivers.sources.e8257d import E8257D

_TRIALS = 3
_TRIAL_POINTS = 3
_TRIAL_WAIT_S = 0.05  # longer than any change of frequency
_TRIAL_MARGIN_S = 1.0
_NO_REFERENCE = (
    "The analyser's reference receiver does not hear the generator. Check the cable from the coupler to RCVR R1 IN, "
    "and the 10 MHz cable. If they are right, start afresh with more power or a narrower IF bandwidth."
)


class Stepping(Protocol):
    def set_up(self, plan: GeneratorPlan) -> None: ...

    def sweep(self, plan: GeneratorPlan) -> None: ...

    def explain(self, plan: GeneratorPlan, missing: np.ndarray) -> InstrumentError:
        """Why the reference was missing at these points."""


@dataclasses.dataclass(frozen=True)
class ByCommand:
    analyser: ReceivingAnalyser
    generator: E8257D

    def set_up(self, plan: GeneratorPlan) -> None:
        self.analyser.step_by_command()

    def sweep(self, plan: GeneratorPlan) -> None:
        self.analyser.abort()
        for frequency_hz in plan.frequency_hz:
            self.generator.tune(frequency_hz)
            self.analyser.measure_point(plan.specs.point_time_s(plan.stimulus))

    def explain(self, plan: GeneratorPlan, missing: np.ndarray) -> InstrumentError:
        if len(missing) == plan.stimulus.points:
            return StoppingFault(_NO_REFERENCE)
        return PassingFault(
            f"The generator and the analyser were out of step: {_where(plan, missing)}. "
            "If that persists, start afresh with a longer dwell in the band."
        )


@dataclasses.dataclass(frozen=True)
class ByCable:
    """The analyser waits for the generator's ready edge, measures a point, and pulses the generator onwards."""

    analyser: ReceivingAnalyser
    generator: E8257D
    ready_is_positive: bool

    def set_up(self, plan: GeneratorPlan) -> None:
        self.generator.set_up_steps(plan.stimulus.points)
        self.generator.follow_steps(True)
        self.analyser.step_by_cable(self.ready_is_positive)

    def sweep(self, plan: GeneratorPlan) -> None:
        self.generator.arm()
        try:
            self.analyser.sweep(plan.sweep_time_s)
        except SweepTimeout as timeout:
            self.generator.verify()
            if self.generator.is_stepping():
                raise self._diagnosis(plan, "a trigger pulse was lost, so each waited for the other") from timeout
            raise _glitch("the generator took an extra trigger pulse, and finished first (off by one)") from timeout

    def explain(self, plan: GeneratorPlan, missing: np.ndarray) -> InstrumentError:
        return self._diagnosis(plan, f"{_where(plan, missing)}, as when one of them is off by one step")

    def _diagnosis(self, plan: GeneratorPlan, symptom: str) -> InstrumentError:
        """Try the handshake on a few points, one change at a time. The rig has to be set up again afterwards."""
        self.analyser.abort()
        self.analyser.adjust(points=_TRIAL_POINTS)
        self.generator.abort()
        self.generator.set_up_steps(_TRIAL_POINTS)
        heard = []
        for _ in range(_TRIALS):  # so that a second glitch is not taken for a fault of the wiring
            heard.append(self._trial(plan))
            if heard[-1] == _TRIAL_POINTS:
                return _glitch(symptom)
        heard.append(self._trial(plan, ready_is_positive=not self.ready_is_positive))
        if heard[-1] == _TRIAL_POINTS:
            return StoppingFault(
                "The generator's ready signal reaches AUX TRIG 1 IN with the wrong polarity. Under "
                f"instruments.generator, set ready_polarity: {'negative' if self.ready_is_positive else 'positive'}."
            )
        if any(heard):
            return _glitch(symptom)
        return StoppingFault(_NO_REFERENCE) if 0 in heard else self._loose_cable(plan)

    def _loose_cable(self, plan: GeneratorPlan) -> InstrumentError:
        """Without the handshake the analyser pulses regardless, and a generator that hears it comes to its end."""
        if self._trial(plan, handshake=False, dwell_s=_TRIAL_WAIT_S) is None:
            return PassingFault("The analyser's sweep does not end, even without the trigger handshake (timeout).")
        if self.generator.is_stepping():
            return StoppingFault(
                "The generator does not step: the trigger cable from the analyser's AUX TRIG 1 OUT to the generator's "
                "TRIG IN is loose or missing. Check both trigger cables, or set stepping: software."
            )
        return StoppingFault(
            "The generator steps, but its ready signal is lost: the trigger cable from the generator's TRIG OUT to "
            "the analyser's AUX TRIG 1 IN is loose or missing. Check it, or set stepping: software."
        )

    def _trial(self, plan: GeneratorPlan, **changes: Any) -> int | None:
        """At how many points the reference was there; None if the sweep did not end."""
        self.analyser.abort()
        self.analyser.adjust(**changes)
        self.generator.arm()
        expected_s = plan.specs.sweep_time_s(dataclasses.replace(plan.stimulus, points=_TRIAL_POINTS), _TRIAL_WAIT_S)
        try:
            self.analyser.sweep(expected_s, 2 * expected_s + min(self.analyser.timeout_s, _TRIAL_MARGIN_S))
        except SweepTimeout:
            self.generator.verify()
            return None
        self.generator.verify()
        _, reference = self.analyser.read_with_reference()
        return _TRIAL_POINTS - len(missing_points(reference, plan.bandwidth_hz))


def _glitch(symptom: str) -> PassingFault:
    return PassingFault(
        f"The generator and the analyser fell out of step: {symptom}. "
        "If that persists, check the trigger cables, or start afresh with a longer dwell in the band."
    )


def _where(plan: GeneratorPlan, missing: np.ndarray) -> str:
    return (
        f"the reference receiver missed the generator at {len(missing)} of {plan.stimulus.points} points, "
        f"from {plan.frequency_hz[missing[0]] / 1e9:.6g} GHz on"
    )

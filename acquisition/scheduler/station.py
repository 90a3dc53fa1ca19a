"""The rig and the positioner as one: it measures at a pose, gets over passing faults, and ends in a safe state."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from acquisition.campaign.schema import Campaign
from acquisition.capture.flags import Flag
from acquisition.common.notices import RunCode
from acquisition.positioner.build import build as build_positioner
from acquisition.rigs.protocol import Sweep, SweepPlan
from acquisition.rigs.registry import build_rig
from acquisition.scheduler.interrupts import Interrupts
from acquisition.scheduler.operator import Operator
from drivers.core.access import Access
from drivers.core.errors import InstrumentError, PassingFault, StoppingFault
from drivers.motion.pose import Pose, Positioner
from processing.base.notices import Notice

_LOG = logging.getLogger(__name__)
_LONGEST_BACKOFF_S = 300.0

Result = TypeVar("Result")


@dataclass(frozen=True)
class MeasuredStop:
    sweep: Sweep
    pose: Pose  # as read back
    time_s: float  # since 1970, at the middle of the sweep


class Station:
    def __init__(self, campaign: Campaign, access: Access, operator: Operator, moving: bool = True) -> None:
        section = campaign.instruments.positioner
        self.identities: dict[str, str] = {}
        self.cautions: list[Notice] = []  # why the stage's coordinates may not be those of an earlier run
        self.interrupts = Interrupts()
        self.faults = 0  # passing ones, so far
        self._rig = build_rig(campaign, access)
        self._stage: Positioner | None = build_positioner(section, access) if section and moving else None
        self._health = campaign.health
        self._clock = access.clock
        self._epoch_s = time.time() - access.clock.now()
        self._operator = operator
        # What the rig is brought back to after a fault.
        self._plan: SweepPlan | None = None
        self._settings: dict[str, Any] = {}
        self._announcement: str | None = None
        self._radiating = False
        self._rig_sound = self._stage_sound = True
        self._stage_in_use = False
        self._established = False
        self._heading: Pose | None = None
        self._last_raw = np.empty(0)

    @property
    def simulated(self) -> bool:
        return any("SIMULATED" in identity for identity in self.identities.values())

    @contextlib.contextmanager
    def connected(self) -> Iterator[None]:
        """However the block ends, the stage is stopped and RF is off. A wrong address fails at once, with no retry."""
        safeguards: dict[str, Callable[[], None]] = {}
        with self.interrupts.caught():
            try:
                self.identities |= self._rig.connect()
                safeguards["RF may still be on"] = self._rig.rf_off
                if self._stage is not None:
                    self.identities |= self._stage.connect()
                    safeguards["The stage may still be moving"] = self._stage.stop
                    self.cautions = list(map(RunCode.STAGE_NOT_HOMED.notice, self._stage.cautions()))
                for caution in self.cautions:
                    self._operator.warn(caution)
                _LOG.info("Connected to %s", self.identities)
                yield
            finally:
                with self.interrupts.deferred():
                    self._make_safe(safeguards)

    def configure(self, plan: SweepPlan) -> dict[str, Any]:
        """Set the rig up, with RF off, and return the settings read back."""
        if plan is not self._plan:
            self._plan, self._radiating = None, False
            self._settings = self._persist(lambda: self._rig.configure(plan))
            self._plan = plan
        return self._settings

    def announce(self, text: str) -> None:
        self._announcement = text
        self._persist(lambda: self._rig.announce(text))

    @contextlib.contextmanager
    def radiating(self) -> Iterator[None]:
        self._persist(self._rig.rf_on)
        self._radiating = True
        yield
        self._radiating = False
        self._persist(self._rig.rf_off)

    def establish_position(self) -> None:
        if self._stage is not None and not self._established:
            self._persist(self._establish)

    def sweep(self) -> Sweep:
        """One sweep wherever the stage is."""

        def attempt() -> Sweep:
            self._rig.acquire()
            return self._fetch()

        return self._persist(attempt)

    def measure(self, pose: Pose, then: Pose | None = None) -> MeasuredStop:
        """One sweep at this pose. It is read out while the stage sets off for the next."""
        faults_before = self.faults

        def attempt() -> MeasuredStop:
            reached = self._reach(pose)
            start_s = self._clock.now()
            self._rig.acquire()
            time_s = self._epoch_s + (start_s + self._clock.now()) / 2
            if then is not None and self.faults == faults_before:  # after a fault, leave only once the sweep is safe
                self._set_off(then)
            else:
                self._confirm_still_there()
            sweep = self._fetch()
            if Flag.FROZEN in sweep.flags and self.faults == faults_before and self._health.retries:
                raise PassingFault("The sweep repeats the one before it.")
            return MeasuredStop(sweep, reached, time_s)

        return self._persist(attempt)

    def _fetch(self) -> Sweep:
        sweep = self._rig.fetch()
        if self._plan is not None and np.shape(sweep.raw) != self._plan.raw_shape:
            raise StoppingFault(f"The rig gave a sweep of shape {np.shape(sweep.raw)}, not {self._plan.raw_shape}.")
        frozen = np.array_equal(sweep.raw, self._last_raw)  # even noise never repeats
        self._last_raw = sweep.raw
        return Sweep(sweep.raw, sweep.flags | Flag.FROZEN) if frozen else sweep

    def _confirm_still_there(self) -> None:
        if self._stage is not None:
            with self._using_stage() as stage:
                stage.wait()

    def _establish(self) -> None:
        with self._using_stage() as stage:
            stage.establish()
        self._established = True

    def _set_off(self, pose: Pose) -> None:
        if self._stage is not None:
            with self._using_stage() as stage:
                if self._heading is not None:
                    stage.wait()
                stage.start_move(pose)
            self._heading = pose

    def _reach(self, pose: Pose) -> Pose:
        if self._stage is None:
            return pose
        if self._heading != pose:
            self._set_off(pose)
        with self._using_stage() as stage:
            reached = stage.wait()
        self._heading = None
        return reached

    @contextlib.contextmanager
    def _using_stage(self) -> Iterator[Positioner]:
        """A fault that leaves this block is the stage's, and any other is the rig's."""
        assert self._stage is not None
        self._stage_in_use = True
        yield self._stage
        self._stage_in_use = False

    def _persist(self, action: Callable[[], Result]) -> Result:
        attempts = 0
        while True:
            try:
                self._restore()
                return action()
            except PassingFault as fault:
                attempts += 1
                self._note(fault, attempts)

    def _note(self, fault: PassingFault, attempts: int) -> None:
        self.faults += 1
        if self._stage_in_use:
            self._stage_sound, self._stage_in_use, self._heading = False, False, None
        else:
            self._rig_sound = False
        if attempts > self._health.retries:
            raise StoppingFault(f"{fault} It failed {attempts} time(s) in a row, so the run stops.") from fault
        wait_s = 0.0 if attempts == 1 else min(self._health.backoff_s * 2 ** (attempts - 2), _LONGEST_BACKOFF_S)
        _LOG.warning("Passing fault", exc_info=fault)
        when = f" in {wait_s:g} s" if wait_s else ""
        self._operator.warn(
            RunCode.RETRYING.notice(f"{fault} Trying again{when} ({attempts} of {self._health.retries}).")
        )
        if wait_s and not self._rig_sound:
            with contextlib.suppress(InstrumentError):  # an analyser comes back from a reboot with RF on
                self._rig.rf_off()
        self._clock.sleep(wait_s)

    def _restore(self) -> None:
        if not self._stage_sound:
            with self._using_stage() as stage:
                stage.recover()
            self._stage_sound = True
        if not self._rig_sound:
            self._restore_rig()
            self._rig_sound = True

    def _restore_rig(self) -> None:
        self._rig.close()
        for name, identity in self._rig.connect().items():
            if identity != self.identities[name]:
                raise StoppingFault(f"The {name} was {self.identities[name]}, but now {identity} answers in its place.")
        if self._plan is not None and (settings := self._rig.configure(self._plan)) != self._settings:
            raise StoppingFault(f"After a fault, the settings read back as {settings} instead of {self._settings}.")
        if self._announcement is not None:
            self._rig.announce(self._announcement)
        if self._radiating:
            self._rig.rf_on()

    def _make_safe(self, safeguards: dict[str, Callable[[], None]]) -> None:
        """Tries everything before saying anything, since the terminal may be gone."""
        failures = []
        for danger, safeguard in reversed(safeguards.items()):
            try:
                safeguard()
            except Exception as error:  # a plug-in may raise anything, and must not keep RF on
                _LOG.exception(danger)
                failures.append(
                    RunCode.NOT_MADE_SAFE.notice(
                        f"{danger}: {error if isinstance(error, InstrumentError) else repr(error)}"
                    )
                )
        self._rig.close()
        if self._stage is not None:
            self._stage.close()
        for failure in failures:
            self._operator.warn(failure)

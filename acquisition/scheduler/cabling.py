"""Have the operator plug the cables back to back or into the antennas, and check that they did."""

from dataclasses import dataclass

import numpy as np

from acquisition.capture.flags import Flag
from acquisition.plan.job import BandPlan, Job
from acquisition.rigs.protocol import Calibration
from acquisition.scheduler.events import ConnectAntennas, Instruction, JoinCables, OfferRetry
from acquisition.scheduler.operator import Operator
from acquisition.scheduler.station import Station
from processing.base.errors import InputError
from processing.base.notices import Notice
from processing.corrections.drift import compare_sweeps, same_channel

_SAME_GAIN_DB = 1.0
_SAME_DELAY_S = 0.2e-9  # 6 cm, nearer than any two antennas stand


@dataclass(frozen=True, eq=False)
class Thru:
    sweeps: np.ndarray  # (sweep, *raw shape)
    calibration: Calibration
    notes: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, plan: BandPlan, sweeps: np.ndarray, *notes: Notice) -> "Thru":
        """Raises InputError if the sweeps are plainly not those of a thru."""
        sweeps = sweeps.astype(np.complex64)  # as stored, so that a resumed run gets the very same calibration
        calibration = plan.sweep.calibration(sweeps, plan.known_response)
        return cls(sweeps, calibration, (*notes, *calibration.notes))


class Cabling:
    """It asks only for what is not so already, so a night's bands can follow each other unattended."""

    def __init__(self, station: Station, operator: Operator) -> None:
        self._station = station
        self._operator = operator
        self._state: object = None

    def measure_thru(self, job: Job) -> Thru:
        while True:
            try:
                return Thru.of(job.plan, self._sweep_thru(job))
            except InputError as error:
                self.try_again_or_raise(error)

    def connect_antennas(self, job: Job) -> None:
        connect = ConnectAntennas(job.site.name, job.plan.band.name, job.campaign.instruments.positioner is not None)
        self._arrange(job, "antennas", job.arrangement, connect)

    def try_again_or_raise(self, error: InputError) -> None:
        """Called with RF off."""
        self._state = None
        if not self._operator.agrees(OfferRetry(str(error))):
            raise error

    def _sweep_thru(self, job: Job) -> np.ndarray:
        self._arrange(job, "back to back", "back to back", JoinCables(job.campaign.calibration.attenuator))
        with self._station.radiating():
            sweeps = [self._station.sweep() for _ in range(job.campaign.calibration.sweeps)]
        sound = [sweep.raw for sweep in sweeps if not sweep.flags]
        if 2 * len(sound) <= len(sweeps):
            flags = Flag(int(np.bitwise_or.reduce([sweep.flags for sweep in sweeps])))
            remedy = "Use a larger attenuator or less power" if Flag.CLIPPED in flags else "Check the connections"
            raise InputError(f"The back-to-back sweeps are not sound: {flags.describe()}. {remedy}.")
        return np.array(sound)

    def _arrange(self, job: Job, what: str, state: object, instruction: Instruction) -> None:
        self._station.announce(f"chansounder: site {job.site_index + 1}, band {job.plan.index + 1}, {what}")
        if state != self._state:
            self._operator.instruct(instruction)
            self._state = state


def refuse_if_back_to_back(plan: BandPlan, ctf: np.ndarray) -> None:
    """A calibrated CTF (element, frequency) that is the attenuator's own means that no antennas are on."""
    change = compare_sweeps(ctf[0], plan.known_response, plan.sweep.frequency_hz)
    if same_channel(change) and abs(change.gain_db) < _SAME_GAIN_DB and abs(change.delay_s) < _SAME_DELAY_S:
        raise InputError("The first sweep equals the back-to-back one: the cables are still joined. Fit the antennas.")

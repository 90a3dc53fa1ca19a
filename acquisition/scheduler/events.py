"""What a run tells and asks its operator, as values. `str` of each is its sentence."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class JoinCables:
    attenuator: float | Path | None  # its loss in dB, or its file

    def __str__(self) -> str:
        through = f"the {self.attenuator:g} dB attenuator" if isinstance(self.attenuator, float) else "the attenuator"
        return f"Connect the cables back to back{f' through {through}' if self.attenuator else ''}."


@dataclass(frozen=True)
class ConnectAntennas:
    site: str
    band: str
    will_move: bool

    def __str__(self) -> str:
        ending = ", and stand clear: the positioner will move." if self.will_move else "."
        return f"Connect the antennas for the band {self.band} at the site {self.site}{ending}"


@dataclass(frozen=True)
class OfferRetry:
    refusal: str

    def __str__(self) -> str:
        return f"{self.refusal}\nTry again?"


@dataclass(frozen=True)
class OfferCalibration:
    finding: str

    def __str__(self) -> str:
        return f"{self.finding}\nTake a new calibration and carry on?"


@dataclass(frozen=True)
class CalibrationReused:
    capture: str

    def __str__(self) -> str:
        return f"{self.capture}: using the stored calibration."


@dataclass(frozen=True)
class CalibrationsSuperseded:
    moved_to: Path

    def __str__(self) -> str:
        return f"The stored calibrations are no longer used, and have been moved to {self.moved_to}"


@dataclass(frozen=True)
class CaptureResumed:
    capture: str
    stored_poses: int
    planned_poses: int

    def __str__(self) -> str:
        return f"{self.capture}: carrying on from {self.stored_poses} of {self.planned_poses} poses."


@dataclass(frozen=True)
class ReferenceAgrees:
    capture: str

    def __str__(self) -> str:
        return f"{self.capture}: the reference position still agrees with the stored sweeps."


@dataclass(frozen=True)
class Remeasuring:
    capture: str
    poses: int

    def __str__(self) -> str:
        return f"{self.capture}: measuring {self.poses} flagged pose(s) again."


@dataclass(frozen=True)
class FaultsOvercome:
    capture: str
    faults: int

    def __str__(self) -> str:
        return f"{self.capture}: got over {self.faults} passing fault(s), which the log holds."


@dataclass(frozen=True)
class CaptureStored:
    capture: str
    path: Path

    def __str__(self) -> str:
        return f"Stored {self.path}"


Instruction = JoinCables | ConnectAntennas
Question = OfferRetry | OfferCalibration
Event = (
    CalibrationReused
    | CalibrationsSuperseded
    | CaptureResumed
    | ReferenceAgrees
    | Remeasuring
    | FaultsOvercome
    | CaptureStored
)

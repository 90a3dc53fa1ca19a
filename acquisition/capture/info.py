"""Everything about a capture that is not an array. It is stored as JSON."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator, computed_field, model_validator

from acquisition.capture.antenna import Antenna
from acquisition.common.notices import RunCode
from processing.base.notices import CalibrationCode, Code, Notice, as_notice

Point = tuple[float, float, float]

# Version 0.1 stored a session's notes without codes. This is how its sentences began, and so it never changes.
_CODES_OF_OLD_NOTES: dict[str, Code] = {
    "The back-to-back sweep is only ": CalibrationCode.NOISY,
    "The back-to-back sweeps are only ": CalibrationCode.NOISY,
    "The back-to-back sweep ripples ": CalibrationCode.RIPPLE,
    "The back-to-back sweep is ": CalibrationCode.TOO_STRONG,
    "The stored calibration ": CalibrationCode.OLD,
    "The closing back-to-back check ": CalibrationCode.CLOSING_FAILED,
    "The array's matrix ": CalibrationCode.ARRAY_MISFIT,
    "With no trigger": CalibrationCode.RELATIVE_DELAYS,
    "The analyser ": RunCode.INSTRUMENT_REMARK,
    "The generator ": RunCode.INSTRUMENT_REMARK,
    "The first sweep ": RunCode.WEAK_FIRST_SWEEP,
    "On resuming, the reference position ": RunCode.REFERENCE_CHANGED,
    "On resuming, ": RunCode.INSTRUMENT_CHANGED,
}


def _code_of_old_note(text: str) -> str:
    return next((kind.code for start, kind in _CODES_OF_OLD_NOTES.items() if text.startswith(start)), "")


class Session(BaseModel):
    """One stretch of measuring: the first run, or a resumed one."""

    started: str  # ISO 8601, UTC
    version: str  # of chansounder
    instruments: dict[str, str]  # identities
    settings: dict[str, Any]  # as read back
    thru: int = 0  # the set of back-to-back sweeps that calibrates this session
    notes: list[Annotated[Notice, PlainValidator(lambda text: as_notice(text)), PlainSerializer(str, str)]] = []

    @computed_field  # type: ignore[prop-decorator]
    @property
    def note_codes(self) -> list[str]:
        """Stored beside the notes, which stay plain text for any reader of format 1."""
        return [note.code for note in self.notes]

    @model_validator(mode="before")
    @classmethod
    def _join_notes_and_codes(cls, stored: Any) -> Any:
        if not isinstance(stored, dict):
            return stored
        notes, codes = stored.get("notes", []), stored.get("note_codes")
        if not isinstance(notes, list) or not all(isinstance(note, str) for note in notes):
            raise ValueError("notes must be a list of sentences")
        if not isinstance(codes, list) or len(codes) != len(notes):
            codes = [_code_of_old_note(note) for note in notes]
        return stored | {"notes": list(map(as_notice, notes, codes))}


class CaptureInfo(BaseModel):
    """Where, how and with what a capture was measured."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    site: str
    band: str
    campaign: str = ""
    rig: str = "imported"
    simulated: bool = False
    calibrated: bool = False
    phase_coherent: bool = True  # from one pose to the next
    has_phase: bool = True
    moves: Literal["rx", "tx"] = "rx"
    tx_m: Point | None = None
    rx_m: Point | None = None
    room_m: Point | None = None
    scan_center_m: Point | None = None  # the stage coordinates of the moving end's place in the room
    scan: dict[str, Any] = {}
    moving_antenna: Antenna | None = None
    fixed_antenna: Antenna | None = None
    processing: dict[str, Any] = {}
    settings: dict[str, Any] = {}  # what must not change between a calibration and its sweeps
    setup: dict[str, Any] = {}  # what else must not change when a run is resumed
    campaign_text: str = ""
    sessions: list[Session] = []

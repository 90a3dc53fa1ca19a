"""Everything about a capture that is not an array. It is stored as JSON."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from acquisition.antenna import Antenna

Point = tuple[float, float, float]


class Session(BaseModel):
    """One stretch of measuring: the first run, or a resumed one."""

    started: str  # ISO 8601, UTC
    version: str  # of chansounder
    instruments: dict[str, str]  # identities
    settings: dict[str, Any]  # as read back
    thru: int = 0  # the set of back-to-back sweeps that calibrates this session
    notes: list[str] = []


class CaptureInfo(BaseModel):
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

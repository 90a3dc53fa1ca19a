"""`run.json`: what a run says of itself to other processes. The captures alone tell what is stored."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

STATE_NAME = "run.json"


class RunState(BaseModel):
    campaign: str
    planned: dict[str, int]  # each capture's poses, in the order of measuring
    resume_command: str
    state: Literal["running", "waiting", "stopped", "finished"] = "running"
    detail: str = ""  # the instruction that it waits on, or why it stopped
    left_s: float | None = None


def read_state(folder: Path) -> RunState | None:
    try:
        return RunState.model_validate_json((folder / STATE_NAME).read_bytes())
    except (OSError, ValidationError):
        return None

"""How far the run in a folder has come. It reads only, so it works while the run goes on."""

from pathlib import Path

from acquisition.capture.reader import Capture, load
from acquisition.common.notices import CaptureCode
from acquisition.keys.quantities import format_duration
from acquisition.scheduler.locks import folder_in_use
from chansounder.measuring.live import PAGE_NAME
from chansounder.measuring.state import RunState, read_state
from processing.base.errors import InputError


def describe_status(folder: Path) -> str:
    paths = [folder] if folder.is_file() else sorted(folder.glob("*.h5"))
    state = read_state(folder)
    if state is None and not paths:
        raise InputError(f"{folder} holds no run. Give the folder that `chansounder run` had after -o.")
    planned = {} if state is None else state.planned
    lines = {name: f"{name}: 0 of {poses} poses, not started" for name, poses in planned.items()}
    for path in paths:
        try:
            lines[path.stem] = _describe_capture(load(path))
        except InputError as error:
            lines[path.stem] = str(error)
    return "\n".join([*([] if state is None else _describe_run(folder, state)), *lines.values()])


def _describe_run(folder: Path, state: RunState) -> list[str]:
    name = f"The campaign {state.campaign}"
    if state.state == "finished":
        return [f"{name} is measured."]
    if state.state == "stopped" or not folder_in_use(folder):
        reason = state.detail if state.state == "stopped" else "Its process ended without a word."
        return [f"{name} has stopped. {reason}", f"To carry on: {state.resume_command}"]
    if state.state == "waiting":
        return [f"{name} is waiting for the operator: {state.detail}"]
    left = "" if state.left_s is None else f", with about {format_duration(state.left_s)} left"
    return [f"{name} is running{left}. Open {folder / PAGE_NAME} to watch it."]


def _describe_capture(capture: Capture) -> str:
    facts = [f"{capture.stored_poses} of {capture.planned_poses} poses", "complete" if capture.complete else "partial"]
    if capture.info.simulated:
        facts.append("simulated")
    if capture.drift is not None and capture.drift.correctable:
        facts.append(f"drift {capture.drift.describe()}")
    notes = [note for note in capture.health_notes() if not CaptureCode.PARTIAL.matches(note)]
    return "\n  ".join([f"{capture.name}: {', '.join(facts)}", *notes])

"""Keep `live.html` and `run.json` up to date. Nothing that goes wrong with these files may stop a run."""

import contextlib
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from acquisition.capture.flags import Flag
from acquisition.capture.reader import Capture
from acquisition.plan import CampaignPlan
from acquisition.plan.job import Job, Stop
from chansounder.measuring.live_page import REFRESH_S, ScanSoFar, render_page
from chansounder.measuring.state import STATE_NAME, RunState

PAGE_NAME = "live.html"

_NOTES_SHOWN = 8


class LiveView:
    def __init__(self, folder: Path, plan: CampaignPlan, jobs: list[Job], resume_command: str) -> None:
        planned = {job.name: job.pose_count for job in plan.jobs}
        self._folder = folder
        self._state = RunState(campaign=plan.campaign.name, planned=planned, resume_command=resume_command)
        self._jobs = jobs
        self._stored = planned | {job.name: 0 for job in jobs}
        self._scan: ScanSoFar | None = None
        self._notes: deque[str] = deque(maxlen=_NOTES_SHOWN)
        self._written_s = self._began_s = time.monotonic()
        self._stored_at_begin = 0

    @contextlib.contextmanager
    def showing(self) -> Iterator[None]:
        self._write()
        try:
            yield
        except BaseException as error:
            self._set("stopped", "Interrupted." if isinstance(error, KeyboardInterrupt) else str(error))
            raise
        self._stored = self._state.planned
        self._set("finished")

    @contextlib.contextmanager
    def waiting(self, instruction: str) -> Iterator[None]:
        self._set("waiting", instruction)
        yield
        self._set("running")

    def note(self, text: str) -> None:
        self._notes.append(f"{time.strftime('%H:%M:%S')} {text}")
        self._write_if_due()

    def begin(self, job: Job, capture: Capture) -> None:
        self._scan = ScanSoFar(job, capture)
        self._stored |= {earlier.name: earlier.pose_count for earlier in self._jobs[: self._jobs.index(job)]}
        self._stored[job.name] = self._stored_at_begin = capture.stored_poses
        self._began_s = time.monotonic()
        self._write()

    def add(self, stop: Stop, ctf: np.ndarray, time_s: float, flags: Flag) -> None:
        assert self._scan is not None
        self._scan.add(stop, ctf, time_s, flags)
        self._stored[self._scan.job.name] += stop.number is not None
        self._write_if_due()

    def _set(self, state: str, detail: str = "") -> None:
        self._state = self._state.model_copy(update={"state": state, "detail": detail})
        self._write()

    def _left_s(self) -> float | None:
        """The plan's time for what is left, scaled by how the present scan keeps to its own."""
        if self._scan is None or self._state.state != "running":
            return None
        present = self._scan.job
        measured = self._stored[present.name] - self._stored_at_begin
        if not measured:
            return None
        planned_s = present.duration_s * measured / present.pose_count
        left_s = sum(job.duration_s * (1 - self._stored[job.name] / job.pose_count) for job in self._jobs)
        return left_s * (time.monotonic() - self._began_s) / planned_s

    def _write_if_due(self) -> None:
        if time.monotonic() - self._written_s >= REFRESH_S:
            self._write()

    def _write(self) -> None:
        self._written_s = time.monotonic()
        self._state.left_s = self._left_s()
        page = render_page(self._state, self._stored, self._scan, list(self._notes))
        for name, text in ((STATE_NAME, self._state.model_dump_json(indent=1)), (PAGE_NAME, page)):
            draft = self._folder / f".{name}.draft"
            with contextlib.suppress(OSError):  # a full disk, or on Windows a reader that has the file open
                draft.write_text(text, encoding="utf-8", errors="replace")
                draft.replace(self._folder / name)

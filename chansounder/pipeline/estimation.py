"""Find the paths of every window. Windows form chains, along which each starts from its neighbour's paths.

The chains depend on the layout alone, and so do the results: not on the number of workers, nor on an interruption.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

import numpy as np

from chansounder.base.notices import ProcessCode
from chansounder.base.printing import progress, say
from chansounder.pipeline.checkpoint import Checkpoint
from chansounder.pipeline.planning import Plan
from chansounder.pipeline.workers import Workers, finished
from chansounder.results.findings import (
    Analysis,
    CaptureResult,
    Setback,
    Setup,
    Window,
    turned_axes,
    window_front,
)
from processing.base.errors import InputError
from processing.base.notices import EstimateCode, Notice
from processing.directional.peaks import search_peaks
from processing.paths import Paths
from processing.paths.line_array import counted_along, level_arrivals
from processing.sage import Classic, estimate
from processing.sounding.sweeps import Sounding
from processing.spatial.layout import WindowLayout
from processing.statistics.profiles import delay_profile
from processing.statistics.spreads import path_statistics

# Longer chains have fewer cold starts, and more chains keep more workers busy.
_SHORTEST_CHAIN, _LONGEST_CHAIN, _CHAINS_WANTED = 4, 36, 8
# A task carries the capture's list of poses, which for a huge scan is only worth sending for several windows.
_POSES_PER_WINDOW_SENT = 10_000


def chains_of(layout: WindowLayout) -> list[np.ndarray]:
    """The windows' numbers in an S-shape, cut into stretches of nearly equal length."""
    row, column = layout.index.T
    order = np.lexsort((np.where(row % 2, -column, column), row))
    length = min(max(math.ceil(len(order) / _CHAINS_WANTED), _SHORTEST_CHAIN), _LONGEST_CHAIN)
    return np.array_split(order, max(1, round(len(order) / length)))


def find_paths(setup: Setup, sweeps: Sounding, start: Paths | None = None) -> Paths:
    settings, info = setup.settings, setup.capture.info
    if setup.method == "none":
        return _no_paths()
    if not sweeps.ctf.any():
        return _no_paths(EstimateCode.EMPTY_WINDOW.notice("The sweeps hold only zeros, so nothing was measured there."))
    end = replace(sweeps.moving, patterns=(setup.pattern,))
    end = end if setup.turning else replace(end, phase_center_m=None)
    if setup.method == "power":
        return search_peaks(
            sweeps.ctf,
            sweeps.frequency_hz,
            end.pointing_deg,
            end.pattern,
            phase_center_m=end.phase_center_m,
            dynamic_range_db=settings.dynamic_range_db,
            max_paths=settings.max_paths,
        )
    classic = Classic(settings.iterations, settings.angle_step_deg, settings.delay_step_s)
    paths = estimate(
        sweeps.with_moving(end),
        wavefront=settings.wavefront,
        max_paths=settings.max_paths,
        dynamic_range_db=settings.dynamic_range_db,
        front=setup.front,
        start=start if info.phase_coherent else None,
        classic=classic if setup.method == "classic" else None,
        validate=True,
    )
    if setup.method == "classic":  # it knows no noise, which would then count as signal in path loss and capacity
        profile = delay_profile(sweeps.ctf, sweeps.frequency_hz)
        paths = replace(paths, noise_power=profile.noise_power / profile.noise_gain)
    return paths


def _with_line_angles(setup: Setup, rows: np.ndarray, paths: Paths) -> Paths:
    axes, side = turned_axes(setup.capture, rows), setup.settings.front
    paths = paths if axes is None else counted_along(paths, axes)
    return paths if side is None else level_arrivals(paths, window_front(setup.capture, side, rows))


def _no_paths(*warnings: Notice) -> Paths:
    none = np.empty(0)
    return Paths(none, none, none, none + 0j, none, warnings=warnings)


def process_windows(
    setup: Setup, analyses: Sequence[Analysis], tasks: Sequence[tuple[np.ndarray, Paths | None]], start: Paths | None
) -> list[Window]:
    """A worker's task: some windows of a chain, each given by its rows and, if they are known already, its paths."""
    windows = []
    for rows, known in tasks:
        sweeps = setup.read(rows)
        start = paths = _with_line_angles(setup, rows, find_paths(setup, sweeps, start)) if known is None else known
        values, setbacks = {}, {}
        for analysis in analyses:
            try:
                if analysis.per_window is not None:
                    values[analysis.name] = analysis.per_window(setup, sweeps, paths)
            except Exception as error:
                setbacks[analysis.name] = Setback.of(error)
        power = float(np.vecdot(sweeps.ctf, sweeps.ctf).real.mean(dtype=float)) / sweeps.ctf.shape[1]
        windows.append(
            Window(rows, paths, path_statistics(paths, setup.settings.stated_range_db), power, values, setbacks)
        )
    return windows


class _Chain:
    def __init__(self, plan: Plan, numbers: np.ndarray, checkpoint: Checkpoint, windows: dict[int, Window]) -> None:
        self.plan, self.left = plan, deque(numbers.tolist())
        self._checkpoint, self._windows = checkpoint, windows
        self._start: Paths | None = None
        self._known: dict[int, Paths | None] = {}

    def next_task(self) -> tuple[list[tuple[np.ndarray, Paths | None]], Paths | None]:
        count = min(len(self.left), 1 + self.plan.result.setup.capture.stored_poses // _POSES_PER_WINDOW_SENT)
        self._known = {number: self._checkpoint.load(number) for number in [self.left.popleft() for _ in range(count)]}
        return [(self.plan.members[number], paths) for number, paths in self._known.items()], self._start

    def keep(self, windows: list[Window]) -> None:
        for (number, known), window in zip(self._known.items(), windows, strict=True):
            if known is None:
                self._checkpoint.save(number, window.paths)
            self._windows[number] = window
        self._start = windows[-1].paths


def estimate_captures(
    plans: Sequence[Plan], analyses: Sequence[Analysis], workers: Workers, scratch: Path
) -> tuple[list[CaptureResult], list[Notice]]:
    """The results, and why any capture has none. It is an error only if all are refused."""
    checkpoints = [Checkpoint.of(plan, scratch) for plan in plans]
    windows: list[dict[int, Window]] = [{} for _ in plans]
    chains = deque(
        _Chain(plan, numbers, checkpoint, found)
        for plan, checkpoint, found in zip(plans, checkpoints, windows, strict=True)
        for numbers in chains_of(plan.result.layout)
    )
    total = sum(len(plan.members) for plan in plans)
    if known := sum(len(checkpoint.finished()) for checkpoint in checkpoints):
        say(f"Carrying on: the paths of {known} of {total} windows are known already.")
    with progress("Finding paths", total) as advance:
        refusals = _run_chains(chains, analyses, workers, advance)
    for plan, found in zip(plans, windows, strict=True):
        if plan not in refusals and not any(window.measured_power for window in found.values()):
            refusals[plan] = (
                f"{plan.result.name}: The sweeps are all zeros, so nothing was measured. "
                "Check the RF power and the file."
            )
    if len(refusals) == len(plans):
        raise InputError(refusals[plans[0]])
    results = [
        replace(plan.result, windows=[found[number] for number in range(len(found))])
        for plan, found in zip(plans, windows, strict=True)
        if plan not in refusals
    ]
    return results, [
        ProcessCode.INPUT_LEFT_OUT.notice(f"Left out: {refusals[plan]}") for plan in plans if plan in refusals
    ]


def _run_chains(
    waiting: deque[_Chain], analyses: Sequence[Analysis], workers: Workers, advance: Callable[[int], None]
) -> dict[Plan, str]:
    """Chains take turns, so that all end at about the same time and no worker is left idle."""
    running: dict[Future[list[Window]], _Chain] = {}
    refusals: dict[Plan, str] = {}
    while waiting or running:
        while waiting and len(running) < workers.ahead:
            chain = waiting.popleft()
            running[workers.submit(process_windows, chain.plan.result.setup, analyses, *chain.next_task())] = chain
        for future in finished(running):
            chain = running.pop(future)
            try:
                chain.keep(future.result())
            except InputError as error:
                refusals[chain.plan] = f"{chain.plan.result.name}: {error}"
                continue
            advance(len(future.result()))
            if chain.left:
                waiting.append(chain)
    return refusals

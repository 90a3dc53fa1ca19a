"""Fill in the sweeps that a capture lacks, and screen them."""

from collections.abc import Iterator
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from acquisition.capture import layout
from acquisition.capture.flags import Flag
from acquisition.capture.reader import Capture, load
from acquisition.capture.writer import open_writer
from acquisition.plan.job import Job, Stop
from acquisition.rigs.protocol import Calibration
from acquisition.scheduler.operator import Operator
from acquisition.scheduler.station import MeasuredStop, Station
from processing.corrections.screening import screen_sweeps, sweep_levels_db

_VALUES_SCREENED_AT_ONCE = 1 << 17


def scan(
    path: Path, job: Job, station: Station, operator: Operator, calibration: Calibration, first: MeasuredStop
) -> None:
    """`first` is the sweep of the reference position, or of the only pose. The capture has room for the visits."""
    capture = load(path)
    visit = 0 if capture.visits is None else len(capture.visits)
    with open_writer(path) as writer, operator.watching(job, capture) as on_stored:
        for stop, measured in _sweeps(job, capture, station, first):
            raw = measured.sweep.raw
            ctf, flags = calibration.apply(raw), measured.sweep.flags | calibration.flags(raw)
            table, index = (layout.REFERENCE, visit) if stop.number is None else (layout.SCAN, stop.number)
            visit += stop.number is None
            with station.interrupts.deferred():
                writer.store(index, raw, ctf, job.as_recorded(np.array(measured.pose)), measured.time_s, flags, table)
                on_stored(stop, ctf, measured.time_s, flags)


def _sweeps(job: Job, capture: Capture, station: Station, first: MeasuredStop) -> Iterator[tuple[Stop, MeasuredStop]]:
    stops = job.itinerary(capture.missing.tolist())
    if job.reference is not None:
        yield job.stop(job.reference, None), first
    elif (only := next(stops, None)) is not None:
        yield only, first
    for stop, following in pairwise(chain(stops, [None])):
        assert stop is not None
        yield stop, station.measure(stop.pose, following.pose if following else None)


def screen(path: Path) -> Capture:
    """Flag the sweeps that stand out from the scan. A turning antenna's all do, so its scan is left alone."""
    capture = load(path)
    if np.ptp(capture.planned[:, 3:], axis=0).any():
        return capture
    rows = max(1, _VALUES_SCREENED_AT_ONCE // len(capture.frequency_hz) // capture.elements) * capture.elements
    blocks = (capture.read_ctf(slice(start, start + rows)) for start in range(0, len(capture.flags), rows))
    levels_db = np.vstack([sweep_levels_db(ctf.reshape(-1, capture.elements, ctf.shape[-1])) for ctf in blocks])
    flags = capture.sweeps.flags & ~np.uint16(Flag.NOISE_FLOOR | Flag.UNLIKE_NEIGHBOURS)
    silent, odd = screen_sweeps(levels_db, capture.sweeps.pose[:, :3])
    flags[silent] |= np.uint16(Flag.NOISE_FLOOR)
    flags[odd] |= np.uint16(Flag.UNLIKE_NEIGHBOURS)
    with open_writer(path) as writer:
        writer.set_flags(flags)
    return load(path)

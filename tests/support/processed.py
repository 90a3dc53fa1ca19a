"""Captures made from arrays, and analyses run on them without the result files."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from acquisition.capture.info import CaptureInfo
from acquisition.capture.reader import load
from acquisition.capture.writer import create_capture
from acquisition.common.names import capture_name
from chansounder.base.logs import LOG_NAME
from chansounder.pipeline.analysing import analyse_across, analyse_capture, draw_chapter
from chansounder.pipeline.estimation import estimate_captures
from chansounder.pipeline.planning import plan_capture
from chansounder.pipeline.process import process
from chansounder.pipeline.settings import read_settings, settings_of
from chansounder.pipeline.workers import HERE
from processing.base.geometry import DEFAULT_POINTING_DEG
from tests.support.planted import grid_m, make_paths, plane_waves


def write_capture(
    folder, ctf, frequency_hz, position_m=None, pointing_deg=None, *, stored=None, flags=None, elements_m=None, **info
):
    """A calibrated capture of CTFs (row, frequency). Only the first `stored` poses are written, if that is given."""
    ctf = np.reshape(ctf, (-1, 1 if elements_m is None else len(elements_m), len(frequency_hz)))
    poses = np.zeros((len(ctf), 5))
    poses[:, :3] = 0.0 if position_m is None else position_m
    poses[:, 3:] = DEFAULT_POINTING_DEG if pointing_deg is None else pointing_deg
    center_m = tuple((poses[:, :3].min(axis=0) + poses[:, :3].max(axis=0)) / 2)
    info = CaptureInfo(**{"site": "site", "band": "band", "calibrated": True, "scan_center_m": center_m} | info)
    path = Path(folder) / f"{capture_name(info.site, info.band)}.h5"
    shape = {} if elements_m is None else {"raw_shape": ctf.shape[1:], "element_offset_m": elements_m}
    with create_capture(path, info, frequency_hz, poses, **shape) as writer:
        for index, sweep in enumerate(ctf[:stored]):
            writer.store(index, sweep, sweep, flags=0 if flags is None else flags[index])
    return path


@dataclass
class Analysed:
    results: list
    sections: dict
    across: dict
    skipped: dict


def analysed(paths, *analyses, draw=False, **settings):
    """Run these analyses alone on one capture or a list of them. A fault in one fails the test."""
    captures = [load(path) for path in (paths if isinstance(paths, list | tuple) else [paths])]
    plans = [plan_capture(each.name, each, settings_of(each, read_settings(settings))) for each in captures]
    with tempfile.TemporaryDirectory() as scratch:
        results, _ = estimate_captures(plans, analyses, HERE, Path(scratch))
    chapters = [analyse_capture(result, analyses) for result in results]
    results = [replace(result, findings=chapter.findings) for result, chapter in zip(results, chapters, strict=True)]
    chapters.append(analyse_across(results, analyses))
    sections = {section.title: section for chapter in chapters for section in chapter.sections}
    for chapter in chapters:
        draw_chapter(chapter, 50 if draw else None)
        assert not chapter.faults, "\n".join(fault.traceback for fault in chapter.faults.values())
    skipped = {name: setback.reason for chapter in chapters for name, setback in chapter.setbacks.items()}
    return Analysed(results, sections, chapters[-1].findings, skipped)


BAND_HZ = np.linspace(27e9, 29e9, 101)
ROOM = make_paths([10.2, 17.7, 31.1], [30.0, -100.0, 150.0], [60.0, 45.0, 70.0], [-60.0, -66.0, -72.0])


def noisy(ctf, noise_db=-95.0, seed=0):
    rng = np.random.default_rng(seed)
    return ctf + 10 ** (noise_db / 20) * (rng.normal(size=(*np.shape(ctf), 2)) @ [1, 1j]) / np.sqrt(2)


def write_room(folder, shape=(5, 5), paths=ROOM, noise_db=-95.0, **options):
    """A capture of plane waves on a level grid."""
    position_m = grid_m(shape, 4e-3)
    return write_capture(
        folder, noisy(plane_waves(paths, BAND_HZ, position_m), noise_db), BAND_HZ, position_m, **options
    )


def processed(source, folder, **options):
    """`process`, by default without figures. A fault in an analysis or a figure fails the test."""
    results = process(source, folder, **{"figures": False} | options)
    assert not results.faults, (Path(folder) / LOG_NAME).read_text(encoding="utf-8")
    return results

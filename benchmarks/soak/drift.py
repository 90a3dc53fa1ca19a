"""What cable drift does to path angles, with and without the correction."""

import numpy as np

import chansounder as cs
from benchmarks.soak.benches import Bench, capture_of, printed, start_run
from processing.base.geometry import unit_vector
from tests.support.benches import served
from tests.support.campaigns import OFFICE, edited

_DRIFT_DEG = 30.0
_PATHS_COMPARED = 5
_TIME_SCALE = 0.01  # not instant, since the correction needs the twins' time to keep step with the capture's


def angle_errors_deg(folder):
    """The drift over the scan, and how far it turns the worst of the strongest paths: corrected, and not."""
    bench = Bench(edited(OFFICE, {"instruments.positioner.settle": "0 s", "bands.0.power": "10 dBm"}))
    steady, duration_s = _measure(bench, folder / "steady", {})
    for excess in (1.5, 2, 3, 5, 10):  # some of it passes before the scan starts
        drifting, _ = _measure(bench, folder / str(excess), {"phase": excess * _DRIFT_DEG, "over": duration_s})
        if drifting.drift.phase_range_deg >= _DRIFT_DEG:
            break
    truth = _paths(steady, steady.ctf)
    errors_deg = (_worst_deg(truth, _paths(drifting, ctf)) for ctf in (drifting.read_ctf(), drifting.ctf))
    return drifting.drift.phase_range_deg, *errors_deg


def _measure(bench, folder, drift):
    with served(bench.write(folder, {"simulation.drift": drift}), _TIME_SCALE) as twins:
        assert start_run(twins.path).wait() == 0, printed(twins.path)
    return capture_of(twins.path), twins.bench.world.clock.now()


def _paths(capture, ctf):
    return cs.estimate(ctf, capture.frequency_hz, capture.position_m)


def _worst_deg(truth, paths):
    same = np.abs(truth.delay_s[:_PATHS_COMPARED, None] - paths.delay_s) < 0.05e-9
    true_way, way = (unit_vector(each.azimuth_deg, each.zenith_deg) for each in (truth, paths))
    apart_deg = np.degrees(np.arccos(np.minimum(true_way[:_PATHS_COMPARED] @ way.T, 1)))
    strongest = np.argmax(same * np.abs(paths.gain) * (apart_deg < 5), axis=1)
    return float(apart_deg[np.arange(_PATHS_COMPARED), strongest].max())

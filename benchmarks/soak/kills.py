"""Kill runs at random moments, and resume them."""

import contextlib
import subprocess
import time
from itertools import count

import numpy as np

from benchmarks.soak.benches import capture_of, printed, start_run
from tests.support.benches import served

_TIME_SCALE = 0.002  # so that moves, homing and sweeps last long enough to be cut into
# A kill comes at a random time after a run has loaded its modules, or else after it has stored a new sweep.
_SHARE_IN_THE_SCAN = 0.7
_LONGEST_START_S = 1.5
_LONGEST_SCAN_S = 0.3


def kill_and_resume(bench, folder, kills, seed):
    rng = np.random.default_rng(seed)
    killed, errors = 0, []
    for number in count():
        if killed == kills:
            break
        with served(bench.write(folder / str(number), {"simulation.seed": seed + number}), _TIME_SCALE) as twins:
            stored = {}
            while _run_and_kill(twins.path, rng if killed < kills else None, stored):
                killed += 1
            assert twins.is_safe()
        errors.append(bench.error_over_noise(capture_of(twins.path)))
    return (
        f"{killed} kills in {len(errors)} scans: nothing lost, worst sweep at {max(errors, default=0):.2f} x the noise"
    )


def _run_and_kill(campaign, rng, stored):
    """Whether the run was killed, rather than finishing first. Without random numbers it is left to finish."""
    in_the_scan = rng is not None and rng.random() < _SHARE_IN_THE_SCAN
    life_s = rng and rng.uniform(0, _LONGEST_SCAN_S if in_the_scan else _LONGEST_START_S)
    stored_before = len(stored)
    state = campaign.parent / "out" / "run.json"
    state.unlink(missing_ok=True)
    with start_run(campaign, "--resume") as process:
        while not state.exists() and process.poll() is None:
            time.sleep(0.005)
        while in_the_scan and len(stored) == stored_before and process.poll() is None:
            time.sleep(0.05)
            _check_nothing_is_lost(campaign, stored)
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(life_s)
        _check_nothing_is_lost(campaign, stored)  # while it is still writing
        alive = process.poll() is None
        process.kill()
    assert alive or process.returncode == 0, printed(campaign)
    _check_nothing_is_lost(campaign, stored)
    return alive


def _check_nothing_is_lost(campaign, stored):
    """Every sweep that was ever seen in the capture is still there, unchanged."""
    capture = capture_of(campaign)
    now = {} if capture is None else dict(zip(capture.sweeps.index.tolist(), map(bytes, capture.raw), strict=True))
    assert stored.items() <= now.items(), f"a sweep was lost or changed in {campaign.parent}"
    stored.update(now)

import io

import numpy as np
import pytest

from benchmarks.estimator.scoring import paths_of, scored, seen_from
from benchmarks.yardstick.scenes import office
from processing.paths import Paths
from processing.sage.solver import refine

SCENE = office(0, n=9, paths=60, spherical=True)
INDEX = np.arange(81).reshape(9, 9)
FIRST, SECOND = (seen_from(SCENE, INDEX[:7, column : column + 7].ravel()) for column in (0, 1))


def test_a_neighbour_leads_to_the_same_paths_in_far_fewer_steps(monkeypatch):
    start, steps, step = paths_of(FIRST), [], refine._step
    monkeypatch.setattr(refine, "_step", lambda *given, **named: steps.append(1) or step(*given, **named))
    cold, cold_steps = paths_of(SECOND), len(steps)
    warm = paths_of(SECOND, start=start)
    assert len(steps) - cold_steps <= cold_steps / 2
    assert len(warm) == len(cold) == 60
    order = np.argsort(cold.delay_s)
    assert (np.abs(np.sort(warm.delay_s) - cold.delay_s[order]) < cold.delay_std_s[order]).all()


@pytest.mark.parametrize("change", ["paths appear", "paths vanish", "another channel", "no paths"])
def test_a_start_that_is_out_of_date_does_no_harm(change):
    start = paths_of(office(1, n=7) if change == "another channel" else FIRST)
    scene = SECOND
    if change == "paths vanish":
        scene = office(0, n=7, paths=1)
        start = paths_of(office(0, n=7, paths=20))
    elif change != "another channel":
        start = start.select(slice(0, 40 if change == "paths appear" else 0))
    paths = paths_of(scene, start=start)
    assert scored(scene, paths)["found"] == len(paths) == len(scene.delay)


def test_stored_paths_start_the_next_window_to_the_last_bit():
    start, file = paths_of(FIRST), io.BytesIO()
    np.savez(file, **start.to_arrays())
    file.seek(0)
    stored = Paths.from_arrays(np.load(file))
    np.testing.assert_equal(paths_of(SECOND, start=stored).to_arrays(), paths_of(SECOND, start=start).to_arrays())

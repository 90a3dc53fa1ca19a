import numpy as np
import pytest

from benchmarks.estimator.scoring import direction_of, paths_of
from benchmarks.yardstick import channels, textbook
from benchmarks.yardstick.scenes import office
from processing.base.errors import InputError
from processing.sage import Classic, reconstruct

SCENE = office(0, n=6, points=201, paths=4)


def test_it_agrees_with_the_textbook():
    delay_s, direction, gain, residual = textbook.sage(SCENE.freq, SCENE.pos, SCENE.ctf, paths=4, iterations=3)
    paths, order = paths_of(SCENE, max_paths=4, classic=Classic(iterations=3)), np.argsort(-np.abs(gain))
    assert paths.delay_s == pytest.approx(delay_s[order], abs=1e-15)
    assert direction_of(paths) == pytest.approx(direction[order], abs=1e-6)
    assert np.abs(paths.gain) == pytest.approx(np.abs(gain[order]), rel=1e-3)
    assert np.abs(SCENE.ctf - reconstruct(paths, SCENE.freq, SCENE.pos) - residual).max() < 1e-2 * np.abs(gain).max()


def test_the_count_and_the_grids_are_the_users():
    paths = paths_of(SCENE, max_paths=9, classic=Classic(iterations=1, angle_step_deg=5, delay_step_s=0.25e-9))
    on_grid = np.array([paths.azimuth_deg / 5, paths.zenith_deg / 5, paths.delay_s / 0.25e-9])
    assert len(paths) == 9 and on_grid == pytest.approx(np.rint(on_grid), abs=1e-6)
    assert np.isnan(paths.delay_std_s).all()


def test_it_works_on_a_line():
    paths = paths_of(channels.reflector(0), max_paths=2, classic=Classic())
    assert 90 - paths.cone_deg == pytest.approx([0, 27], abs=1.01)


@pytest.mark.parametrize("wrong", [{"iterations": -1}, {"angle_step_deg": 0}, {"delay_step_s": "1 ns"}])
def test_bad_settings_are_refused(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Classic(**wrong)

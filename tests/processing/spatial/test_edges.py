from dataclasses import replace

import numpy as np
import pytest

from processing.base.geometry import SPEED_OF_LIGHT_M_S
from processing.spatial.edges import mend_edges
from processing.spatial.lives import find_lives
from processing.spatial.tracks import sighting_windows, track_paths
from tests.support.planted import grid_m, make_paths, window_layout

pytestmark = pytest.mark.filterwarnings("error")

CENTER_HZ, BANDWIDTH_HZ, SIDE = 28e9, 2e9, 8
STEP_M = SPEED_OF_LIGHT_M_S / CENTER_HZ / 2
OFFSET_M = grid_m((SIDE, SIDE), STEP_M)
LAYOUT = window_layout((1, 24), STEP_M, [0, 0, 0], size_steps=(SIDE, SIDE))


def mended(paths):
    tracks = mend_edges(paths, track_paths(paths, LAYOUT, BANDWIDTH_HZ), LAYOUT, OFFSET_M, CENTER_HZ, BANDWIDTH_HZ)
    return tracks, find_lives(tracks.labels, sighting_windows(paths), tracks.power, LAYOUT)


def partly_lit(columns):
    """A wave along x that lights the first columns only, as the best sum of three plane waves."""
    if columns in (0, SIDE):
        return make_paths([20] * (columns // SIDE), 0, 60)
    along_y = np.array([-0.2, 0, 0.2])
    steering = np.exp(1j * np.pi * np.outer(np.arange(SIDE) - (SIDE - 1) / 2, along_y))
    gain = np.linalg.lstsq(steering, 1.0 * (np.arange(SIDE) < columns))[0]
    x = np.sin(np.radians(60))
    angles_deg = np.degrees([np.arctan2(along_y, x), np.arcsin(np.hypot(x, along_y))])
    return replace(make_paths([20] * 3, *angles_deg), gain=gain)


def test_fragments_join_their_wave_and_tell_how_much_of_the_window_it_lights():
    columns = np.clip(16 - np.arange(24), 0, SIDE)
    paths = [partly_lit(count) for count in columns]
    tracks, (life,) = mended(paths)
    assert np.sqrt(np.bincount(sighting_windows(paths), tracks.power, 24)) == pytest.approx(columns / SIDE, abs=1e-6)
    assert life.windows.tolist() == np.flatnonzero(columns >= SIDE / 2).tolist()


@pytest.mark.parametrize(("delay_ns", "host_ends"), [(23, True), (20, False)])
def test_a_brief_path_stays_itself_at_another_delay_or_beside_a_wave_that_only_wavers(delay_ns, host_ends):
    paths = [make_paths([20] * (window < 12 or not host_ends), 0, 60, -1.0 * (window >= 12)) for window in range(24)]
    for window in (12, 13):
        paths[window] = make_paths([delay_ns, 20], [15, 0], 60, [-8, -1]).select(slice(1 if host_ends else 2))
    tracks, lives = mended(paths)
    assert not tracks.on_edge.any()
    assert lives[1].windows.tolist() == [12, 13]

"""The bench's errors, from those that were planted to the columns and the sentences."""

import numpy as np
import pytest

from benchmarks.yardstick.benches import Bench, imperfect
from chansounder.report.bench import BENCH_COLUMNS
from tests.support.processed import processed, write_capture, write_room


def on_bench(folder, bench, **settings):
    scene = imperfect(0, bench, points=201)
    return processed(write_capture(folder, scene.ctf, scene.freq, scene.pos), folder, **settings)


@pytest.mark.parametrize(
    ("bench", "column", "value", "words"),
    [
        (Bench(phase_noise_deg=6), "bench_phase_wander_deg", 6, "the phase wandered by"),
        (Bench(stage_mm=0.2), "bench_stage_error_mm", 0.2, "the positions are off by 0."),
        (Bench(ripple_db=2), "bench_ripple_db", 2, "dB of ripple"),
        (Bench(slope_db=6), "bench_slope_db", 6, "the response rises by 6 dB"),
    ],
)
def test_a_planted_error_is_named_in_every_output(tmp_path, bench, column, value, words):
    results = on_bench(tmp_path, bench)
    (found,) = results.summary["captures"]
    assert found[column] == results.statistics[column][0] == pytest.approx(value, rel=0.2)
    assert words in found["bench"]
    assert all(found["bench"] in text for text in (repr(results), results.report.read_text(encoding="utf-8")))


def test_a_straight_drift_goes_unseen_and_the_report_says_why(tmp_path):
    results = on_bench(tmp_path, Bench(straight_drift_deg=30))
    assert results.statistics["bench_phase_wander_deg"] < 2  # the rows of the S leave a little
    assert "looks like a turned array" in results.report.read_text(encoding="utf-8")


def test_a_sound_bench_has_zeros_and_a_method_that_fits_no_errors_has_none(tmp_path):
    results = processed(path := write_room(tmp_path), tmp_path)
    assert [results.statistics[name][0] for name in BENCH_COLUMNS] == pytest.approx([0] * 6, abs=0.02)
    assert results.summary["captures"][0]["bench"] == "" and "bench" not in repr(results).replace(str(tmp_path), "")
    classic = processed(path, tmp_path, method="classic", max_paths=3, iterations=2)
    assert np.isnan([classic.statistics[name] for name in BENCH_COLUMNS]).all()

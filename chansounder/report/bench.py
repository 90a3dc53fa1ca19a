"""The errors of the bench that the estimator fitted, as columns and as a sentence."""

import numpy as np

from chansounder.results.findings import CaptureResult
from processing.paths.bench_errors import BenchErrors

_FIELDS = ("phase_wander_deg", "stage_error_m", "slope_db", "ripple_db", "phase_ripple_deg", "phase_center_travel_m")
BENCH_COLUMNS = tuple(f"bench_{name}{'m' * name.endswith('_m')}" for name in _FIELDS)


def bench_columns(result: CaptureResult) -> dict[str, np.ndarray]:
    """(window,) each, with lengths in mm."""
    scale = [1e3 if name.endswith("_m") else 1.0 for name in _FIELDS]
    return dict(zip(BENCH_COLUMNS, (_fitted(result) * scale).T, strict=True))


def bench_sentence(result: CaptureResult) -> str:
    """On the medians over the windows. Empty if no error is large enough to name."""
    fitted = _fitted(result)
    fitted = fitted[np.isfinite(fitted).all(axis=1)]
    return BenchErrors(**dict(zip(_FIELDS, np.median(fitted, axis=0), strict=True))).describe() if len(fitted) else ""


def unseen_errors(result: CaptureResult) -> str:
    """The errors that no fit can show, since another channel would give the same sweeps."""
    setup = result.setup
    if setup.method != "sage":
        return ""
    said = "Some errors cannot be told from the channel: a wrong level or length of cable moves all powers or delays"
    if setup.rank and not setup.turning and setup.capture.info.phase_coherent:
        said += (
            ", and a phase that drifts at a steady rate looks like a turned array, so that it moves all angles. "
            "Only visits to a reference position show such a drift"
        )
    return f"{said}."


def _fitted(result: CaptureResult) -> np.ndarray:
    """(window, field). NaN where nothing was fitted: that takes the default method, and a path to show the errors."""
    return np.array(
        [
            [getattr(paths.bench, name) if len(paths) and result.setup.method == "sage" else np.nan for name in _FIELDS]
            for paths in (window.paths for window in result.windows)
        ]
    )

"""Drift of the cables' gain, phase and delay, measured on repeated sweeps of one position."""

from dataclasses import dataclass, replace

import numpy as np

from processing.corrections.noise import sweep_noise_power
from processing.corrections.series import Habits, Series, wrapped

_WORST_PHASE_ERROR_DEG = 6.0  # noise alone matches noise to about 15 degrees
_MOST_MISMATCH = 0.02  # a changed room, and not a drifted cable
_NOISE_SCATTER = 2.5  # the relative standard error of a sweep's noise estimate, times the root of its points
_LEAST_DRIFT_DEG, _LEAST_DRIFT_DB = 1.0, 0.1  # flexing a cable does as much
_DB_PER_DEG = 20 / np.log(10) * np.pi / 180  # of the same small error
_ROWS_AT_ONCE = 256

# Between two visits, a body in the path takes decibels and adds up to nanoseconds. No cable or amplifier does.
_LARGEST_STEP_DB, _LARGEST_STEP_S = 2.5, 0.3e-9
_GAIN = Habits(free_step=0.6, lone_step=1.5, roughness=3)
# A knocked cable keeps its new length, so a jump of phase or delay is believed once two visits show it.
_PHASE = Habits(free_step=8, lone_step=np.inf, roughness=20, settling=10, jump_cost=1.5, period=360)
_REPEATS_TO_DEG, _REPEATS_TO_DB = 1.0, 0.05  # a stage and a flexed cable, on coming back to a position
_FASTEST_STEP_DEG = 120.0  # near half a turn, the direction is in doubt
_SHARPEST_BEND_DEG, _SHARPEST_BEND_DB = 10.0, 0.7


@dataclass(frozen=True)
class Change:
    """A sweep as an earlier one times `10**(gain_db/20) * exp(1j*phase - 2j*pi*(f - fc)*delay_s)`."""

    gain_db: float
    phase_deg: float
    delay_s: float
    phase_error_deg: float  # standard error
    mismatch: float  # the share of the signal's power that this leaves unexplained, beyond the noise
    mismatch_error: float  # standard error


def compare_sweeps(later: np.ndarray, earlier: np.ndarray, frequency_hz: np.ndarray) -> Change:
    """Fit the change between two sweeps (..., frequency) of the same channel."""
    later, earlier = (np.reshape(sweep, (-1, len(frequency_hz))).astype(complex) for sweep in (later, earlier))
    offset_hz = frequency_hz - (frequency_hz[0] + frequency_hz[-1]) / 2
    product = np.sum(later * earlier.conj(), axis=0)
    noise = [float(np.mean(sweep_noise_power(sweep))) for sweep in (later, earlier)]
    total = [float(np.mean(np.abs(sweep) ** 2)) for sweep in (later, earlier)]
    signal = [power - floor for power, floor in zip(total, noise, strict=True)]
    if min(signal) <= 0 or not np.isfinite(product).all():
        return Change(np.nan, np.nan, np.nan, np.inf, np.nan, np.nan)
    delay_s = _best_delay_s(product, offset_hz)
    cross = np.sum(product * np.exp(2j * np.pi * offset_hz * delay_s)) / later.size
    incoherent = max(total[0] * total[1] - abs(cross) ** 2, 0.0)
    return Change(
        # Total least squares: the same noise in both sweeps cancels, however weak they are.
        gain_db=float(20 / np.log(10) * np.arcsinh((total[0] - total[1]) / (2 * abs(cross)))),
        phase_deg=float(np.degrees(np.angle(cross))),
        delay_s=delay_s,
        phase_error_deg=float(np.degrees(np.sqrt(incoherent / (2 * later.size)) / abs(cross))),
        mismatch=float(max(0.0, 1 - abs(cross) ** 2 / (signal[0] * signal[1]))),
        mismatch_error=float(_NOISE_SCATTER * np.hypot(*np.divide(noise, signal)) / np.sqrt(later.size)),
    )


def same_channel(change: Change) -> bool:
    """Whether drift explains the change, allowing for the scatter that noise gives the mismatch."""
    return bool(change.mismatch < _MOST_MISMATCH + min(4 * change.mismatch_error, 0.5))


def _best_delay_s(product: np.ndarray, offset_hz: np.ndarray) -> float:
    """The peak of the cross-correlation: found on a grid, then by Newton's method."""
    size = 8 * len(product)
    step_hz = (offset_hz[-1] - offset_hz[0]) / (len(offset_hz) - 1)
    delay_s = np.fft.fftfreq(size, step_hz)[np.argmax(np.abs(np.fft.ifft(product, size)))]
    omega = 2 * np.pi * offset_hz
    for _ in range(4):
        turned = product * np.exp(1j * omega * delay_s)
        value, slope, bend = turned.sum(), 1j * (omega @ turned), -(omega**2 @ turned)
        curvature = (value.conjugate() * bend).real + abs(slope) ** 2
        if curvature >= 0:
            break
        delay_s -= (value.conjugate() * slope).real / curvature
    return float(delay_s)


@dataclass(frozen=True, eq=False)
class Drift:
    """How gain and phase moved between the visits to the reference position.

    Arrays are (visit,), relative to the first usable visit. They are NaN for the others, and where phase is unknown.
    """

    time_s: np.ndarray
    session: np.ndarray
    gain_db: np.ndarray
    phase_deg: np.ndarray
    delay_s: np.ndarray
    phase_error_deg: float  # of a typical visit
    fitted: np.ndarray  # (visit, 3): as much of the gain, phase and delay as is neither noise nor scatter, or else 0
    disturbed: np.ndarray  # the visits that were out of line with the others, rather than too weak
    too_fast: bool  # for a line between two visits to follow it
    band_edge_hz: float  # from the centre

    @property
    def usable(self) -> np.ndarray:
        return np.isfinite(self.gain_db)

    @property
    def correctable(self) -> bool:
        return bool(np.count_nonzero(self.usable) >= 2)

    @property
    def significant(self) -> bool:
        """Whether there is anything to correct."""
        return self.exceeds(_LEAST_DRIFT_DB, _LEAST_DRIFT_DEG)

    def exceeds(self, gain_db: float, phase_deg: float) -> bool:
        """Whether the fitted drift spans more than either. A delay counts as its phase at the band's edge."""
        spans = np.ptp(self.fitted, axis=0) * (1, 1, 360 * self.band_edge_hz)
        return bool(np.any(spans > (gain_db, phase_deg, phase_deg)))

    @property
    def gain_range_db(self) -> float:
        return float(np.ptp(self.gain_db[self.usable])) if self.correctable else np.nan

    @property
    def phase_range_deg(self) -> float:
        return float(np.ptp(self.phase_deg[self.usable])) if self.correctable else np.nan

    def describe(self) -> str:
        gain_db, phase_deg, _ = np.ptp(self.fitted, axis=0)
        return f"{gain_db:.2f} dB" + ("" if np.isnan(self.phase_range_deg) else f" and {phase_deg:.1f} degrees")

    def remove_from(self, ctf: np.ndarray, frequency_hz: np.ndarray, time_s: np.ndarray, session: np.ndarray) -> None:
        """Correct sweeps (row, frequency) in place, given the time and the session (row,) of each."""
        if not self.significant:
            return
        gain_db, phase_deg, delay_s = self._at(time_s, session).T[:, :, None]
        offset_hz = frequency_hz - (frequency_hz[0] + frequency_hz[-1]) / 2
        for start in range(0, len(ctf), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            angle = (2 * np.pi * offset_hz * delay_s[rows] - np.radians(phase_deg[rows])).astype(np.float32)
            ctf[rows] *= (np.cos(angle) + 1j * np.sin(angle)) * (10 ** (-gain_db[rows] / 20)).astype(np.float32)

    def _at(self, time_s: np.ndarray, session: np.ndarray) -> np.ndarray:
        """Gain, phase and delay (row, 3). Anything can happen between sessions, so each is interpolated alone."""
        result = np.empty((len(time_s), 3))
        for number in np.unique(session):
            visits = np.flatnonzero(self.usable & (self.session == number))
            rows = session == number
            if not len(visits):
                sessions_apart = np.where(self.usable, np.abs(self.session.astype(float) - number), np.inf)
                nearest = np.flatnonzero(sessions_apart == sessions_apart.min())
                earlier = nearest[self.session[nearest] < number]
                visits = earlier[-1:] if len(earlier) else nearest[:1]
            for column in range(3):
                result[rows, column] = np.interp(time_s[rows], self.time_s[visits], self.fitted[visits, column])
        return result


def measure_drift(
    visits: np.ndarray, frequency_hz: np.ndarray, time_s: np.ndarray, session: np.ndarray, phase_coherent: bool = True
) -> Drift:
    """From sweeps (visit, element, frequency) of one position. A blocked or disturbed visit is left out."""
    values, errors, kept = _readings(visits, frequency_hz)
    center_hz, edge_hz = (frequency_hz[0] + frequency_hz[-1]) / 2, float(np.ptp(frequency_hz)) / 2
    clock = _clock(time_s, session)

    def series(column: int) -> Series:
        resumed = np.diff(session[kept], prepend=session[kept[0]]) != 0
        return Series(clock[kept], values[kept, column], errors[kept, column], resumed)

    # A body weakens a visit, so the strong ones have the say, even where they are the fewer.
    power = 10 ** (values[:, 0] / 10)
    kept = kept[series(0).within(_LARGEST_STEP_DB, power[kept])]
    if phase_coherent:
        kept = kept[series(2).within(_LARGEST_STEP_S, power[kept])]
    kept = kept[series(0).continuous(_GAIN, power[kept])]
    too_fast = False
    if phase_coherent:
        # The delay counts the turns of a cable's phase that the phase itself hides.
        too_fast = 360 * center_hz * series(2).largest_step() > 180
        delay = replace(_PHASE, free_step=_PHASE.free_step / (360 * edge_hz), period=None)
        kept = kept[series(1).continuous(_PHASE, np.ones(len(kept)))]
        kept = kept[series(2).continuous(delay, np.ones(len(kept)))]
        values[kept, 1] = _unwrapped_deg(values[kept, 1], kept)
        too_fast |= series(1).largest_step() > _FASTEST_STEP_DEG or series(1).largest_bend() > _SHARPEST_BEND_DEG
    too_fast |= series(0).largest_bend() > _SHARPEST_BEND_DB

    measured, fitted = np.full_like(values, np.nan), np.zeros_like(values)
    scatters = _REPEATS_TO_DB, _REPEATS_TO_DEG, _REPEATS_TO_DEG / (360 * center_hz)
    for column in range(3 if phase_coherent else 1):
        level = series(column).smoothed(scatters[column])
        measured[kept, column], fitted[kept, column] = values[kept, column] - values[kept[0], column], level - level[0]
    disturbed = np.isnan(measured[:, 0]) & (errors[kept, 1].min() < _WORST_PHASE_ERROR_DEG / 2)
    gain_db, phase_deg, delay_s = measured.T
    error_deg = float(np.median(errors[kept, 1]))
    return Drift(time_s, session, gain_db, phase_deg, delay_s, error_deg, fitted, disturbed, bool(too_fast), edge_hz)


def _readings(visits: np.ndarray, frequency_hz: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gain, phase and delay (visit, 3) against one visit, their errors, and the indices of those that saw its paths."""
    power = np.nan_to_num(np.mean(np.abs(visits) ** 2, axis=(1, 2)))
    candidates = []
    for anchor in dict.fromkeys([int(np.argmax(power)), 0, len(visits) // 2, len(visits) - 1]):  # any may be spoilt
        changes = [compare_sweeps(visit, visits[anchor], frequency_hz) for visit in visits]
        alike = np.array([same_channel(c) and c.phase_error_deg < _WORST_PHASE_ERROR_DEG for c in changes])
        alike[anchor] = True
        candidates.append((power[alike].sum() if alike.sum() > 1 else 0, anchor, alike, changes))
        if candidates[-1][0] > power.sum() / 2:
            break
    _, anchor, alike, changes = max(candidates, key=lambda candidate: candidate[0])
    values = np.array([(change.gain_db, change.phase_deg, change.delay_s) for change in changes])
    error_deg = np.array([change.phase_error_deg for change in changes])
    others = alike & (np.arange(len(visits)) != anchor)
    values[anchor], error_deg[anchor] = 0, np.median(error_deg[others]) if others.any() else _noise_deg(visits[anchor])
    # Where the power lies to one side of the band, an error of the delay is one of the phase at the centre too.
    spectrum = np.nan_to_num(np.sum(np.abs(visits[anchor]) ** 2, axis=0, dtype=float)) + np.finfo(float).tiny
    offset_hz = frequency_hz - (frequency_hz[0] + frequency_hz[-1]) / 2
    mean_hz = np.average(offset_hz, weights=spectrum)
    width_hz = np.sqrt(np.average((offset_hz - mean_hz) ** 2, weights=spectrum))
    per_deg = _DB_PER_DEG, np.hypot(1, mean_hz / width_hz), 1 / (360 * width_hz)
    return values, np.outer(error_deg, per_deg), np.flatnonzero(alike)


def _noise_deg(visit: np.ndarray) -> float:
    """The phase error that a visit's noise would give a comparison with its like."""
    noise = np.mean(sweep_noise_power(visit))
    signal = np.mean(np.abs(visit) ** 2) - noise
    return (
        float(np.degrees(np.sqrt((2 * signal + noise) * noise / (2 * visit.size)) / signal)) if signal > 0 else np.inf
    )


def _clock(time_s: np.ndarray, session: np.ndarray) -> np.ndarray:
    """Rising times (visit,), in which a break between sessions lasts as long as all the measuring."""
    resumed = np.diff(session) != 0
    elapsed_s = np.maximum(np.diff(time_s), 1e-3)
    return np.r_[0, np.cumsum(np.where(resumed, max(elapsed_s[~resumed].sum(), 1e-3), elapsed_s))]


def _unwrapped_deg(phase_deg: np.ndarray, number: np.ndarray) -> np.ndarray:
    """Across visits that were left out, the phase is taken to go on at its usual pace."""
    step_deg, skipped = wrapped(np.diff(phase_deg), 360), np.diff(number) - 1
    expected_deg = skipped * (np.median(step_deg[skipped == 0]) if (skipped == 0).any() else 0)
    return np.r_[0, np.cumsum(expected_deg + wrapped(step_deg - expected_deg, 360))]

"""Drift of the cables' gain, phase and delay, measured on repeated sweeps of one position."""

from dataclasses import dataclass

import numpy as np

from processing.noise import sweep_noise_power

_WORST_PHASE_ERROR_DEG = 1.0  # beyond this, a correction would do more harm than a cable
_MOST_MISMATCH = 0.02  # a changed room, and not a drifted cable
_NOISE_SCATTER = 2.5  # the relative standard error of a sweep's noise estimate, times the root of its points
_LEAST_DRIFT_DEG, _LEAST_DRIFT_DB = 1.0, 0.1  # flexing a cable does as much
_NOISE_RANGE = 5.0  # in standard errors: how far noise alone spreads the visits
_DB_PER_DEG = 20 / np.log(10) * np.pi / 180  # of the same small error
_ROWS_AT_ONCE = 256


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
        gain_db=float(10 * np.log10(signal[0] / signal[1])),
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
    """Arrays (visit,), relative to the first usable visit. They are NaN for the others, and where phase is unknown."""

    time_s: np.ndarray
    session: np.ndarray
    gain_db: np.ndarray
    phase_deg: np.ndarray
    delay_s: np.ndarray
    phase_error_deg: float  # of a typical visit

    @property
    def usable(self) -> np.ndarray:
        return np.isfinite(self.gain_db)

    @property
    def correctable(self) -> bool:
        return bool(np.count_nonzero(self.usable) >= 2)

    @property
    def significant(self) -> bool:
        """Whether a correction would take out more than it adds of the visits' own noise."""
        noise_deg = _NOISE_RANGE * self.phase_error_deg
        in_phase = self.phase_range_deg > max(_LEAST_DRIFT_DEG, noise_deg)
        return in_phase or self.gain_range_db > max(_LEAST_DRIFT_DB, noise_deg * _DB_PER_DEG)

    @property
    def gain_range_db(self) -> float:
        return float(np.ptp(self.gain_db[self.usable])) if self.correctable else np.nan

    @property
    def phase_range_deg(self) -> float:
        return float(np.ptp(self.phase_deg[self.usable])) if self.correctable else np.nan

    def describe(self) -> str:
        phase = "" if np.isnan(self.phase_range_deg) else f" and {self.phase_range_deg:.1f} degrees"
        return f"{self.gain_range_db:.2f} dB{phase}"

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
        values = np.nan_to_num(np.column_stack([self.gain_db, self.phase_deg, self.delay_s]))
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
                result[rows, column] = np.interp(time_s[rows], self.time_s[visits], values[visits, column])
        return result


def measure_drift(
    visits: np.ndarray, frequency_hz: np.ndarray, time_s: np.ndarray, session: np.ndarray, phase_coherent: bool = True
) -> Drift:
    """From sweeps (visit, element, frequency) of one position. A visit that saw another channel is left out."""
    candidates = []
    for anchor in dict.fromkeys([0, len(visits) // 2, len(visits) - 1]):  # the anchor itself may be a spoilt visit
        changes = [compare_sweeps(visit, visits[anchor], frequency_hz) for visit in visits]
        usable = np.array([same_channel(c) and c.phase_error_deg < _WORST_PHASE_ERROR_DEG for c in changes])
        candidates.append((usable, changes))
        if usable.mean() > 0.5:
            break
    usable, changes = max(candidates, key=lambda candidate: candidate[0].sum())
    values = np.array([(change.gain_db, change.phase_deg, change.delay_s) for change in changes])
    values[usable, 1] = np.unwrap(values[usable, 1], period=360)
    values -= values[np.argmax(usable)]
    values[~usable] = np.nan
    if not phase_coherent:
        values[:, 1:] = np.nan
    gain_db, phase_deg, delay_s = values.T
    error_deg = float(np.median([change.phase_error_deg for change in changes]))
    return Drift(time_s, session, gain_db, phase_deg, delay_s, error_deg)

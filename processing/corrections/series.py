"""A quantity that wanders, read now and then: which readings belong to it, and how much of their change is real."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_NOISE_SIGMAS = 3.0
_SPEED_UP = 3.0  # how much faster a smooth change can be in one interval than in the next
_LINKS_TRIED = 64

# In units of -2 log(likelihood). Noise alone pays for wander in under 1% of series.
_COST_OF_WANDER = 5.0
_COST_OF_SMALL_SCATTER = 1.0
_COST_OF_LARGE_SCATTER = 7.0  # dearer than wander, which two readings cannot tell it from
_VARIANCES = np.r_[0, np.geomspace(1e-5, 3, 40)]  # over the square of the readings' range


@dataclass(frozen=True)
class Habits:
    """How a quantity changes from one reading to the next, in its own unit."""

    free_step: float  # believed with no other evidence
    lone_step: float  # believed where there are only two readings to go by
    roughness: float  # the largest step, over the small steps of the same series
    settling: float = _SPEED_UP  # as _SPEED_UP, for the first interval
    jump_cost: float = np.inf  # a jump is believed if it saves readings of more weight than this
    period: float | None = None


@dataclass(frozen=True, eq=False)
class Series:
    """Arrays (reading,)."""

    time: np.ndarray  # rising
    value: np.ndarray
    error: np.ndarray  # standard error
    resumed: np.ndarray  # whether there was a break before the reading

    def within(self, step: float, weight: np.ndarray) -> np.ndarray:
        """The indices of the weightiest chain of readings in which no step is larger than this."""
        return self._chain(weight, step, np.zeros((2, len(weight), 2)), np.inf, None)

    def continuous(self, habits: Habits, weight: np.ndarray) -> np.ndarray:
        """The indices of the weightiest chain of readings in which each step is borne out by the steps around it."""
        if len(self.value) <= 2:
            return self.within(habits.lone_step, weight)
        step = wrapped(np.diff(self.value), habits.period)
        beyond_noise = np.maximum(np.abs(step) - np.hypot(self.error[1:], self.error[:-1]), 0)
        rate = np.pad(np.sign(step) * beyond_noise / np.diff(self.time), 2, "reflect")
        rate = np.median(sliding_window_view(rate, 5), axis=1)  # so that one jump does not bear out the next
        rates = _SPEED_UP * np.array([np.r_[0, rate], np.r_[rate, 0]])
        rates[1, 1] *= habits.settling / _SPEED_UP
        # Of three readings, two agree or all lie on a line, unless the quantity itself is rough.
        before, after = step[:-1], step[1:]
        smallest = np.abs([before, after, wrapped(before + after, habits.period), before - after]).min(axis=0)
        rough = habits.roughness * np.quantile(smallest, 0.5, method="lower")
        limits = np.stack([np.minimum(rates, 0), np.maximum(rates, 0)], axis=-1)
        slack = np.where(self.resumed, habits.lone_step, max(habits.free_step, rough))
        return self._chain(weight, slack, limits, habits.jump_cost, habits.period)

    def _chain(
        self, weight: np.ndarray, slack: np.ndarray | float, rates: np.ndarray, jump_cost: float, period: float | None
    ) -> np.ndarray:
        """By dynamic programming. `rates` (2, reading, 2): the least and most that hold before, and after, each."""
        score, previous = weight.astype(float), np.full(len(weight), -1)
        slack, part = np.broadcast_to(slack, weight.shape), np.cumsum(self.resumed)
        interval, usual_rate = np.ptp(self.time) / len(weight), np.median(rates.sum(axis=-1)) / _SPEED_UP
        for last in range(1, len(weight)):
            tried = np.argsort(score[:last], kind="stable")[: -_LINKS_TRIED - 1 : -1]
            elapsed = self.time[last] - self.time[tried]
            # Across readings that are left out, only the usual rate goes on. Else a long gap would excuse any jump.
            near = np.minimum(elapsed, max(interval, self.time[last] - self.time[last - 1]))
            low = np.minimum(rates[0, tried, 0], rates[1, last, 0]) * near
            high = np.maximum(rates[0, tried, 1], rates[1, last, 1]) * near
            if period:  # a limit past half a turn would allow steps the other way
                low, high = np.maximum(low, -period / 2), np.minimum(high, period / 2)
            step = self.value[last] - self.value[tried] - usual_rate * (elapsed - near)
            off = np.abs(wrapped(step - (low + high) / 2, period)) - (high - low) / 2
            noise = _NOISE_SIGMAS * np.hypot(self.error[last], self.error[tried])
            # Anything can happen in a break, so a jump there is believed once two readings on each side show it.
            in_break = np.where(part[tried] != part[last], 1.5 * np.minimum(weight[tried], weight[last]), np.inf)
            linked = score[tried] - np.where(off <= np.hypot(slack[last], noise), 0, np.minimum(jump_cost, in_break))
            if linked.max() > 0:
                score[last] += linked.max()
                previous[last] = tried[np.argmax(linked)]
        chain = [int(np.argmax(score))]
        while previous[chain[-1]] >= 0:
            chain.append(previous[chain[-1]])
        return np.array(chain[::-1])

    def largest_step(self) -> float:
        """Beyond the noise, and not across a break."""
        step = np.abs(np.diff(self.value)) - _NOISE_SIGMAS * np.hypot(self.error[1:], self.error[:-1])
        return float(np.max(step[~self.resumed[1:]], initial=0))

    def largest_bend(self) -> float:
        """How far a reading lies off the line through those on either side: beyond the noise, and not at a break."""
        step, elapsed = np.diff(self.value), np.diff(self.time)
        bend = np.abs(np.diff(step / elapsed)) / (1 / elapsed[1:] + 1 / elapsed[:-1]) - _NOISE_SIGMAS * self.error[1:-1]
        return float(np.max(bend[~self.resumed[1:-1] & ~self.resumed[2:]], initial=0))

    def smoothed(self, usual_scatter: float) -> np.ndarray:
        """The quantity (reading,) without the readings' noise and scatter. It is constant unless they prove otherwise.

        The model is a random walk under white noise. A Kalman filter weighs each pair of their variances, and the
        likeliest pair is smoothed (Rauch, Tung and Striebel 1965).
        """
        if not np.ptp(self.value):
            return self.value
        variances = _VARIANCES * np.ptp(self.value) ** 2
        wander, scatter = (grid.ravel() for grid in np.meshgrid(variances, np.r_[variances, usual_scatter**2]))
        cost = _COST_OF_WANDER * (wander > 0) + self._filter(wander, scatter)[0]
        cost += np.where(scatter > usual_scatter**2, _COST_OF_LARGE_SCATTER, _COST_OF_SMALL_SCATTER * (scatter > 0))
        best = np.argmin(cost)
        level, pull = np.array(self._filter(wander[best], scatter[best], keep=True)[1]).T
        for index in range(len(level) - 2, -1, -1):
            level[index] += pull[index] * (level[index + 1] - level[index])
        return level

    def _filter(
        self, wander: np.ndarray, scatter: np.ndarray, keep: bool = False
    ) -> tuple[np.ndarray, list[tuple[np.ndarray, np.ndarray]]]:
        """-2 log(likelihood), and if kept, each filtered level with the weight that the next one has on it."""
        share = np.diff(self.time) / np.mean(np.diff(self.time))
        noise = np.maximum(self.error, 1e-9 * np.ptp(self.value)) ** 2
        level, variance, cost, states = self.value[0], noise[0] + scatter, np.zeros_like(wander), []
        for index in range(1, len(self.value)):
            ahead = variance + wander * share[index - 1]
            if keep:
                states.append((level, variance / ahead))
            surprise, total = self.value[index] - level, ahead + noise[index] + scatter
            cost = cost + np.log(total) + surprise**2 / total
            level, variance = level + ahead / total * surprise, ahead * (noise[index] + scatter) / total
        return cost, [*states, (level, variance)]


def wrapped(value: np.ndarray, period: float | None) -> np.ndarray:
    return value if period is None else (value + period / 2) % period - period / 2

"""Poll for the end of an operation, seldom at first and often when it is about due."""

from collections.abc import Callable

from drivers.core.clock import Clock

_SHORTEST_PAUSE_S = 2e-4
_LONGEST_PAUSE_S = 0.25  # how soon a preset or a dead link is noticed
_LATENESS = 0.002  # of the operation's length


def poll(is_done: Callable[[], bool], clock: Clock, expected_s: float, timeout_s: float) -> float | None:
    """How long it took, or None after the timeout. It asks before it first sleeps."""
    start_s = clock.now()
    while True:
        elapsed_s = clock.now() - start_s  # taken before asking, so that a stalled computer is no timeout
        if is_done():
            return elapsed_s
        if elapsed_s > timeout_s:
            return None
        left_s = expected_s - (clock.now() - start_s)
        pause_s = max(left_s / 2, -left_s / 50, _LATENESS * elapsed_s, _SHORTEST_PAUSE_S)
        clock.sleep(min(pause_s, _LONGEST_PAUSE_S))

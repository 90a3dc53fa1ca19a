import signal

import pytest

from acquisition.scheduler.interrupts import Interrupts


def test_a_signal_waits_for_a_write_and_the_handlers_are_put_back():
    interrupts, steps, before = Interrupts(), [], signal.getsignal(signal.SIGTERM)
    with pytest.raises(KeyboardInterrupt), interrupts.caught():
        with interrupts.deferred():
            signal.raise_signal(signal.SIGTERM)
            steps.append("written")
        steps.append("went on")
    assert steps == ["written"]
    assert signal.getsignal(signal.SIGTERM) == before


def test_a_second_signal_lets_the_shutdown_go_on_and_a_third_forces():
    interrupts, steps = Interrupts(), []
    with pytest.raises(KeyboardInterrupt), interrupts.caught():
        try:
            signal.raise_signal(signal.SIGINT)
        finally:
            with interrupts.deferred():
                signal.raise_signal(signal.SIGINT)
                steps.append("RF off")
                signal.raise_signal(signal.SIGINT)
                steps.append("closed")
    assert steps == ["RF off"]

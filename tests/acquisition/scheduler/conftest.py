import builtins

import pytest

import chansounder as cs
from chansounder.measuring import terminal
from tests.support.campaigns import write_campaign


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def simulate(tmp_path, out):
    """Run the small office campaign, with changes, on twins in this process."""

    def run(changes=None, folder=out, **options):
        return cs.run(write_campaign(tmp_path, changes), folder, simulate=True, process=False, **options)

    return run


@pytest.fixture
def at_terminal(monkeypatch):
    """Seat an operator: a function from each prompt to what they type."""

    def seat(answer):
        monkeypatch.setattr(terminal, "_can_ask", lambda: True)
        monkeypatch.setattr(builtins, "input", answer)

    return seat

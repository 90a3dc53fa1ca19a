"""Here and not in tests/, where pytest would not look once it has taken the file after --hardware for a test."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the test workers already fill the cores
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--hardware", metavar="CAMPAIGN", help="also run the contract tests on this campaign's real bench")
    parser.addoption("--plugin", metavar="FILE", action="append", default=[], help="a driver that the bench needs")


@pytest.fixture
def no_plugins(monkeypatch):
    """Nothing is registered when the test starts, and nothing that it registers outlives it."""
    monkeypatch.setattr("drivers.core.registry._added", {})


@pytest.fixture(scope="session")
def hardware_campaign(request):
    """The campaign given with --hardware, or None."""
    from acquisition.plan.loader import load_campaign
    from drivers.core.registry import load_plugin_files

    load_plugin_files(request.config.getoption("--plugin"))
    path = request.config.getoption("--hardware")
    return None if path is None else load_campaign(path)


@pytest.fixture(scope="session")
def shared_data():
    """Other people's measurements, which are not part of the project: ../shared/data beside the checkout."""
    folder = Path(__file__).resolve().parents[1] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party measurements are not beside this checkout")
    return folder

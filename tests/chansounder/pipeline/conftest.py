import pytest


@pytest.fixture
def paths_only(monkeypatch):
    """Leave out the analyses, for a test of how windows are processed."""
    monkeypatch.setattr("chansounder.pipeline.process.ANALYSES", ())

from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """Other people's measurements, which are not part of the project: ../shared/data beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party measurements are not beside this checkout")
    return folder

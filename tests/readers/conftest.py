import pytest


@pytest.fixture(autouse=True)
def _quiet(said):
    """Keep the readers' many warnings out of pytest's summary."""

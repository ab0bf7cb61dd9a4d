import pytest
from hypothesis import settings

from pcsrrr_sim.solver.warmup import ensure_compiled

settings.register_profile("quick", deadline=None, derandomize=True, database=None, max_examples=60)
settings.register_profile("thorough", deadline=None, database=None, max_examples=3000)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    ensure_compiled()

import importlib
import os

import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "Agg"
pytest.register_assert_rewrite("definitions", "sweeping")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(params=["pyDOE3", pytest.param("pydoe", marks=pytest.mark.recent)])
def doe(request):
    """Users have either package."""
    return importlib.import_module(request.param)

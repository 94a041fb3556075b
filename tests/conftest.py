import importlib
import os

import pytest
from hypothesis import HealthCheck, settings

from pydoe_mcd._cli.main import main

os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers, which take a core each
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each new process compiles the whole package
pytest.register_assert_rewrite("definitions", "random_spaces", "sweeping")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="one case of each test that is not slow")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--quick"):
        first_cases = {}
        for item in items:
            if not item.get_closest_marker("slow"):
                first_cases.setdefault(item.nodeid.partition("[")[0], item)
        chosen = set(first_cases.values())
        config.hook.pytest_deselected(items=[item for item in items if item not in chosen])
        items[:] = first_cases.values()


@pytest.fixture(params=["pyDOE3", pytest.param("pydoe", marks=pytest.mark.recent)])
def doe(request):
    """Users have either package."""
    return importlib.import_module(request.param)


@pytest.fixture
def file(tmp_path):
    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder, and return its status, its output and its messages."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main(list(map(str, words))), *capsys.readouterr())

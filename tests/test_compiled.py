"""numba's cache, in a copy of the package: never stale, and never needed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pydoe_mcd

OPTIMISE = (
    "import pydoe_mcd as p; report = p.check(*p.mcd(3, [3, 3], 27, 'maximin', 200, seed=0));"
    "print(p.__file__, report.exact, report.min_distance)"
)


def copy_of_package(folder):
    ignore = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(pydoe_mcd.__file__).parent, folder / "pydoe_mcd", ignore=ignore)


def least_distance(package, prelude="", **variables):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-c", prelude + OPTIMISE]
    printed = subprocess.check_output(command, text=True, cwd=package.parent, env=environment)
    path, is_exact, distance = printed.rsplit(maxsplit=2)
    assert (path, is_exact) == (str(package / "__init__.py"), "True")
    return float(distance)


@pytest.fixture(scope="module")
def used(tmp_path_factory):
    package = copy_of_package(tmp_path_factory.mktemp("used"))
    return package, least_distance(package)


@pytest.fixture
def package(used, tmp_path):
    return shutil.copytree(used[0], tmp_path / "pydoe_mcd")


def test_a_change_to_a_criterion_alone_takes_effect(used, package):
    cached = set(package.rglob("*.nbc"))
    criterion = package / "_optimise" / "criteria" / "maximin.py"
    right = "_steep(shared * term) - _steep(shared * updated)"
    assert right in criterion.read_text()
    criterion.write_text(criterion.read_text().replace(right, f"-({right})"))
    assert least_distance(package) < 0.8 * used[1]
    assert len(cached) == len(set(package.rglob("*.nbc")) - cached) > 0
    assert not any(path.exists() for path in cached)


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_an_emptied_cache_file(used, package, pattern):
    (file,) = package.rglob(pattern)
    file.write_bytes(b"")
    assert least_distance(package) == used[1]
    assert not file.exists()  # so that the next process caches again


@pytest.mark.skipif(os.name != "posix", reason="limits the size of files")
def test_a_full_disk(used, tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100));"
    package = copy_of_package(tmp_path)
    assert least_distance(package, limit, PYTHONDONTWRITEBYTECODE="1") == used[1]
    assert not list(package.rglob("*.nbc"))


def test_nowhere_to_cache(used, tmp_path):
    """Files stand where the cache folders would go, which stops root too."""
    package = copy_of_package(tmp_path)
    for module in package.rglob("__init__.py"):
        (module.parent / "__pycache__").touch()
    blocked = ["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"]
    assert least_distance(package, **dict.fromkeys(blocked, str(package / "py.typed"))) == used[1]


def test_without_the_compiler():
    script = """
import pydoe_mcd as p
for criterion in ("uniform", "maxpro", "maximin", "discrepancy", "correlation"):
    print(p.check(*p.mcd(3, [2, 3, 4], 24, criterion, 5, seed=0)).exact)
    print(p.check(*p.mcd(3, [2, 2, 2], 9, criterion, 5, strict=False, seed=0)).latin)
"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]
    assert set(subprocess.check_output(command, text=True, env=environment).split()) == {"True"}

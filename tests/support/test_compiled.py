"""numba's cache, in a copy of the package: never stale, and never needed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pydoe_mcd

pytestmark = pytest.mark.slow  # each test compiles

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
    criterion = package / "_cube" / "optimise" / "criteria" / "maximin.py"
    right = "_steep(shared * term) - _steep(shared * updated)"
    assert right in criterion.read_text()
    criterion.write_text(criterion.read_text().replace(right, f"-({right})"))
    assert least_distance(package) < 0.8 * used[1]
    assert len(cached) == len(set(package.rglob("*.nbc")) - cached) > 0
    assert not any(path.exists() for path in cached)


@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_cache_file_is_replaced(used, package, kept):
    (file,) = package.rglob("*.nbc")
    whole = file.read_bytes()
    file.write_bytes(whole[: int(kept * len(whole))])
    assert least_distance(package) == used[1]
    assert file.stat().st_size > 0.9 * len(whole)


def python(script, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", script]
    return subprocess.Popen(command, text=True, env=environment, stdout=subprocess.PIPE)


def test_processes_that_compile_different_versions_at_once(tmp_path):
    """Each waits for the others just before it saves, which is when they could clash."""
    script = """
import pathlib, time, numpy as np
from numba.core import caching
from pydoe_mcd._cube.optimise.close_pairs import _count

def save(self, *arguments, original=caching.Cache.save_overload):
    (folder := pathlib.Path({folder!r})).joinpath("ready-{kind}").touch()
    end = time.monotonic() + 60
    while len(list(folder.glob("ready-*"))) < 3 and time.monotonic() < end:
        time.sleep(0.0002)
    original(self, *arguments)

caching.Cache.save_overload = save
print(_count(np.array([[0], [3]], "{kind}"), 1, 99.0, np.zeros(2)), len(_count.stats.cache_hits))
"""
    for hits in (0, 1):
        scripts = [script.format(folder=str(tmp_path), kind=kind) for kind in ("f8", "f4", "i2")]
        processes = [python(script, tmp_path) for script in scripts]
        assert [process.communicate()[0] for process in processes] == [f"9.0 {hits}\n"] * 3


@pytest.mark.parametrize(
    "place",
    [
        "_FunctionCompiler.compile",
        "ExecutionEngine._find_module_ptr",
        "Path.read_bytes",
        "pickle.loads",
        "Path.write_bytes",
    ],
)
def test_a_handlers_exception_reaches_the_caller(tmp_path, place):
    """The signal comes while a kernel is compiled, called back by LLVM, read or saved."""
    call = "print(_count(np.array([[0.0], [3]]), 1, 99.0, np.zeros(2)))"
    start = "import numpy as np; from pydoe_mcd._cube.optimise.close_pairs import _count\n"
    if place == "pickle.loads":
        python(start + call, tmp_path).communicate()
    cached = list(tmp_path.rglob("*.nbc"))
    script = f"""{start}
import pickle, signal
from pathlib import Path
from llvmlite.binding.executionengine import ExecutionEngine
from numba.core.dispatcher import _FunctionCompiler

def handler(*_):
    raise TimeoutError

def interrupted(*arguments, original={place}):
    {place} = original
    signal.raise_signal(signal.SIGTERM)

signal.signal(signal.SIGTERM, handler)
{place} = interrupted
try:
    {call}
except TimeoutError:
    print("raised")
{call}
"""
    assert python(script, tmp_path).communicate()[0].split() == ["raised", "9.0"]
    assert all(path.exists() for path in cached)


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


@pytest.mark.parametrize(
    "change",
    [
        "after_init(caching.Cache, lambda self: delattr(self, '_cache_file'))",
        "after_init(dispatcher.Dispatcher, hide_cache)",
        "del caching.FunctionCache",
    ],
)
def test_a_numba_without_the_private_names_compiles_with_no_cache(tmp_path, change):
    """This numba needs its `_cache`, so that is hidden only while our module is imported."""
    script = f"""
import numba, numpy as np
from numba.core import caching, dispatcher

def after_init(cls, action):
    def init(self, *arguments, original=cls.__init__, **named):
        original(self, *arguments, **named)
        action(self)
    cls.__init__ = init

def hide_cache(compiled):
    if compiled.py_func.__name__ == "_count":
        hidden.append((compiled, vars(compiled).pop("_cache")))

hidden = []
numba.njit(lambda: 0)()
{change}
from pydoe_mcd._cube.optimise.close_pairs import _count
for compiled, cache in hidden:
    vars(compiled).setdefault("_cache", cache)
print(_count(np.array([[0.0], [3]]), 1, 99.0, np.zeros(2)))
"""
    assert python(script, tmp_path).communicate()[0] == "9.0\n"
    assert not list(tmp_path.rglob("*.nb[ic]"))


def test_a_terminal_hears_of_compiling_once(package):
    def messages():
        script = f"import sys; sys.stderr.isatty = lambda: True; {OPTIMISE}"
        environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
        options = {"cwd": package.parent, "env": environment, "capture_output": True, "text": True}
        return subprocess.run([sys.executable, "-c", script], check=True, **options).stderr

    assert "Compiling" not in messages()
    for file in package.rglob("*.nbc"):
        file.unlink()
    assert messages().count("Compiling once") == 1

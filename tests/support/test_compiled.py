"""numba's cache, for a small package of kernels: never stale, and never needed."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow  # each test compiles

LOOP = """
from pydoe_mcd._support.compiled import kernel
from .terms.power import term

@kernel
def first(x):
    return term(x)

@kernel
def second(x):
    return term(x) + 1
"""
TERM = """
from pydoe_mcd._support.compiled import helper

@helper
def term(x):
    return x * x
"""


@pytest.fixture
def package(tmp_path):
    (tmp_path / "toy" / "terms").mkdir(parents=True)
    (tmp_path / "toy" / "loop.py").write_text(LOOP)
    (tmp_path / "toy" / "terms" / "power.py").write_text(TERM)
    return tmp_path / "toy"


def called(package, prelude="", **variables):
    """Return the kernels' sum, and the messages."""
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    script = prelude + "from toy.loop import *; print(first(3) + second(3))"
    options = {"cwd": package.parent, "env": environment, "capture_output": True, "text": True}
    done = subprocess.run([sys.executable, "-B", "-c", script], check=True, **options)
    return int(done.stdout), done.stderr


def test_a_change_to_a_helper_alone_takes_effect(package):
    assert called(package)[0] == 19
    cached = set(package.rglob("*.nbc"))
    (package / "terms" / "power.py").write_text(TERM.replace("x * x", "x + x"))
    assert called(package)[0] == 13
    assert len(cached) == len(set(package.rglob("*.nbc")) - cached) == 2
    assert not any(path.exists() for path in cached)


def test_damaged_cache_files_are_replaced(package):
    called(package)
    whole = {file: file.read_bytes() for file in package.rglob("*.nbc")}
    for kept, (file, content) in zip([0, 0.5], whole.items(), strict=True):
        file.write_bytes(content[: int(kept * len(content))])
    assert called(package)[0] == 19
    assert all(file.stat().st_size > 0.9 * len(content) for file, content in whole.items())


def test_a_kernel_from_the_cache_does_not_wait_for_the_compilers_imports(package):
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr));"
    assert ["numba.np.arraymath" in called(package, report)[1] for _ in range(2)] == [True, False]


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
def test_a_full_disk(package):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100));"
    assert called(package, limit)[0] == 19
    assert not list(package.rglob("*.nbc"))


def test_nowhere_to_cache(package):
    """A file stands where the cache folders would go, which stops root too."""
    (file := package / "__pycache__").touch()
    blocked = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(file))
    assert called(package, **blocked)[0] == 19


def test_without_the_compiler():
    script = """
import pydoe_mcd as p
for criterion in ("uniform", "maxpro", "maximin", "discrepancy", "correlation"):
    print(p.check(*p.mcd(2, [2, 3], 12, criterion, 2, seed=0)).exact)
print(p.check(*p.mcd(2, [2, 3], 7, "uniform", 2, strict=False, seed=0)).latin)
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
    prelude = "import sys; sys.stderr.isatty = lambda: True;"
    assert [called(package, prelude)[1].count("Compiling once") for _ in range(2)] == [1, 0]

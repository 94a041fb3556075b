"""What the numba kernels share. Importing this module imports numba, so do it on first use."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload

from .types import Ints, Rng

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Sums may be reordered so that they vectorise; infinities and NaN keep their meaning.
# Compiled code allocates nothing, so it need not count references.
_SHARED_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}
_KERNEL_OPTIONS = {**_SHARED_OPTIONS, "nogil": True}
_HELPER_OPTIONS = {**_SHARED_OPTIONS, "no_cpython_wrapper": True}
_INLINED_OPTIONS = {**_HELPER_OPTIONS, "forceinline": True}


def kernel(function: _Function) -> _Function:
    """Compile a function for Python to call, on first use, and cache it on disk if possible."""
    if numba.config.DISABLE_JIT:  # the random stream overflows on purpose
        return np.errstate(all="ignore")(function)
    compiled = numba.njit(**_KERNEL_OPTIONS)(function)
    with suppress(ImportError):  # the cache builds on modules that numba may move
        from .kernel_cache import cache_on_disk

        cache_on_disk(compiled)
    compiled.compile = _raising_lost_exceptions()(compiled.compile)
    return cast(_Function, compiled)


@contextmanager
def _raising_lost_exceptions() -> Iterator[None]:
    """Raise what a signal handler raised inside one of LLVM's callbacks, where Python drops it."""
    lost: list[BaseException] = []
    previous_hook = sys.unraisablehook

    def record(unraisable: Any) -> None:
        frames = unraisable.exc_traceback
        module = frames.tb_frame.f_globals.get("__name__", "") if frames else ""
        if module.startswith(("llvmlite.", "numba.")):
            lost.append(unraisable.exc_value)
        else:
            previous_hook(unraisable)

    is_main = threading.current_thread() is threading.main_thread()  # handlers run nowhere else
    if is_main:
        sys.unraisablehook = record
    try:
        yield
    finally:
        if is_main:
            sys.unraisablehook = previous_hook
        if lost:
            raise lost[0]


def helper(function: _Function) -> _Function:
    """Compile a function that only kernels call."""
    return cast(_Function, numba.njit(**_HELPER_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """Compile a helper into its callers, which spares copying its tuples of arrays."""
    return cast(_Function, numba.njit(**_INLINED_OPTIONS)(function))


class Hook:
    """A function for kernels to call, with one implementation per type of its first argument.

    A kernel that took functions as arguments could not be cached on disk. A kernel that calls a
    hook can.
    """

    def __init__(self) -> None:
        self._implementations: dict[type, Callable[..., Any]] = {}

        def call(*args: Any) -> Any:
            return self._implementations[type(args[0])](*args)  # with NUMBA_DISABLE_JIT=1

        @overload(call, jit_options=_INLINED_OPTIONS, strict=False)  # type: ignore[untyped-decorator]
        def _resolve(*args: Any) -> Any:
            return self._implementations[args[0].instance_class]

        self.call = call

    def register(self, state_type: type) -> Callable[[_Function], _Function]:
        """Return a decorator that makes a function the implementation for a named tuple type."""

        def decorator(function: _Function) -> _Function:
            self._implementations[state_type] = function
            return function

        return decorator


def random_stream(rng: Rng) -> Ints:
    """Return the state of a random generator for kernels, to leave numba's global state alone."""
    return rng.integers(2**63, size=1, dtype=np.uint64)


@helper
def _next_bits(stream: Ints) -> Any:
    """Return the top 32 bits of a 64-bit congruential generator with Knuth's constants."""
    stream[0] = stream[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(stream[0] >> np.uint64(32))


@helper
def random_below(stream: Ints, limit: int) -> Any:
    """Return an integer from 0 to `limit - 1`."""
    return _next_bits(stream) * limit >> 32


@helper
def random_uniform(stream: Ints) -> Any:
    """Return a number strictly between 0 and 1."""
    return (_next_bits(stream) + 0.5) / 2.0**32

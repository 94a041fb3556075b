"""Keep compiled kernels on disk: never stale, never needed, and safe for many processes at once.

numba's own store numbers a function's versions in a shared index, so processes that compile
different versions at once can overwrite each other's code. Here a version is one file, named for
all that it depends on and written in one step. A checksum detects a damaged file, so errors in
unpickling need not be caught, and whatever a caller's signal handler raises gets through.
"""

import hashlib
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from pydoe_mcd import __version__

from .progress import announce_compiling

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cache_on_disk(compiled: Any) -> None:
    """Give a numba dispatcher a cache, if there is a folder to write to.

    The cache relies on two private attributes of numba. If a release lacks them, nothing is cached.
    """
    try:
        kernel_cache = _KernelCache(compiled.py_func)
    except RuntimeError as error:
        if "cannot cache" not in str(error):
            raise
        return
    if hasattr(compiled, "_cache") and kernel_cache.is_usable:
        compiled._cache = kernel_cache


@contextmanager
def _ignoring_disk_errors() -> Iterator[None]:
    """Ignore the operating system's errors, but not those that a signal handler raises.

    A handler's error is taken to be a `TimeoutError`, or any `OSError` with no `errno`.
    """
    try:
        yield
    except OSError as error:
        if error.errno is None or isinstance(error, TimeoutError):
            raise


@cache
def _fingerprint(folder: Path) -> str:
    """Hash all the source that a kernel may use: `compiled.py`, and its folder with subfolders."""
    digest = hashlib.sha256(__version__.encode())
    for path in [Path(__file__).with_name("compiled.py"), *sorted(folder.rglob("*.py"))]:
        with _ignoring_disk_errors():  # a frozen or zipped install has only its version to go by
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """numba's cache for a function, with `_KernelFiles` in place of its index and data files."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        source = Path(function.__code__.co_filename)
        name = f"{source.stem}.{function.__name__}"
        # If numba kept its store elsewhere, it would go on using that, and load stale code.
        self.is_usable = hasattr(self, "_cache_file")
        if self.is_usable:
            self._cache_file = _KernelFiles(
                Path(self.cache_path), name, _fingerprint(source.parent)
            )

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import all that it can compile, which loaded code does not need."""
        compiled = self._cache_file.load(self._index_key(signature, context.codegen()))
        return compiled and self._impl.rebuild(context, compiled)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with _ignoring_disk_errors():
            super().save_overload(signature, compiled)


class _KernelFiles:
    """A file for each compiled version of a kernel, found by numba's key: types and processor."""

    def __init__(self, folder: Path, name: str, fingerprint: str) -> None:
        self._folder, self._name, self._fingerprint = folder, name, fingerprint

    def _path(self, key: Any) -> Path:
        version = repr((key, numba.__version__, sys.implementation.cache_tag))
        digest = hashlib.sha256(version.encode()).hexdigest()[:16]
        return self._folder / f"{self._name}-{self._fingerprint}-{digest}.nbc"

    def load(self, key: Any) -> Any:
        stored = b""
        with _ignoring_disk_errors():
            stored = self._path(key).read_bytes()
        checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum == hashlib.sha256(code).digest():
            return pickle.loads(code)
        announce_compiling()
        return None

    def save(self, key: Any, compiled: Any) -> None:
        code, path = dumps(compiled), self._path(key)
        temporary = path.with_suffix(f".{uuid.uuid4().hex[:16]}.tmp")
        try:
            temporary.write_bytes(hashlib.sha256(code).digest() + code)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
        for other in self._folder.glob(f"{self._name}[-_]*.nb[ic]"):
            if self._fingerprint not in other.name:  # from an earlier release
                other.unlink(missing_ok=True)

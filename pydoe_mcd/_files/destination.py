"""Where output goes. A file gets all of it or none, and stays the same file."""

import errno
import os
import re
import shutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from tempfile import SpooledTemporaryFile
from typing import IO

_IN_MEMORY = 2**27  # bytes; more go to a temporary file that has no name to leave behind
_STOPS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT")


@contextmanager
def destination(path: str | None) -> Iterator[IO[bytes]]:
    """Yield a stream, or a draft that is copied to the file at `path` only on success."""
    if path is None or path == "-":
        if sys.stdout is None:
            raise OSError(errno.EBADF, "it is closed")
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif not os.path.basename(path):
        raise ValueError(f"--output must name a file, got {path!r}.")
    elif (descriptor := _descriptor(path)) is not None:  # opening it anew would empty its file
        with open(os.dup(descriptor), "wb") as stream:
            yield stream
    elif os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe
        with open(path, "wb") as stream:
            yield stream
    else:
        _fill(path, None)  # fail now, not after the work
        with SpooledTemporaryFile(_IN_MEMORY) as draft:
            yield draft
            _fill(path, draft)


def _descriptor(path: str) -> int | None:
    """Return the descriptor that a path such as /dev/stdout leads to, if it is one."""
    for _ in range(40):
        folder, name = os.path.split(path)
        folder = os.path.realpath(folder)
        own = rf"/dev/fd|/proc/{os.getpid()}(/task/\d+)?/fd"
        if name.isdecimal() and re.fullmatch(own, folder):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def _fill(path: str, draft: IO[bytes] | None) -> None:
    """Write in place, which keeps the owner and the links. With no draft, only try the file."""
    with _signals_deferred():
        is_new = not os.path.exists(path)
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666)
        is_written = False
        try:
            if draft is not None:
                _overwrite(descriptor, draft)
                is_written = True
        finally:
            os.close(descriptor)
            if is_new and not is_written:
                os.unlink(os.path.realpath(path))


def _overwrite(descriptor: int, draft: IO[bytes]) -> None:
    """Write the part past the old end first, so that a full disk leaves the old text whole."""
    old_size, new_size = os.fstat(descriptor).st_size, draft.seek(0, os.SEEK_END)

    def copy_from(start: int) -> None:
        with open(descriptor, "wb", closefd=False) as file:
            file.seek(draft.seek(start))
            shutil.copyfileobj(draft, file)

    try:
        copy_from(min(old_size, new_size))
    except OSError:
        with suppress(OSError):
            os.ftruncate(descriptor, old_size)
        raise
    if old_size:
        copy_from(0)
    os.ftruncate(descriptor, new_size)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    stops = [getattr(signal, name) for name in _STOPS if hasattr(signal, name) and is_main]
    caught: list[int] = []
    handlers = {
        stop: signal.signal(stop, lambda number, _: caught.append(number)) for stop in stops
    }
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
        for number in caught:
            signal.raise_signal(number)

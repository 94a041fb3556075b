"""Open the command's output.

A regular file is written only after the work has succeeded. It is overwritten in place, not
replaced, so that it keeps its owner and its links.
"""

import errno
import os
import re
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from tempfile import SpooledTemporaryFile
from typing import IO

_MAX_DRAFT_BYTES_IN_MEMORY = 2**27  # a larger draft goes to an unnamed temporary file
_MAX_SYMLINK_HOPS = 40  # as in Linux
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT")


@contextmanager
def destination(
    path: str | None, overwriting: Callable[[str], AbstractContextManager[object]] = nullcontext
) -> Iterator[IO[bytes]]:
    """Yield a binary stream for `path`, where None and "-" mean standard output.

    For a regular file the stream is a draft, which is copied to the file only on success. If the
    file has content, that happens in the context `overwriting(path)`.
    """
    if path is None or path == "-":
        if sys.stdout is None:
            raise OSError(errno.EBADF, "it is closed")
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif not os.path.basename(path):
        raise ValueError(f"The output must name a file, got {path!r}.")
    elif (descriptor := _descriptor_behind(path)) is not None:
        # Opening the path anew would empty the file behind the descriptor.
        with open(os.dup(descriptor), "wb") as stream:
            yield stream
    elif os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe
        with open(path, "wb") as stream:
            yield stream
    else:
        _write_in_place(path, None)  # fail now, not after the work
        with SpooledTemporaryFile(_MAX_DRAFT_BYTES_IN_MEMORY) as draft:
            yield draft
            has_content = os.path.isfile(path) and os.path.getsize(path)
            with overwriting(path) if has_content else nullcontext():
                _write_in_place(path, draft)


def _descriptor_behind(path: str) -> int | None:
    """Return the file descriptor that a path such as /dev/stdout leads to, or else None."""
    for _ in range(_MAX_SYMLINK_HOPS):
        folder, name = os.path.split(path)
        folder = os.path.realpath(folder)
        descriptor_folders = rf"/dev/fd|/proc/{os.getpid()}(/task/\d+)?/fd"
        if name.isdecimal() and re.fullmatch(descriptor_folders, folder):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def _write_in_place(path: str, draft: IO[bytes] | None) -> None:
    """Copy the draft to the file. With no draft, only check that the file can be written."""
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
    """Replace a file's content with the draft.

    The part past the old end is written first, so that a full disk leaves the old content intact.
    """
    old_size = os.fstat(descriptor).st_size
    new_size = draft.seek(0, os.SEEK_END)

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
    """Hold back the signals that stop the process, and raise them when the block ends."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    stops = [
        getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name) and is_main_thread
    ]
    caught: list[int] = []
    old_handlers = {
        stop: signal.signal(stop, lambda number, _: caught.append(number)) for stop in stops
    }
    try:
        yield
    finally:
        for stop, handler in old_handlers.items():
            signal.signal(stop, handler)
        for number in caught:
            signal.raise_signal(number)

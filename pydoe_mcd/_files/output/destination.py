"""Write a file by one rule, which never looks inside the file that is in the way.

The new content goes to a temporary file, which then takes the name. So a failure or a signal leaves
the old file whole. That file is first kept under a free name, unless it is a picture or a page.
"""

import errno
import os
import re
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import IO

PICTURES = ("png", "svg", "pdf", "jpg", "jpeg", "eps", "tif", "tiff", "webp")
PAGES = ("html", "htm")
_MAX_SYMLINK_HOPS = 40  # as in Linux
Write = Callable[[IO[bytes]], object]


def suffix_of(path: str | None) -> str:
    return os.path.splitext(path or "")[1][1:].lower()


def require_writable(path: str | None) -> None:
    """Raise now what would stop `write_to`, so that no work is done in vain."""
    if path is None or path == "-" or _is_stream(path):
        return
    if not os.path.basename(path):
        raise ValueError(f"The output must name a file, got {path!r}.")
    file = os.path.realpath(path)
    folder = os.path.dirname(file)
    os.stat(folder)
    if os.path.isdir(file):
        raise OSError(errno.EISDIR, "it is a folder", path)
    if not os.access(folder, os.W_OK):
        raise OSError(errno.EACCES, "its folder is read-only", path)
    if os.path.exists(file) and not os.access(file, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only", path)


def write_to(path: str | None, write: Write) -> str | None:
    """Call `write` with a stream for `path`, where None and "-" mean standard output.

    Return a sentence that names the earlier file, if one was kept.
    """
    require_writable(path)
    if path is None or path == "-":
        if sys.stdout is None:
            raise OSError(errno.EBADF, "it is closed")
        write(sys.stdout.buffer)
        sys.stdout.buffer.flush()
        return None
    if _is_stream(path):
        descriptor = _descriptor_behind(path)  # to open it anew would empty the file behind it
        with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
            write(stream)
        return None
    kept = _replace(os.path.realpath(path) if os.path.islink(path) else path, write)
    return kept and f"The earlier {path} is kept as {kept}."


def _replace(path: str, write: Write) -> str | None:
    draft = os.path.join(os.path.dirname(path), f".pydoe-mcd-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            if os.path.exists(path):
                shutil.copymode(path, draft)
            write(stream)
            stream.flush()
            os.fsync(stream.fileno())
        has_content = os.path.exists(path) and os.path.getsize(path) > 0
        is_kept = has_content and suffix_of(path) not in (*PICTURES, *PAGES)
        kept = _moved_aside(path) if is_kept else None
        os.replace(draft, path)
        return kept
    finally:
        with suppress(FileNotFoundError):
            os.unlink(draft)


def _moved_aside(path: str) -> str:
    """Give a file a name that is not in use, such as results.old.csv, and return that name."""
    stem, suffix = os.path.splitext(path)
    for number in count(1):
        name = f"{stem}.old{number if number > 1 else ''}{suffix}"
        with suppress(FileExistsError), open(name, "xb"):
            break
    try:
        os.replace(path, name)
    except OSError:
        os.unlink(name)
        raise
    return name


def _is_stream(path: str) -> bool:
    """Tell whether a path leads to a device, a pipe or an open file descriptor."""
    is_special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    return is_special or _descriptor_behind(path) is not None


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

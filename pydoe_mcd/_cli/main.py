"""The `pydoe-mcd` command: its messages and its exit status."""

import gc
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO

from pydoe_mcd._support.warnings import DesignWarning

from .parser import parse

_OBJECTS_PER_COLLECTION = 10**5


def script() -> int:
    """Run the command as a process of its own.

    Imports make very many objects and little garbage, so the collector would spend a fifth of a
    short command's time on them, and as much again at exit.
    """
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    status = main()
    gc.freeze()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    path = None
    try:
        options = parse(sys.argv[1:] if argv is None else list(argv))
        path = options.output
        from .commands import run  # which --help and a slip in the options need not wait for

        with _printed_warnings():
            summary, status = run(options)
    except BrokenPipeError:
        _drop_unwritten(sys.stdout)
        return 0
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        if path in (None, "-"):
            _drop_unwritten(sys.stdout)
        target = "standard output" if path in (None, "-") else path
        return _fail(f"Cannot write to {target}: {error.strerror}.")
    except MemoryError:
        return _fail("Out of memory. Use fewer runs or factors.")
    except (ImportError, ValueError) as error:
        return _fail(str(error))
    if summary:
        _print_message(summary)
    return status


@contextmanager
def _printed_warnings() -> Iterator[None]:
    """Print each warning once. Before an error, a warning may name its cause."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DesignWarning)
        try:
            yield
        finally:
            messages = (str(w.message) for w in caught if w.category is DesignWarning)
            for message in dict.fromkeys(messages):
                _print_message(f"warning: {message}")


def _drop_unwritten(stream: IO[str] | None) -> None:
    """Keep Python from flushing a broken stream again at exit, and complaining."""
    if stream is not None:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _print_message(message: str) -> None:
    try:
        if sys.stderr is not None:  # given None, print would use standard output
            print("pydoe-mcd:", *message.splitlines(), file=sys.stderr, flush=True)
    except OSError:
        _drop_unwritten(sys.stderr)


def _fail(message: str) -> int:
    """Print an error, and return the exit status for it."""
    _print_message(f"error: {message}")
    return 2

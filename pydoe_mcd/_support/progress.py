"""What tells a person at a terminal that work goes on."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

_DELAY_SECONDS = 2.0  # before a bar appears that was not asked for
_COMPILING = "pydoe-mcd: Compiling once, which takes some seconds. Later designs start at once."


def _is_interactive() -> bool:
    return "ipykernel" in sys.modules or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


@cache
def announce_compiling() -> None:
    """Explain the wait for the compiler, once in a process, and only to a person."""
    if sys.stderr is not None and _is_interactive():
        with suppress(OSError):
            print(_COMPILING, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(label: str, show: bool | None) -> Iterator[Callable[[float], object]]:
    """Yield a function that advances a progress bar by a share of the whole work.

    If `show` is None, the bar appears only in a terminal or a notebook, and after a delay.
    """
    if show is False or sys.stderr is None or not (show or _is_interactive()):
        yield lambda share: None
        return
    from tqdm import tqdm

    delay = 0 if show else _DELAY_SECONDS
    bar_format = "{l_bar}{bar}| {elapsed}<{remaining}"
    with tqdm(total=1, desc=label, bar_format=bar_format, delay=delay) as bar:
        yield lambda share: bar.update(min(share, 1 - bar.n))
        bar.update(1 - bar.n)

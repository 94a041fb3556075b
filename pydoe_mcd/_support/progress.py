"""The progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_DELAY = 2.0  # seconds before an unforced bar appears


def _is_interactive() -> bool:
    return "ipykernel" in sys.modules or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


@contextmanager
def progress_bar(label: str, wanted: bool | None) -> Iterator[Callable[[float], object]]:
    """Yield a function that reports a finished share of the work."""
    if wanted is False or sys.stderr is None or not (wanted or _is_interactive()):
        yield lambda share: None
        return
    from tqdm import tqdm

    delay = 0 if wanted else _DELAY
    form = "{l_bar}{bar}| {elapsed}<{remaining}"
    with tqdm(total=1, desc=label, bar_format=form, delay=delay) as bar:
        yield lambda share: bar.update(min(share, 1 - bar.n))
        bar.update(1 - bar.n)

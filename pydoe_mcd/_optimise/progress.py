"""The progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_DELAY = 2.0  # seconds before an unforced bar appears


def _is_interactive() -> bool:
    return "ipykernel" in sys.modules or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


@contextmanager
def progress_bar(total: int, label: str, wanted: bool | None) -> Iterator[Callable[[int], object]]:
    """Yield a function that reports finished moves."""
    if wanted is False or sys.stderr is None or not (wanted or _is_interactive()):
        yield lambda moves: None
        return
    from tqdm import tqdm

    delay = 0 if wanted else _DELAY
    with tqdm(total=total, desc=label, unit=" moves", unit_scale=True, delay=delay) as bar:
        yield bar.update

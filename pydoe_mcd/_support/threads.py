"""Threads, for work in which NumPy or pandas release Python's lock."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_MAX_THREADS = 4
_MIN_PARTS_PER_THREAD = 2
_Part = TypeVar("_Part")


def thread_count() -> int:
    return min(os.cpu_count() or 1, _MAX_THREADS)


def for_each(work: Callable[[_Part], object], parts: Sequence[_Part]) -> None:
    """Do the work for every part, in any order."""

    def in_turn(first: int) -> None:
        for part in parts[first::count]:
            work(part)

    count = max(min(len(parts) // _MIN_PARTS_PER_THREAD, thread_count()), 1)
    with ThreadPoolExecutor(count) as threads:
        others = threads.map(in_turn, range(1, count))
        in_turn(0)
        list(others)

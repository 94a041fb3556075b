"""What the benchmarks share: timing, a cache, and tables that go into the docs."""

import hashlib
import os
import platform
import re
import sys
import time
import tracemalloc
from decimal import Decimal
from importlib.metadata import version
from pathlib import Path

import numpy as np

DOCS = Path(__file__).parent.parent / "docs"
CASES_PAGE = "../benchmarks/cases.md"  # for the figures that a page of the docs sums up
CACHE = Path(__file__).parent / ".cache"


def timed(work):
    start = time.perf_counter()
    result = work()
    return result, time.perf_counter() - start


def medians(*works, repeats=5):
    """Time the works in turn, so that a busy machine slows them alike."""
    return np.median([[timed(work)[1] for work in works] for _ in range(repeats)], axis=0)


def peak_bytes(work):
    tracemalloc.start()
    result = work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return result, peak


def kept(key, measure):
    """Return `measure()`, from disk if it has been measured under this key before."""
    path = CACHE / f"{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.npy"
    if not path.exists():
        CACHE.mkdir(exist_ok=True)
        np.save(unfinished := path.with_suffix(f".{os.getpid()}.npy"), measure())
        unfinished.replace(path)
    return np.load(path)


def two_digits(number) -> str:
    """Write a figure with two significant digits and no exponent: 0.000044, 0.20, 3.0, 1,200."""
    return f"{Decimal(f'{number:.1e}'):,f}" if number else "0"


def percent(share) -> str:
    return f"{two_digits(100 * share)}%"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def versions(*packages):
    listed = ", ".join(f"{package} {version(package)}" for package in packages)
    return f"Python {platform.python_version()}, {listed}."


def is_writing():
    return "--write" in sys.argv


def publish(page, section, *paragraphs):
    """Print a result. With --write, also put it between its markers in a page of the docs."""
    text = "\n\n".join(paragraphs)
    print(text, end="\n\n", flush=True)
    if is_writing():
        path, start, end = DOCS / page, f"<!-- {section} -->", f"<!-- /{section} -->"
        old = path.read_text(encoding="utf-8")
        new, found = re.subn(
            f"{start}.*{end}", lambda _: f"{start}\n{text}\n{end}", old, flags=re.S
        )
        if not found:
            raise ValueError(f"{page} has no markers {start} and {end}.")
        path.write_text(new, encoding="utf-8")

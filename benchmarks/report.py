"""What the benchmarks share: timing, and tables that go into the docs."""

import platform
import re
import sys
import time
import tracemalloc
from importlib.metadata import version
from pathlib import Path

import numpy as np

DOCS = Path(__file__).parent.parent / "docs"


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

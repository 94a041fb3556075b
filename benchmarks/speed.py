"""Time and memory, beside SciPy where it does the like, for docs/speed.md."""

import compileall
import contextlib
import csv
import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from itertools import combinations
from statistics import median

import numpy as np
from report import (
    CASES_PAGE,
    DOCS,
    medians,
    peak_bytes,
    publish,
    table,
    timed,
    two_digits,
    versions,
)
from scipy.stats import qmc

from pydoe_mcd import DesignWarning, check, mcd, oa_lhd

LOAD_KERNELS = "mcd(2, [2, 5], 11, strict=False)"
UNIFORM = [
    (8, [2, 3, 4], 1_000_000),
    (8, [2, 3, 4], 1_000_008),
    (2, [3], 1_000_000),
    (8, [5, 6, 7, 8, 9, 10], 1_000_000),
    (2, [5, 6, 7, 8, 9, 10], 1_000_000),
]


def plain(n, runs, **options):
    return lambda: qmc.LatinHypercube(n, seed=0, **options).random(runs)


def beside_scipy():
    requests = [(16, [2] * 8, 2**20), (16, [3] * 6, 3**12), (8, [2, 3, 4], 240_000)]
    works = {f"mcd{r}": (partial(mcd, *r, seed=0), plain(r[0], r[2])) for r in requests}
    for levels in ([2, 3, 4], [2, 3, 3, 3, 5]):
        ours = partial(mcd, 8, levels, 1_000_001, strict=False, seed=0)
        works[f"mcd(8, {levels}, 1000001, strict=False)"] = ours, plain(8, 1_000_001)
    for n, levels, runs in UNIFORM:
        ours = partial(mcd, n, levels, runs, "uniform", strict=False, seed=0)
        works[f"mcd({n}, {levels}, {runs}, 'uniform', strict=False)"] = ours, plain(n, runs)
    works["oa_lhd(16, 10201)"] = partial(oa_lhd, 16, 101**2), plain(16, 101**2, strength=2)
    for call, (ours, peer) in works.items():
        our_time, peer_time = medians(ours, peer)
        design, peak = peak_bytes(ours)
        memory = peak / sum(array.nbytes for array in design)
        correlations = check(*design).max_correlation, check(design[0], peer()).max_correlation
        yield [
            f"`{call}`",
            two_digits(our_time),
            two_digits(our_time / peer_time),
            two_digits(memory),
            two_digits(correlations[0] / correlations[1]),
        ]


def uniform_beside_scipy():
    mcd(3, [2, 3], 13, "uniform", 1, strict=False)  # loads the compiled code
    for n, levels in [(2, [3]), (4, [2, 3, 4]), (8, [2, 2, 3, 3, 4]), (20, [2, 5])]:
        ratios = []
        for runs in (30, 100, 300, 1000):
            ours = partial(mcd, n, levels, runs, "uniform", strict=False, seed=0)
            peer = plain(n + len(levels), runs, optimization="random-cd")
            ratios.append(two_digits(np.divide(*medians(ours, peer, repeats=3))))
        yield [n, f"`{levels}`", *ratios]


def growth():
    for n, levels, small, large, criterion in [
        (16, [2] * 8, 2**17, 2**20, None),
        (16, [3] * 6, 3**10, 3**12, None),
        (8, [2, 3, 4], 240_000, 2_400_000, None),
        (8, [2, 3, 4], 100_000, 1_000_000, "uniform"),
        (8, [5, 6, 7, 8, 9, 10], 100_000, 1_000_000, "uniform"),
    ]:
        design = partial(mcd, n, levels, criterion=criterion, strict=False, seed=0)
        works = [partial(design, runs) for runs in (small, large)]
        times = medians(*works, plain(n, small), plain(n, large))
        peaks = [peak_bytes(work)[1] for work in works]
        ratios = large / small, peaks[1] / peaks[0], times[1] / times[0], times[3] / times[2]
        title = f"`{levels}`, `{criterion}`, {small:,} to {large:,} runs"
        yield [title, *(two_digits(ratio) for ratio in ratios)]


def in_new_process(call, setup="pass", **environment):
    """Return the seconds that `call` takes after import and `setup`, and the peak megabytes."""
    script = (
        "import contextlib, time, warnings; from pydoe_mcd import mcd\n"
        f"warnings.simplefilter('ignore'); {setup}; start = time.perf_counter()\n"
        f"with contextlib.suppress(ValueError): {call}\n"
        "seconds = time.perf_counter() - start\n"
        "print(seconds, open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], env=os.environ | environment)
    seconds, kilobytes = map(float, printed.split())
    return seconds, kilobytes / 1024


def paper_requests():
    with (DOCS.parent / "tests" / "data" / "three_level_designs.csv").open() as file:
        lines = list(csv.DictReader(file))
    return {(int(r["continuous"]), (3,) * int(r["categorical"]), int(r["runs"])) for r in lines}


def mixed_requests():
    return json.loads((DOCS.parent / "tests" / "data" / "known_designs.json").read_text())


def inexact_request_times(count):
    rng = np.random.default_rng(1)
    for _ in range(count):
        levels = rng.choice([2, 2, 2, 3, 3, 3, 4, 4, 5, 6], rng.integers(1, 7))
        runs, n = rng.choice([20, 30, 50, 100, 150, 200]), rng.choice([2, 4, 8, 12, 26])
        yield timed(partial(mcd, n, levels, runs, strict=False, seed=0))[1]


def random_request_times(count):
    """Most sizes are multiples of what orthogonality needs, as those make the planner search."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        levels = rng.choice([2, 2, 2, 3, 3, 3, 4, 4, 5, 6, 7], rng.integers(2, 7))
        unit = np.lcm.reduce(np.outer(levels, levels)[np.triu_indices(len(levels), 1)])
        step = unit if unit <= 200 and rng.random() < 0.7 else 1
        runs, n = step * rng.integers(1, 200 // step + 1), rng.choice([1, 2, 4, 8, 12, 20])
        start = time.perf_counter()
        with contextlib.suppress(ValueError):
            mcd(n, levels, runs, strict=rng.random() < 0.7, seed=0)
        yield time.perf_counter() - start


def large_request_times(count):
    """Yield seconds and request. A third of the sizes are round, and a third might be exact."""
    rng = np.random.default_rng(2)
    for _ in range(count):
        levels = rng.choice([2, 2, 2, 3, 3, 3, 4, 4, 5, 6, 7, 10], rng.integers(1, 7)).tolist()
        n, runs = int(rng.integers(1, 11)), int(10 ** rng.uniform(3, np.log10(200_000)))
        unit = math.lcm(*levels, *(a * b for a, b in combinations(levels, 2)))
        step = int(rng.choice([1, 1000, unit]))
        request = n, levels, runs // step * step or runs
        yield timed(partial(mcd, *request, strict=False, seed=0))[1], request


def interrupt_delay():
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from pydoe_mcd import mcd; mcd(10, [2, 5], 5000, 'maximin')"
    )
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL) as process:
        time.sleep(6)
        process.send_signal(signal.SIGINT)
        return timed(process.wait)[1]


def waits():
    def slowest(calls, setup="pass"):
        return f"{two_digits(max(in_new_process(call, setup)[0] for call in calls))} s"

    compileall.compile_dir(DOCS.parent / "pydoe_mcd", quiet=1)  # as pip does
    statements = ["import numpy", "import pydoe_mcd", "from pydoe_mcd import mcd"]
    starts = [partial(subprocess.run, [sys.executable, "-c", line]) for line in statements]
    numpy, *ours = medians(*starts, repeats=21)
    for line, seconds in zip(statements[1:], ours, strict=True):
        yield f"`{line}`, as a multiple of `import numpy`", two_digits(seconds / numpy)
    yield "slowest design of the paper's tables", slowest(f"mcd{r}" for r in paper_requests())
    yield (
        "slowest of 19 designs from other arrays, numba loaded",
        slowest(
            (f"mcd({n}, {levels}, {runs})" for levels, runs, n in mixed_requests()), LOAD_KERNELS
        ),
    )
    yield "loading numba and the cached planner", slowest([LOAD_KERNELS])
    times = list(random_request_times(400))
    yield (
        "400 random requests of up to 200 runs and six factors, refusals included",
        f"median {two_digits(median(times))} s, slowest {two_digits(max(times))} s",
    )
    times = list(inexact_request_times(100))
    yield (
        "100 round budgets of up to 200 runs, with `strict=False` and no criterion",
        f"median {two_digits(median(times))} s, slowest {two_digits(max(times))} s",
    )
    mcd(3, [9] * 6, 9001, strict=False)  # loads the compiled code
    large = sorted(large_request_times(300))
    (middle, _), (longest, request) = large[150], large[-1]
    yield (
        "300 such requests of 1,000 to 200,000 runs, with up to six choices and ten ranges",
        f"median {two_digits(middle)} s, slowest {two_digits(longest)} s, for `{request}`",
    )
    yield "slowest refusal past the size limit", slowest(["mcd(2, [2], 10**12)", "mcd(2, [10**9])"])
    for call in (
        "mcd(3, [3, 3, 3], 27, 'maxpro')",
        "mcd(4, [2, 3, 4], 50, 'uniform', strict=False)",
        "mcd(5, [2] * 5, 40, 'uniform', strict=False)",
    ):
        with tempfile.TemporaryDirectory() as empty:
            seconds = in_new_process(call, NUMBA_CACHE_DIR=empty)[0]
        yield f"first `{call}` of an install, with compilation", f"{two_digits(seconds)} s"
    for criterion in ("uniform", "maxpro", "maximin", "discrepancy", "correlation"):
        seconds, megabytes = in_new_process(f"mcd(10, [2, 5], 5000, {criterion!r})")
        yield (
            f"`{criterion}`, 5,000 runs by 10 factors",
            f"{two_digits(seconds)} s, {two_digits(megabytes)} MB",
        )
    yield "from Ctrl-C to exit, at that size", f"{two_digits(interrupt_delay())} s"


if __name__ == "__main__":
    warnings.simplefilter("ignore", DesignWarning)
    header = [
        "call",
        "seconds",
        "time / SciPy's",
        "peak memory / size of the design",
        "largest correlation / SciPy's",
    ]
    publish("speed.md", "scipy", table(header, beside_scipy()))
    header = ["continuous factors", "levels", "30 runs", "100 runs", "300 runs", "1,000 runs"]
    publish("speed.md", "uniform", table(header, uniform_beside_scipy()))
    header = [
        "levels, criterion and sizes",
        "growth of runs",
        "growth of memory",
        "growth of time",
        "growth of SciPy's time",
    ]
    publish(CASES_PAGE, "growth", table(header, growth()))
    publish("speed.md", "waits", table(["what you wait for", "how long"], waits()))
    publish("speed.md", "versions", versions("numpy", "scipy", "numba"))

"""The time and memory of `analyze`, beside scikit-learn's Gaussian process, for docs/speed.md."""

import multiprocessing
import resource
import warnings

import numpy as np
from errors import gaussian_process
from report import percent, publish, table, timed, two_digits

from pydoe_mcd import Space

CASES = [(100, 10), (100, 30), (1000, 10), (1000, 30), (300, 100), (1_000_000, 30)]
PEER_WORK = 10_000  # runs times factors, past which the peer takes many minutes


def row(runs, factors):
    warnings.simplefilter("ignore")
    space = Space(dict.fromkeys(range(factors), (0, 1)))
    design = space.sample(runs, None, seed=0)
    results = np.exp(np.sin(design.to_numpy() @ (3 / np.arange(1, factors + 1) ** 1.5)))
    found, seconds = timed(lambda: space.analyze(design, results, progress=False))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    ratio = ""
    if runs * factors <= PEER_WORK:
        ratio = two_digits(seconds / timed(lambda: gaussian_process(design.to_numpy(), results))[1])
    return [
        f"{runs:,}",
        factors,
        two_digits(seconds),
        ratio,
        two_digits(megabytes),
        percent(1 - found.q2),
    ]


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        rows = pool.starmap(row, CASES, chunksize=1)
    header = [
        "runs",
        "factors",
        "seconds",
        "time / scikit-learn's fit",
        "peak MB of the process",
        "variance not predicted, `1 - q2`",
    ]
    publish("speed.md", "analysis", table(header, rows))

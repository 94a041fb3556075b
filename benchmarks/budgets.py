"""Everyday requests with `strict=False`, beside SMT and R's MaxProQQ, for docs/optimiser.md."""

import csv
import warnings
from pathlib import Path

import numpy as np
from optimiser import PEERS
from report import publish, table
from scipy.stats import qmc

from pydoe_mcd import DesignWarning, check, mcd

UNTUNED = [(3, [3, 4, 5], 100), (2, [2, 2, 2, 3], 25), (12, [2, 3, 3, 6], 75), (7, [4, 4, 5], 150)]


def requests():
    with (Path(__file__).parent / "recorded_budgets.csv").open() as file:
        for line in csv.DictReader(file):
            levels = list(map(int, line["levels"].split()))
            yield int(line["n"]), levels, int(line["samples"]), float(line["maxproqq_maxpro"])
    yield from ((*request, None) for request in UNTUNED)


def typical(reports, figure):
    return np.median([getattr(report, figure) for report in reports])


def at_centres(sample):
    ranks = sample.argsort(axis=0).argsort(axis=0)
    return check(np.zeros((len(sample), 0)), (ranks + 0.5) / len(sample))


def row(n, levels, runs, maxproqq):
    def cell(criterion, *figures):
        reports = [check(*mcd(n, levels, runs, criterion, strict=False, seed=s)) for s in range(3)]
        shown = [f"{typical(reports, name) / peer:.2f}" if peer else "" for name, peer in figures]
        return f"{', '.join(shown)} ({typical(reports, 'coupling'):.3g})".strip()

    plain = [at_centres(qmc.LatinHypercube(n, seed=seed).random(runs)) for seed in range(101)]
    smt = [at_centres(PEERS["SMT"](n, runs, seed)) for seed in range(3)]
    return [
        n,
        f"`{levels}`",
        runs,
        cell("maxpro", ("maxpro", maxproqq)),
        cell("maximin", ("min_distance", typical(smt, "min_distance"))),
        cell("correlation", ("max_correlation", 1)),
        cell(None, *((name, typical(plain, name)) for name in ("min_distance", "max_correlation"))),
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", DesignWarning)
    header = ["n", "levels", "runs", "`maxpro` / MaxProQQ", "`maximin` / SMT", "`correlation`"]
    header.append("none: distance, correlation / plain")
    publish("optimiser.md", "budgets", table(header, [row(*request) for request in requests()]))

"""How often the verdict faults plain hypercubes and Sobol points, for docs/reference.md.

The choices of a design are cut from further columns of the same points.
"""

import warnings

import numpy as np
from report import publish, table
from scipy.stats import qmc

from pydoe_mcd import check

# Runs, ranges, the choices' numbers of labels, and the number of designs of each kind.
CASES = [
    (27, 2, [3], 500),
    (30, 6, [2, 3], 200),
    (100, 4, [2, 3], 200),
    (128, 20, [], 100),
    (256, 6, [2, 4], 50),
    (729, 6, [3, 3, 3], 50),
    (1024, 30, [], 20),
    (4500, 17, [4], 10),
    (20_000, 6, [2, 3], 20),
]


def problems(sampler, runs, ranges, labels, seed):
    points = sampler(ranges + len(labels), seed=seed).random(runs)
    levels = (points[:, ranges:] * labels).astype(int)
    return check(levels, points[:, :ranges]).problems


def is_pattern(sentence):
    return "in the plot" in sentence or "within level" in sentence


def row(runs, ranges, labels, designs):
    cells = [f"{runs:,}", ranges, ", ".join(map(str, labels)) or "none", designs]
    for sampler in (qmc.LatinHypercube, qmc.Sobol):
        verdicts = [problems(sampler, runs, ranges, labels, seed) for seed in range(designs)]
        with_any = np.mean([bool(verdict) for verdict in verdicts])
        with_pattern = np.mean([any(map(is_pattern, verdict)) for verdict in verdicts])
        cells += [f"{with_any:.1%}", f"{with_pattern:.1%}"]
    return cells


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The balance properties")
    header = ["runs", "ranges", "labels of the choices", "designs"]
    header += [
        "plain hypercubes: any problem",
        "a pattern",
        "Sobol points: any problem",
        "a pattern",
    ]
    publish("reference.md", "false-alarms", table(header, [row(*case) for case in CASES]))

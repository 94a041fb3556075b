"""`select` beside random rows, twinning, and Kennard and Stone's method, for docs/select.md."""

import numpy as np
import pandas as pd
import twinning
from report import peak_bytes, publish, table, timed, two_digits
from scipy.spatial.distance import cdist, pdist
from sklearn import datasets

from pydoe_mcd import select

SEEDS = range(5)
TABLES = ["iris", "wine", "diabetes", "breast_cancer", "digits"]
ONE_IN = [15, 5]  # rows of the table per chosen row, which is how twinning takes a size


def kennard_stone(distances, size):
    rows = list(np.unravel_index(distances.argmax(), distances.shape))
    while len(rows) < size:
        rows.append(distances[rows].min(axis=0).argmax())
    return rows


def quality(name, one_in):
    values = getattr(datasets, f"load_{name}")().data
    values = values[:, values.std(axis=0) > 0]
    points = (values - values.mean(axis=0)) / values.std(axis=0)
    distances, frame = cdist(points, points), pd.DataFrame(values)

    def energy(choices):
        return np.mean(
            [
                2 * distances[r].mean() - distances[np.ix_(r, r)].mean() - distances.mean()
                for r in choices
            ]
        )

    twins = [twinning.twin(values, one_in, u1=seed) for seed in SEEDS]
    size, rng = len(twins[0]), np.random.default_rng(0)
    random = energy(rng.choice(len(values), size, replace=False) for _ in range(200))
    ours = energy(select(frame, size, seed=seed).index for seed in SEEDS)
    apart = min(
        pdist(points[select(frame, size, "maximin", seed=seed).index]).min() for seed in SEEDS
    )
    gain = apart / pdist(points[kennard_stone(distances, size)]).min() - 1
    shape = f"{name.replace('_', ' ')}, {size} of {len(values):,}"
    return [shape, two_digits(ours / random), two_digits(energy(twins) / random), f"{gain:.0%}"]


def cost(frame, criterion):
    _, seconds = timed(lambda: select(frame, 1000, criterion, seed=0))
    _, peak = peak_bytes(lambda: select(frame, 1000, criterion, seed=0))
    return [f"`{criterion}`", two_digits(seconds), two_digits(peak / frame.memory_usage().sum())]


if __name__ == "__main__":
    header = [
        "table, and rows chosen",
        "energy distance: `uniform`",
        "twinning",
        "`maximin` is farther by",
    ]
    publish("select.md", "quality", table(header, [quality(n, k) for n in TABLES for k in ONE_IN]))
    large = pd.DataFrame(np.random.default_rng(0).lognormal(size=(10**6, 10)))
    rows = [cost(large, criterion) for criterion in ("uniform", "maximin")]
    publish("select.md", "cost", table(["criterion", "seconds", "memory, times the table's"], rows))

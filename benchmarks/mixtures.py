"""Mixtures beside random feasible runs, for docs/evidence.md."""

from typing import NamedTuple

import numpy as np
from errors import level_means
from joblib import Parallel, delayed
from report import CASES_PAGE, publish, table, two_digits
from scipy.spatial.distance import pdist

from pydoe_mcd import Space

SEEDS, LEVELS, TRUE_POINTS = 40, [3, 2], 100_000
SIZES = 30, 100


class Case(NamedTuple):
    """Shares with bounds of their own. The first of `groups` sum to 0.4, if there are two."""

    shares: int
    groups: int = 1
    has_inequalities: bool = False

    def __str__(self):
        sums = ", two sums" * (self.groups > 1)
        return f"{self.shares}{sums}{', two inequalities' * self.has_inequalities}"

    def bounds(self):
        rng = np.random.default_rng(self.shares)
        return rng.uniform(0, 0.3, self.shares) / self.shares, rng.uniform(
            2, 4, self.shares
        ) / self.shares

    def sums(self):
        parts = np.array_split(np.arange(self.shares), self.groups)
        return list(zip(parts, [1] if self.groups == 1 else [0.4, 0.6], strict=True))

    def constraint(self):
        rules = [" + ".join(f"x{j}" for j in part) + f" == {total}" for part, total in self.sums()]
        if self.groups > 1:  # the same polytope, written so that it does not fall into two
            rules[1] = " + ".join(f"x{j}" for j in range(self.shares)) + " == 1"
        extra = [f"x0 + 2 * x1 <= {3 / self.shares}", "x2 >= 0.5 * x0"]
        return " and ".join(rules + extra * self.has_inequalities)

    def random(self, runs, rng):
        """Draw from Dirichlet's distribution above the lower bounds, and reject."""
        (low, high), kept = self.bounds(), np.empty((0, self.shares))
        while len(kept) < runs:
            parts = [
                low[part]
                + (total - low[part].sum()) * rng.dirichlet(np.ones(len(part)), 2 * runs + 100)
                for part, total in self.sums()
            ]
            x = np.hstack(parts)
            meets = (x[:, 0] + 2 * x[:, 1] <= 3 / self.shares) & (x[:, 2] >= 0.5 * x[:, 0])
            kept = np.vstack(
                [kept, x[(x <= high).all(axis=1) & (meets | (not self.has_inequalities))]]
            )
        array = np.column_stack([rng.permutation(runs) % s for s in LEVELS])
        return array, kept[:runs]

    def ours(self, runs, seed):
        shares = {f"x{j}": bounds for j, bounds in enumerate(zip(*self.bounds(), strict=True))}
        choices = {f"c{j}": range(s) for j, s in enumerate(LEVELS)}
        frame = Space(choices | shares, constraint=self.constraint()).sample(runs, seed=seed)
        return frame[list(choices)].to_numpy(), frame[list(shares)].to_numpy()

    def response(self, array, shares):
        """Scheffé's quadratic model, with blending values that change with the levels."""
        rng, x = np.random.default_rng(0), shares * self.shares
        blending = rng.normal(size=self.shares) + sum(
            rng.normal(0, 0.5, (s, self.shares))[levels]
            for s, levels in zip(LEVELS, array.T, strict=True)
        )
        pairs = np.triu(rng.normal(0, self.shares**-0.5, (self.shares,) * 2), 1)
        return (blending * x).sum(axis=1) + ((x @ pairs) * x).sum(axis=1)


CASES = [
    Case(3),
    Case(5),
    Case(10),
    Case(20),
    Case(5, 1, True),
    Case(20, 1, True),
    Case(8, 2),
    Case(20, 2, True),
]


def figures(case):
    """Return the cells for error, least distance, shift and spread, each at both sizes."""
    rng = np.random.default_rng(0)
    points = case.random(TRUE_POINTS, rng)
    means, found = level_means(points, case.response(*points), LEVELS), []

    def judged(design):
        error = np.sqrt(np.mean((level_means(design, case.response(*design), LEVELS) - means) ** 2))
        shift = np.abs(design[1].mean(axis=0) - points[1].mean(axis=0)) / points[1].std(axis=0)
        widening = np.mean(design[1].std(axis=0) / points[1].std(axis=0))
        return error, pdist(design[1]).min(), shift.max(), widening

    for runs in SIZES:
        ours = np.array([judged(case.ours(runs, seed)) for seed in range(SEEDS)])
        base = np.array([judged(case.random(runs, rng)) for _ in range(400)])
        found.append(
            [*(ours.mean(axis=0) / base.mean(axis=0))[:2], ours[:, 2].max(), ours[:, 3].mean()]
        )
    return list(map(two_digits, np.transpose(found).ravel()))


def by_size(*titles):
    return ["shares", *(f"{title}, {runs} runs" for title in titles for runs in SIZES)]


if __name__ == "__main__":
    import mixtures  # by name, so that the worker processes can import `figures`

    found = Parallel(n_jobs=-1)(delayed(mixtures.figures)(case) for case in mixtures.CASES)
    gains = [[case, *cells[:4]] for case, cells in zip(CASES, found, strict=True)]
    moments = [[case, *cells[4:]] for case, cells in zip(CASES, found, strict=True)]
    header = by_size("error of level means", "least distance between runs")
    publish("evidence.md", "mixtures", table(header, gains))
    header = by_size("largest shift of a mean", "standard deviation / the region's")
    publish(CASES_PAGE, "mixture-moments", table(header, moments))

"""Default run sizes and capacities beside the paper's, for docs/run-sizes.md."""

import warnings
from itertools import count, takewhile

from report import publish, table

from pydoe_mcd import DesignWarning, check, mcd, run_sizes
from pydoe_mcd._cube.plan.exact import subspace
from pydoe_mcd._cube.plan.plans import Request
from pydoe_mcd._cube.subspace import theorems

CONTINUOUS = (1, 2, 4, 6, 8, 12)
EQUAL = [
    (2, 2),
    (2, 3),
    (2, 4),
    (2, 6),
    (2, 10),
    (3, 2),
    (3, 3),
    (3, 4),
    (3, 6),
    (4, 2),
    (4, 4),
    (5, 3),
    (5, 5),
]
MIXED = [[2, 3], [2, 4], [3, 4], [3, 5], [6, 6], [2, 2, 3], [2, 3, 4], [2, 2, 3, 3], [2, 3, 4, 5]]
CROWDED = [
    (3, 4, 4),
    (4, 3, 5),
    (5, 3, 7),
    (4, 4, 8),
    (4, 4, 10),
    (7, 3, 9),
    (7, 3, 12),
    (8, 3, 11),
]


def paper_capacity(s, u, m):
    """Return the most continuous factors that Theorems 1 and 2 give `m` categorical ones."""
    shapes = []
    for u1 in range(1, u + 1):
        shapes.append((u1, theorems.size_of_a(s, u, u1)))
        shapes += [
            (theorems.g(s, u1, v), v * s ** (u - u1)) for v in range(1, theorems.n_star(s, u1) + 1)
        ]
    return max((k for shape in shapes for most, k in (shape, shape[::-1]) if most >= m), default=0)


def default_size(n, levels):
    (runs,) = run_sizes(n, levels, 1)
    assert check(*mcd(n, levels, runs, seed=0)).exact
    return runs


def equal_row(s, m):
    yield f"`[{s}] * {m}`"
    for n in CONTINUOUS:
        needed = 1 + n + m * (s - 1)
        u = next(u for u in count(1) if s**u >= needed and paper_capacity(s, u, m) >= n)
        yield f"{default_size(n, [s] * m)} ({s**u})"


def capacity_row(s, u, m):
    most = max(takewhile(lambda n: subspace(Request(n, (s,) * m, s**u)), count(1)))
    assert check(*mcd(most, [s] * m, s**u, seed=0)).exact
    return [f"`[{s}] * {m}`", s**u, most, paper_capacity(s, u, m)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", DesignWarning)  # some small sizes force near-duplicates
    rows = [list(equal_row(s, m)) for s, m in EQUAL]
    rows += [[f"`{levels}`", *(default_size(n, levels) for n in CONTINUOUS)] for levels in MIXED]
    publish("run-sizes.md", "sizes", table(["levels", *(f"n = {n}" for n in CONTINUOUS)], rows))
    header = ["levels", "runs", "here", "the paper"]
    publish("run-sizes.md", "capacity", table(header, [capacity_row(*case) for case in CROWDED]))

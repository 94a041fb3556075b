"""Time against size under a constraint, in a polytope and beside old runs, for cases.md.

Each time is a multiple of that of 1,999 free runs, the most that are annealed.
"""

from report import CASES_PAGE, publish, table, timed, two_digits

from pydoe_mcd import Space

SIZES = [1999, 2001, 4000, 4001, 10_000, 100_000]
FACTORS = {
    "3 ranges": {f"x{j}": (0, 1) for j in range(3)},
    "10 ranges, 2 choices": {f"x{j}": (0, 1) for j in range(10)} | {"m": [1, 2, 3], "k": [1, 2]},
}
CONSTRAINTS = {
    "a curved constraint": "x0 * x1 < 0.7",
    "a polytope": "x0 + x1 + x2 <= 2 and x0 <= 2 * x1 and x1 <= 2 * x2",
    "half are old runs": None,
    "both": "x0 * x1 < 0.7",
}


def seconds(factors, kind, runs):
    space = Space(factors, constraint=CONSTRAINTS[kind])
    if kind in ("a curved constraint", "a polytope"):
        return timed(lambda: space.sample(runs, seed=0))[1]
    old = space.sample(runs // 2, iterations=1 if runs < 4002 else None, seed=0)
    return timed(lambda: space.augment(old, runs - len(old), seed=0))[1]


def compare():
    rows = []
    for name, factors in FACTORS.items():
        for kind in CONSTRAINTS:  # so that nothing is compiled while it is timed
            seconds(factors, kind, 20)
        seconds(factors, "both", 4100)
        free = timed(lambda factors=factors: Space(factors).sample(1999, seed=0))[1]
        for kind in CONSTRAINTS:
            ratios = (seconds(factors, kind, runs) / free for runs in SIZES)
            rows.append([f"{name}: {kind}", *(two_digits(ratio) for ratio in ratios)])
    header = ["request", *(f"{runs:,} runs" for runs in SIZES)]
    publish(CASES_PAGE, "cliffs", table(header, rows))


if __name__ == "__main__":
    compare()

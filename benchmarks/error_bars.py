"""How often five seeds give a 95% interval that holds the truth, for docs/evidence.md."""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from report import percent, publish, table, two_digits
from scipy import stats

from pydoe_mcd import Choice, Integer, Space

RUNS, SEEDS, TRIALS = 25, 5, 100
UNIT, NORMAL = (0, 1), stats.norm()
SHARES = dict.fromkeys("abc", UNIT)
# A space, a response, and its true mean, which is worked out by hand.
STUDIES = {
    "a sum of curves": (
        Space(SHARES),
        lambda r: np.exp(r.a) + r.b**2 + np.sqrt(r.c),
        np.e,
    ),
    "a product of curves": (
        Space(SHARES | {"m": [1, 2]}),
        lambda r: r.m * np.exp(r.a + r.b + r.c),
        1.5 * (np.e - 1) ** 3,
    ),
    "a corner": (Space(SHARES), lambda r: r.a + r.b > 1.3, 0.7**2 / 2),
    "`exp` of a normal": (Space({"a": NORMAL, "b": UNIT}), lambda r: np.exp(r.a), np.exp(0.5)),
    "weights and integers": (
        Space({"m": Choice([0, 1], weights=[2, 1]), "k": Integer(1, 7), "a": UNIT}),
        lambda r: 3 * r.m + r.k + r.a,
        5.5,
    ),
    "a curved constraint": (
        Space(SHARES, constraint="a**2 + b**2 <= 1"),
        lambda r: np.exp(r.a**2 + r.b**2) + r.c,
        np.e - 0.5,
    ),
    "a limit for one level": (
        Space({"m": [0, 1, 2], "a": UNIT, "b": UNIT}, constraint="m != 0 or a < 0.3"),
        lambda r: r.m + r.a**2 + r.b,
        1.5 + (0.03 + 2 / 3) / 3,
    ),
    "a mixture": (Space(SHARES, constraint="a + b + c == 1"), lambda r: r.a**2 + r.b * r.c, 1 / 4),
    "a polytope": (
        Space(SHARES, constraint="a <= b and b <= c"),
        lambda r: r.a**2 + r.c,
        1 / 10 + 3 / 4,
    ),
    "a condition": (
        Space({"m": [0, 1], "a": UNIT, "b": UNIT}, when={"b": "m == 1"}),
        lambda r: r.a**2 + np.exp(r.b).fillna(0),
        1 / 3 + (np.e - 1) / 2,
    ),
    "a correlation": (
        Space(SHARES, correlations={("a", "b"): 0.6}),
        lambda r: r.a * r.b + r.c**2,
        1 / 4 + 0.6 / 12 + 1 / 3,
    ),
}
ADDED = "a sum of curves, in two batches"
STUDIES[ADDED] = STUDIES["a sum of curves"]


def estimate(name, scramble, seed):
    space, response, _ = STUDIES[name]
    if name != ADDED:
        return response(space.sample(RUNS, scramble=scramble, seed=seed)).mean()
    first = space.sample(10, scramble=scramble, seed=seed)
    second = space.augment(first, RUNS - 10, scramble=scramble, seed=seed)
    return response(pd.concat([first, second])).mean()


def figures(name, scramble):
    """Return the share of intervals that hold the truth, and the error of one design."""
    warnings.simplefilter("error", RuntimeWarning)
    trials = TRIALS if scramble else TRIALS // 5
    misses = [estimate(name, scramble, seed) - STUDIES[name][2] for seed in range(trials * SEEDS)]
    misses = np.reshape(misses, (trials, SEEDS))
    reach = stats.t.ppf(0.975, SEEDS - 1) * stats.sem(misses, axis=1)
    return np.mean(np.abs(misses.mean(axis=1)) <= reach), np.sqrt(np.mean(misses**2))


def compare():
    jobs = (delayed(figures)(name, scramble) for name in STUDIES for scramble in (True, False))
    found = np.reshape(Parallel(n_jobs=-1)(jobs), (len(STUDIES), 2, 2))
    rows = [
        [name, percent(scrambled[0]), percent(plain[0]), two_digits(scrambled[1] / plain[1])]
        for name, (scrambled, plain) in zip(STUDIES, found, strict=True)
    ]
    scrambled, plain = found[..., 0].mean(axis=0)
    rows.append(["**all**", percent(scrambled), percent(plain), ""])
    header = [
        "response or rule",
        "intervals that hold the truth, scrambled",
        "the same, not scrambled",
        "error of one design, scrambled / not",
    ]
    publish("evidence.md", "error bars", table(header, rows))


if __name__ == "__main__":
    import error_bars  # by name, so that the worker processes can import `figures`

    error_bars.compare()

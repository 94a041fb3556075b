"""Random spaces with every kind of factor and of rule, and what pandas says that they ask for."""

import numpy as np
from scipy import stats

from pydoe_mcd import Choice, Integer, Real, Space

EXTRAS = [
    Real(1e-3, 10, log=True),
    Real(0, 1, step=0.1),
    Integer(1, 3),
    Integer(1, 200, log=True),
    stats.norm(),
    stats.lognorm(1),
    stats.poisson(2),
    Choice([0, 1]),
    Choice([0, 1, 2, 3]),
    Choice([0, 1, 2], ordered=True),
    Choice([0, 1, 2], weights=[1, 2, 4]),
]
CONDITIONS = [
    {"w": "m == 0"},
    {"w": "k >= 3", "q": "m != 1"},
    {"q": "m == 1", "w": "q == 0"},
    {"c": "m == 0", "y": "k <= 2"},
    {"w": "x < 0.5"},
]
CORRELATIONS = [{("x", "y"): 0.7}, {("x", "k"): -0.5, ("x", "w"): 0.4}, {("w", "y"): 0.6}]
# Each is written as the runs that it forbids too, which pandas takes to be none where one is NaN.
RULES = {"x < y": "x >= y", "m != 0 or x < 0.4": "m == 0 and x >= 0.4", "k + w < 4": None}
SUMS = ["a + b + c == 1", "a + b + c <= 1", "a + b + c == 1 and a <= 2 * b"]


def sometimes(rng, chance, options):
    return options[rng.integers(len(options))] if rng.random() < chance else None


class RandomSpace:
    def __init__(self, seed, chance=0.5):
        """`chance` is that of each kind of rule."""
        rng = np.random.default_rng(seed)
        self.when = sometimes(rng, chance, CONDITIONS)
        self.pairs = sometimes(rng, chance, CORRELATIONS)
        self.rule = sometimes(rng, chance / 2, list(RULES))
        self.sum = sometimes(rng, chance, SUMS)
        weights = rng.integers(1, 4, 3) if rng.random() < 0.3 else None
        everything = {"m": Choice([0, 1, 2], weights=weights), "q": [0, 1], "k": Integer(1, 4)}
        everything |= dict.fromkeys("xywabc", (0, 1))
        stated = str([self.when, self.pairs, self.rule, self.sum]).replace("and", "")
        named = {"m", "x", *stated.translate(str.maketrans("'\"", "  ")).split()}
        self.factors = {name: factor for name, factor in everything.items() if name in named}
        self.factors |= {f"e{j}": sometimes(rng, 1, EXTRAS) for j in range(rng.integers(4))}
        constraint = (
            " and ".join(f"({clause})" for clause in (self.rule, self.sum) if clause) or None
        )
        self.space = Space(
            self.factors, constraint=constraint, when=self.when, correlations=self.pairs
        )

    @property
    def main_effects(self):
        """The fewest runs that tell them apart."""
        kinds = self.space.factors.values()
        return 1 + sum(len(getattr(kind, "labels", "ab")) - 1 for kind in kinds)

    def assert_rules_hold(self, frame):
        frame = frame.astype(float)
        for name in frame:
            condition = (self.when or {}).get(name)
            exists = frame.eval(condition) if condition else np.ones(len(frame), bool)
            assert (frame[name].notna() == exists).all()
        if self.rule:
            assert not frame.fillna({} if RULES[self.rule] else {"w": 0}).eval(self._broken).any()
        if self.sum:
            total = frame[list("abc")].sum(axis=1)
            assert total.between(0 if "<= 1" in self.sum else 1 - 1e-9, 1 + 1e-9).all()
            assert "2 * b" not in self.sum or (frame.a <= 2 * frame.b + 1e-9).all()

    @property
    def _broken(self):
        return RULES[self.rule] or f"not ({self.rule})"

"""Factors with rank correlations: a block that pairs their values anew, and changes none."""

import numpy as np
from scipy.special import ndtri

from pydoe_mcd._cube.growth.levels import interleaved
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.correlations import Correlations, powered, tolerance
from pydoe_mcd._model.rules.spearman import mid_ranks, spearman
from pydoe_mcd._sampling.methods.copula import closest_root, gaussian
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Floats, Rng

from .contract import MappedBlock, OfferOptions

_MIN_EIGENVALUE = 0.01  # when old runs are unmixed; they tell little of a narrower direction
_MAX_MATCHED = 5000  # runs; mixing alone comes close enough in a larger study, unless runs repeat


class Correlated(MappedBlock):
    def __init__(self, factors: Factors, correlations: Correlations) -> None:
        self.factors, self._correlations = factors, correlations
        self._wanted = correlations.matrix(factors.names)

    def undone(self, old: Runs, rng: Rng) -> Runs:
        unmixing = powered(gaussian(self._wanted), -0.5, _MIN_EIGENVALUE)
        return _following(old.select(self.factors), unmixing @ self._scores(old, rng))

    def applied(self, new: Runs, old: Runs, terms: OfferOptions) -> Runs:
        old, count = old.select(new.factors), len(new)
        whole = new.concat(old)
        scores, ranks = (
            self._scores(whole, terms.rng)[:, :count],
            mid_ranks(whole.select(self.factors)),
        )
        of_new = _Pairing(ranks[:, :count])

        def reached_by(root: Floats) -> Floats:
            return spearman(np.hstack([of_new.following(root @ scores), ranks[:, count:]]))

        mixed = closest_root(self._wanted, reached_by, len(whole) / count) @ scores
        own = _following(new.select(self.factors), mixed)
        whole = new.join(own).concat(old)
        if len(whole) <= _MAX_MATCHED or whole.factors.cardinality() is not None:
            from pydoe_mcd._sampling.methods.matching import matched_ranks

            ranks = matched_ranks(
                whole, self.factors, count, self._wanted, tolerance(len(whole)), terms.rng
            )
            own = _following(own, ranks)
        return own if len(old) else self._with_perfect_pairs(own)

    def _scores(self, runs: Runs, rng: Rng) -> Floats:
        """Return normal scores. Equal values spread each combination of labels over their ranks."""
        scores = rng.normal(size=(len(self.factors), len(runs)))  # a missing value's stays random
        combinations = runs.combinations()
        for row, (name, kind) in zip(scores, self.factors.items(), strict=True):
            exists = runs.exists(name)
            keys = [runs.column(name)[exists]]
            if kind.indices is not None and exists.any():
                keys.insert(0, inverse(interleaved(combinations[exists], rng)))
            row[exists] = ndtri((inverse(np.lexsort(keys)) + 0.5) / len(keys[0]))
        return scores

    def _with_perfect_pairs(self, own: Runs) -> Runs:
        """Make 1 and -1 exact, where the nearness of other correlations has cost them a little."""
        ranks = mid_ranks(own)
        for j, k in np.argwhere(np.triu(np.abs(self._wanted) == 1, 1)):
            both = np.flatnonzero(~np.isnan(ranks[j] + ranks[k]))
            order = np.lexsort([ranks[k, both], self._wanted[j, k] * ranks[j, both]])
            ranks[k, both[order]] = np.sort(ranks[k, both])
        return _following(own, ranks)


class Matched(MappedBlock):
    """Factors that a region drew with about their correlations. A few swaps bring those closer."""

    def __init__(self, factors: Factors, correlations: Correlations, held: set[object]) -> None:
        """`held` has every factor of a region whose values must stay where they are."""
        self.factors, self._held = factors, held
        self._wanted = correlations.matrix(factors.names)

    def undone(self, old: Runs, rng: Rng) -> Runs:
        return old.select(self.factors)

    def applied(self, new: Runs, old: Runs, terms: OfferOptions) -> Runs:
        whole, drawn = new.concat(old.select(new.factors)), new.select(self.factors)
        if len(whole) > _MAX_MATCHED:
            return drawn
        from pydoe_mcd._sampling.methods.matching import matched_ranks

        limit = tolerance(len(whole))
        ranks = matched_ranks(
            whole, self.factors, len(new), self._wanted, limit, terms.rng, self._held
        )
        return _following(drawn, ranks)


class _Pairing:
    """Each row's values, which are NaN where missing, ready to be put in any order."""

    def __init__(self, rows: Floats) -> None:
        self._rows = rows
        self._existing = [np.flatnonzero(~np.isnan(row)) for row in rows]
        self._sorted = [np.sort(row[own]) for row, own in zip(rows, self._existing, strict=True)]

    def following(self, scores: Floats) -> Floats:
        rows = self._rows.copy()
        for row, own, values, score in zip(rows, self._existing, self._sorted, scores, strict=True):
            row[own[np.argsort(score[own])]] = values
        return rows


def _following(runs: Runs, scores: Floats) -> Runs:
    """Put each factor's values in the order of its row of scores, among the runs that have it."""
    for name, score in zip(runs.factors.names, scores, strict=True):
        own = np.flatnonzero(runs.exists(name))
        runs = runs.with_values(
            {name: np.sort(runs.column(name)[own])}, own[np.argsort(score[own])]
        )
    return runs

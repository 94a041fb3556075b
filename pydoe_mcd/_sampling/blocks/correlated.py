"""Blocks that give factors their rank correlations, by reordering each column's values.

Reordering keeps each factor's distribution. Normal scores are mixed by a root of the correlation
matrix, and swaps of ranks then close the gap that remains. Only a `PerfectPair` changes values.
"""

import numpy as np
from scipy.special import ndtri

from pydoe_mcd._cube.growth.levels import interleaved
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.correlations import Correlations, symmetric_power, tolerance
from pydoe_mcd._model.rules.spearman import mid_ranks, spearman
from pydoe_mcd._sampling.methods.copula import closest_root, pearson_from_spearman
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Floats, Rng

from .contract import MappedBlock, OfferOptions
from .perfect import PerfectPair

_MIN_EIGENVALUE = 0.01  # when old runs are unmixed, since they tell little of a narrower direction
# A larger study gets no swaps, unless its runs can repeat: mixing alone comes close enough.
_MAX_MATCHED_RUNS = 5000


class Correlated(MappedBlock):
    """Factors that are filled independently, and then reordered to have their correlations."""

    def __init__(self, factors: Factors, correlations: Correlations) -> None:
        self.factors, self._correlations = factors, correlations
        self._target_matrix = correlations.matrix(factors.names)

    def undone(self, old: Runs, rng: Rng) -> Runs:
        unmixing = symmetric_power(
            pearson_from_spearman(self._target_matrix), -0.5, _MIN_EIGENVALUE
        )
        return _reordered(old.select(self.factors), unmixing @ self._scores(old, rng))

    def applied(self, new: Runs, old: Runs, options: OfferOptions) -> Runs:
        old, count = old.select(new.factors), len(new)
        all_runs = new.concat(old)
        scores = self._scores(all_runs, options.rng)[:, :count]
        ranks = mid_ranks(all_runs.select(self.factors))
        new_ranks = _SortedValues(ranks[:, :count])

        def reached_by(root: Floats) -> Floats:
            return spearman(np.hstack([new_ranks.reordered(root @ scores), ranks[:, count:]]))

        mixed = closest_root(self._target_matrix, reached_by, len(all_runs) / count) @ scores
        correlated = _reordered(new.select(self.factors), mixed)
        all_runs = new.join(correlated).concat(old)
        if len(all_runs) <= _MAX_MATCHED_RUNS or all_runs.factors.cardinality() is not None:
            from pydoe_mcd._sampling.methods.matching import matched_ranks

            ranks = matched_ranks(
                all_runs,
                self.factors,
                count,
                self._target_matrix,
                tolerance(len(all_runs)),
                options.rng,
            )
            correlated = _reordered(correlated, ranks)
        return self._with_perfect_pairs(correlated, old, options)

    def _scores(self, runs: Runs, rng: Rng) -> Floats:
        """Return normal scores, with a row per factor.

        Ties are broken so that each combination of labels is spread over the tied ranks.
        """
        scores = rng.normal(size=(len(self.factors), len(runs)))  # kept for missing values
        combinations = runs.combination_ids()
        for row, (name, factor) in zip(scores, self.factors.items(), strict=True):
            exists = runs.exists(name)
            keys = [runs.column(name)[exists]]
            if factor.indices is not None and exists.any():
                keys.insert(0, inverse(interleaved(combinations[exists], rng)))
            row[exists] = ndtri((inverse(np.lexsort(keys)) + 0.5) / len(keys[0]))
        return scores

    def _with_perfect_pairs(self, new: Runs, old: Runs, options: OfferOptions) -> Runs:
        """Make correlations of 1 and -1 exact, which fitting the others leaves a little short."""
        pairs = self._perfect_pairs(new.concat(old.select(self.factors)))
        for pair in pairs:
            new = pair.ordered(new)
        for pair in pairs:
            # In a first study, centred values are aligned already, and a follower that is in
            # other runs than its leader needs its own quantiles to stay a Latin column.
            in_same_runs = np.array_equal(new.exists(pair.leader), new.exists(pair.follower))
            if len(old) or (in_same_runs and not options.is_centred):
                new = pair.aligned(new, old)
        return new

    def _perfect_pairs(self, runs: Runs) -> list[PerfectPair]:
        """Return the perfect pairs. Continuous factors lead, and then those that most runs have."""
        names = sorted(
            self.factors.names,
            key=lambda name: (
                self.factors.named(name).indices is not None,
                -runs.exists(name).sum(),
            ),
        )
        matrix = self._correlations.matrix(names)
        return [
            PerfectPair(names[j], names[k], int(matrix[j, k]))
            for j, k in np.argwhere(np.triu(np.abs(matrix) == 1, 1))
        ]


class Matched(MappedBlock):
    """Factors that a region drew with about their correlations, which swaps then improve."""

    def __init__(self, factors: Factors, correlations: Correlations, fixed: set[object]) -> None:
        """`fixed` names the factors whose values must stay in their runs."""
        self.factors, self._fixed = factors, fixed
        self._target_matrix = correlations.matrix(factors.names)

    def undone(self, old: Runs, rng: Rng) -> Runs:
        return old.select(self.factors)

    def applied(self, new: Runs, old: Runs, options: OfferOptions) -> Runs:
        all_runs = new.concat(old.select(new.factors))
        drawn = new.select(self.factors)
        if len(all_runs) > _MAX_MATCHED_RUNS:
            return drawn
        from pydoe_mcd._sampling.methods.matching import matched_ranks

        limit = tolerance(len(all_runs))
        ranks = matched_ranks(
            all_runs, self.factors, len(new), self._target_matrix, limit, options.rng, self._fixed
        )
        return _reordered(drawn, ranks)


class _SortedValues:
    """A row of values per factor, with NaN where missing, sorted once to be reordered often."""

    def __init__(self, rows: Floats) -> None:
        self._rows = rows
        self._existing = [np.flatnonzero(~np.isnan(row)) for row in rows]
        self._sorted = [
            np.sort(row[present]) for row, present in zip(rows, self._existing, strict=True)
        ]

    def reordered(self, scores: Floats) -> Floats:
        """Return each row's values in the order of its scores. A NaN stays in its place."""
        rows = self._rows.copy()
        for row, present, values, score in zip(
            rows, self._existing, self._sorted, scores, strict=True
        ):
            row[present[np.argsort(score[present])]] = values
        return rows


def _reordered(runs: Runs, scores: Floats) -> Runs:
    """Put each factor's values in the order of its row of scores, among the runs that have it."""
    for name, score in zip(runs.factors.names, scores, strict=True):
        present = np.flatnonzero(runs.exists(name))
        runs = runs.with_values(
            {name: np.sort(runs.column(name)[present])}, present[np.argsort(score[present])]
        )
    return runs

"""Bring correlations closer by swapping values that are near in rank.

A swap is taken if it lowers a sum of squares. Its terms are what each *group* of runs misses of the
sums that it is due: of each factor's standard score, and of each product of two. The groups are
the whole study and each level of each choice. One more term keeps every value near its start, as
that holds the design's evenness in all other respects.
"""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.spearman import mid_ranks, spearman
from pydoe_mcd._support.compiled import helper, kernel, random_below, random_stream, random_uniform
from pydoe_mcd._support.types import Floats, Ints, Rng

# The weights in the sum of squares, relative to that of the sum of a level's scores.
_STUDY_WEIGHT = 10.0  # of the whole study's sums
_LEVEL_WEIGHT = 0.3  # of a level's products
_START_WEIGHT = 0.1  # of a value's distance from its start
_REPEAT_WEIGHT = 1e3  # of a repeated run, which outweighs those
_OVER_LIMIT_WEIGHT = 1e6  # of a miss past the study's limit, which outweighs a repeat
_PROPOSALS_PER_VALUE = 100  # per round
_MAX_WORK = 3 * 10**7  # proposals times terms, per round
_ROUNDS = 3  # each starts from the true correlations, which missing values set apart from the sums
_MAX_GROUPS = 256
_BUCKETS_PER_RUN = 64  # of the hash table that detects repeats


class _State(NamedTuple):
    """The scores that swaps rearrange, and the sums that judge a swap."""

    scores: Floats  # (runs, factors + 1): 0 where missing, and 1 in the last column
    start: Floats  # the scores before any swap
    run_at: Ints  # (factors, new runs): those that have the factor, by rank
    counts: Ints  # per factor: the number of such runs, or 0 if the factor is frozen
    groups: Ints  # (runs, choices + 1), with the whole study first
    excess: Floats  # (groups, factors, factors + 1): each sum of products, less its due
    limit: float  # for the whole study's excess
    key_at: Ints  # like `run_at`: a random number per value, whose sum gives a run's bucket
    buckets: Ints  # per run
    tally: Ints  # runs per bucket; empty if repeats do not count
    stream: Ints


def matched_ranks(
    study: Runs,
    factors: Factors,
    count: int,
    wanted: Floats,
    tolerance: float,
    rng: Rng,
    frozen: Collection[Any] = (),
) -> Floats:
    """Return scores for the first `count` runs, whose order brings correlations nearer `wanted`.

    The result has a row for each of `factors`. The `frozen` factors keep their ranks. They may
    depend on the others, so their levels form no groups.
    """
    ranks = mid_ranks(study.select(factors))
    exists = ~np.isnan(ranks)
    scores = _standard_scores(ranks)
    run_at = np.ascontiguousarray(np.argsort(ranks[:, :count], axis=1))
    groups = _groups(study, {*factors.names, *frozen})
    state = _State(
        scores,
        scores.copy(),
        run_at,
        exists[:, :count].sum(axis=1) * [name not in frozen for name in factors.names],
        groups,
        np.zeros((groups.max() + 1, len(factors), len(factors) + 1)),
        len(study) * tolerance / 2,
        *_repeat_table(study, factors, run_at, rng),
        random_stream(rng),
    )
    proposals = min(
        _PROPOSALS_PER_VALUE * run_at.size, _MAX_WORK // state.excess[0, 0].size // groups.shape[1]
    )
    for _ in range(_ROUNDS):
        _measure_excess(state, exists, wanted)
        swap_near(state, proposals)
    return scores[:count, :-1].T


def _standard_scores(ranks: Floats) -> Floats:
    """Standardise each row of ranks into a column, with 0 where missing. Add a column of ones."""
    scores = np.zeros((ranks.shape[1], len(ranks) + 1))
    scores[:, -1] = 1
    for column, row in zip(scores.T, ranks, strict=False):
        if len(existing := row[~np.isnan(row)]):
            column[:] = np.nan_to_num((row - existing.mean()) / (existing.std() or 1))
    return scores


def _groups(study: Runs, left_out: set[Any]) -> Ints:
    """Return each run's groups: 0 for the whole study, then one per choice not `left_out`.

    A choice is skipped if its levels would bring the groups past `_MAX_GROUPS`.
    """
    columns, next_group = [np.zeros(len(study), np.int64)], 1
    others = [name for name in study.factors.names if name not in left_out]
    for levels in study.select(study.factors.subset(others)).levels().T if others else ():
        if next_group + levels.max() < _MAX_GROUPS:
            columns.append(next_group + levels)
            next_group += levels.max() + 1
    return np.column_stack(columns)


def _measure_excess(state: _State, exists: Any, wanted: Floats) -> None:
    """Compute `state.excess` afresh. The whole study's comes from its true rank correlations."""
    scores, indicators = state.scores, exists.astype(float)
    for group, excess in enumerate(state.excess):
        members = (state.groups == group).any(axis=1)
        excess[:] = scores[members, :-1].T @ scores[members]
        excess[:, :-1] -= wanted * (indicators[:, members] @ indicators[:, members].T)
    reached = spearman(np.where(exists, scores[:, :-1].T, np.nan))
    state.excess[0, :, :-1] = np.nan_to_num(reached - wanted) * (indicators @ indicators.T)


def _repeat_table(study: Runs, matched: Factors, run_at: Ints, rng: Rng) -> tuple[Ints, Ints, Ints]:
    """Return the `key_at`, `buckets` and `tally` of a hash table that detects repeated runs.

    The tally is empty if a continuous factor rules repeats out, or stated shares may ask for them.
    """
    factors = study.factors
    if factors.cardinality() is None or any(
        factor.has_stated_shares for factor in factors.by_position
    ):
        return np.zeros_like(run_at), np.zeros(len(study), np.int64), np.zeros(0, np.int64)
    size, keys = _BUCKETS_PER_RUN * len(study) + 1, {}
    for name, column in zip(factors.names, study.columns, strict=True):
        values, codes = np.unique(column, return_inverse=True)
        keys[name] = rng.integers(size, size=len(values))[codes]
    buckets = np.sum(list(keys.values()), axis=0) % size
    key_at = np.array([keys[name][runs] for name, runs in zip(matched.names, run_at, strict=True)])
    return key_at, buckets, np.bincount(buckets, minlength=size)


@kernel
def swap_near(state: _State, proposals: int) -> None:
    """Propose swaps of values at log-uniform distances in rank, and take those that help."""
    for _ in range(proposals):
        j = random_below(state.stream, len(state.counts))
        low = random_below(state.stream, max(state.counts[j], 1))
        high = low + int(state.counts[j] ** random_uniform(state.stream))
        if high >= state.counts[j]:
            continue
        a, b, step = (
            state.run_at[j, low],
            state.run_at[j, high],
            state.key_at[j, high] - state.key_at[j, low],
        )
        if state.scores[a, j] == state.scores[b, j]:
            # Tied runs change places, so that either can be near the next value.
            state.run_at[j, low], state.run_at[j, high] = b, a
            continue
        change = _moment_change(state, j, a, b, False)
        change += _rehash(state, a, step) + _rehash(state, b, -step)
        if change < 0:
            _moment_change(state, j, a, b, True)
            state.scores[a, j], state.scores[b, j] = state.scores[b, j], state.scores[a, j]
            state.run_at[j, low], state.run_at[j, high] = b, a
        else:
            _rehash(state, b, step)
            _rehash(state, a, -step)


@helper
def _rehash(state: _State, run: int, step: int) -> Any:
    """Move a run `step` buckets on, and return the change in what repeats cost."""
    if not len(state.tally):
        return 0.0
    old, new = state.buckets[run], (state.buckets[run] + step) % len(state.tally)
    state.tally[old] -= 1
    change = _REPEAT_WEIGHT * ((state.tally[new] > 0) - (state.tally[old] > 0))
    state.tally[new] += 1
    state.buckets[run] = new
    return change


@helper
def _moment_change(state: _State, j: int, a: int, b: int, commit: bool) -> Any:
    """Return the change in the sum of squares if runs `a` and `b` swap factor `j`."""
    first, second = state.scores[a], state.scores[b]
    rise = second[j] - first[j]
    change = 2 * _START_WEIGHT * rise * (state.start[b, j] - state.start[a, j])
    for choice in range(state.groups.shape[1]):
        group_a, group_b = state.groups[a, choice], state.groups[b, choice]
        for k in range(len(first)):
            change_a, change_b = rise * first[k], -rise * second[k]
            if k == j:
                change_a = second[j] ** 2 - first[j] ** 2
                change_b = -change_a
            if group_a == group_b:
                change += _excess_change(state, group_a, j, k, change_a + change_b, commit)
            else:
                change += _excess_change(state, group_a, j, k, change_a, commit)
                change += _excess_change(state, group_b, j, k, change_b, commit)
    return change


@helper
def _excess_change(state: _State, group: int, j: int, k: int, step: float, commit: bool) -> Any:
    """Return the change in cost if `step` is added to one excess. With `commit`, add it."""
    before, is_product = state.excess[group, j, k], k < len(state.counts)
    after = before + step
    if commit:
        state.excess[group, j, k] = after
        if is_product:
            state.excess[group, k, j] = after
    if group:
        return (_LEVEL_WEIGHT if is_product else 1.0) * (after**2 - before**2)
    over_limit = max(abs(after) - state.limit, 0.0) ** 2 - max(abs(before) - state.limit, 0.0) ** 2
    return _STUDY_WEIGHT * (after**2 - before**2) + _OVER_LIMIT_WEIGHT * over_limit
